package main

import (
	"github.com/spf13/cobra"

	"skyshard/internal/spec"
)

func countCommand() *cobra.Command {
	f := newJobFlags(spec.Count)
	command := &cobra.Command{
		Use:     "count INPUT... --where EXPR [--where EXPR]...",
		Short:   "Count the rows that meet each condition, in one pass",
		Example: `  starter count examples/stars.csv --where 'mag < 18' --where 'dec between -30 and 30 and parallax > 1'`,
		Args:    f.needsInputs,
		RunE: func(command *cobra.Command, inputs []string) error {
			result, err := f.run(command.Context(), inputs)
			if err != nil {
				return err
			}
			return printCounts(result, f.request.Settings.Where, f.asJSON)
		},
	}
	f.addWhere(command.Flags(), "count the rows where `EXPR` holds; may be repeated")
	f.addInput(command.Flags())
	f.addScratch(command.Flags())
	return command
}

func printCounts(result *spec.Result, expressions []string, asJSON bool) error {
	type count struct {
		Where string `json:"where"`
		Rows  int64  `json:"rows"`
	}
	counts := make([]count, len(expressions))
	for i, expression := range expressions {
		counts[i] = count{expression, result.Matches[i]}
	}
	if asJSON {
		return printJSON(struct {
			Rows     int64       `json:"rows"`
			Counts   []count     `json:"counts"`
			Rejected int64       `json:"rejected,omitempty"`
			Skipped  *spec.Lines `json:"skipped_lines,omitempty"`
			Warnings []string    `json:"warnings,omitempty"`
		}{result.Rows.Read, counts, result.Rows.Rejected, result.Skipped, result.Warnings})
	}
	t := newTable()
	for _, c := range counts {
		t.line("%d\t%s", c.Rows, c.Where)
	}
	t.line("%d\trows read", result.Rows.Read)
	t.skipped(result.Skipped)
	t.times(result.Stages)
	return t.Flush()
}
