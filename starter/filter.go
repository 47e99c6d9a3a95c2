package main

import (
	"github.com/spf13/cobra"

	"skyshard/internal/job"
	"skyshard/internal/spec"
)

func filterCommand() *cobra.Command {
	f := newJobFlags(spec.Filter)
	command := &cobra.Command{
		Use:     "filter INPUT... --where EXPR --out DIR",
		Short:   "Save the rows that meet a condition; the same command again resumes",
		Example: `  starter filter examples/stars.csv --where 'mag < 18' --columns id,mag --out bright`,
		Args:    f.needsInputs,
		RunE:    f.runAndPrint,
	}
	f.addWhere(command.Flags(), whereUsage)
	f.addOutput(command)
	command.Flags().Var(oneOf(&f.request.Settings.Format, job.Formats(f.request.Settings)...), "format", "output format (default: that of the input; Parquet for FITS)")
	f.addInput(command.Flags())
	return command
}
