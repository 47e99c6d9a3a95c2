package main

import (
	"github.com/spf13/cobra"

	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

func boundsCommand() *cobra.Command {
	f := newJobFlags(spec.Bounds)
	command := &cobra.Command{
		Use:     "bounds INPUT...",
		Short:   "Count the rows and find their bounds on the sky (stage 1 alone)",
		Example: "  starter bounds examples/stars.csv\n  starter bounds source.csv --ra 7 --dec 10 --json",
		Args:    f.needsInputs,
		RunE: func(command *cobra.Command, inputs []string) error {
			result, err := f.run(command.Context(), inputs)
			if err != nil {
				return err
			}
			return printBounds(result, f.asJSON)
		},
	}
	f.addWhere(command.Flags(), "look only at the rows where `EXPR` holds; may be repeated")
	f.addPosition(command.Flags())
	f.addInput(command.Flags())
	f.addScratch(command.Flags())
	return command
}

func printBounds(result *spec.Result, asJSON bool) error {
	extremes := result.Extremes
	if asJSON {
		return printJSON(struct {
			Rows     int64       `json:"rows"`
			Filtered int64       `json:"filtered"`
			Rejected int64       `json:"rejected"`
			Skipped  *spec.Lines `json:"skipped_lines,omitempty"`
			RAMin    float64     `json:"ra_min"`
			RAMax    float64     `json:"ra_max"`
			DecMin   float64     `json:"dec_min"`
			DecMax   float64     `json:"dec_max"`
			Frame    sky.Frame   `json:"frame"`
			Bounds   sky.Box     `json:"bounds"`
			Warnings []string    `json:"warnings,omitempty"`
		}{
			result.Rows.Placed, result.Rows.Filtered, result.Rows.Rejected, result.Skipped,
			extremes.LonMin, extremes.LonMax, extremes.LatMin, extremes.LatMax, result.Frame, result.Bounds, result.Warnings,
		})
	}
	t := newTable()
	t.rows(result.Rows, "with a position")
	t.skipped(result.Skipped)
	t.line("RA\t%v to %v", extremes.LonMin, extremes.LonMax)
	t.line("Dec\t%v to %v", extremes.LatMin, extremes.LatMax)
	t.bounds(result)
	t.times(result.Stages)
	return t.Flush()
}
