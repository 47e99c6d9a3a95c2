package main

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"skyshard/internal/output/formats"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

func runCommand() *cobra.Command {
	f := newJobFlags(spec.Partition)
	command := &cobra.Command{
		Use:   "run INPUT... --out DIR",
		Short: "Partition a catalogue; the same command again resumes",
		Long: "Partition a catalogue into cells on the sky. The same command again resumes.\n\n" +
			"INPUT is a file, directory or glob, as a path or a file://, hdfs://, s3://, swift://,\nhttp:// or https:// URL.",
		Example: `  starter run examples/stars.csv --out out --max-size 64KiB --margin 1arcmin
  starter run 'gaia/*.csv.gz' --out gaia-hats --format hats --margin 5arcsec
  starter run hdfs:///lsst/Source --schema Source.sql --out hdfs:///lsst/cells --address temporal:7233`,
		Args: f.needsInputs,
		RunE: func(command *cobra.Command, inputs []string) error {
			result, err := f.run(command.Context(), inputs)
			if err != nil {
				return err
			}
			if f.request.DryRun && !f.asJSON {
				return printPlan(result)
			}
			return printOutput(result, f.asJSON)
		},
	}
	flags := command.Flags()
	f.addCells(command)
	f.addWhere(flags, whereUsage)
	flags.BoolVar(&f.request.DryRun, "dry-run", false, "stop after the plan and print it")
	f.addPosition(flags)
	f.addInput(flags)
	return command
}

// addCells adds the flags of an output that is cut into cells.
func (f *jobFlags) addCells(command *cobra.Command) {
	flags, settings := command.Flags(), &f.request.Settings
	settings.Overload = spec.Split
	f.addOutput(command)
	flags.Var(parsedBy(&settings.MaxSize, parseSize, "128MiB"), "max-size", "the most that a file may hold, as a `SIZE`, margin and header included")
	flags.Int64Var(&settings.MaxRows, "max-rows", 0, "the most rows that a file may hold, `N` including margin rows")
	flags.Var(parsedBy(&settings.Margin, sky.ParseMargin, ""), "margin", "border to copy into each cell: an `ANGLE` (0.1deg, 1arcmin, 5arcsec) or a share of the cell (5%)")
	flags.BoolVar(&settings.MarginFiles, "margin-files", false, "put margin rows in margins/, so that cells/ holds each row once")
	flags.Var(parsedBy(&settings.Grid, parseGrid, ""), "grid", "start from a uniform grid of `LONxLAT` cells, such as 4x10 (default: cuts follow the data)")
	flags.Var(parsedBy(&settings.Grid, parseMinCells, ""), "min-cells", "start from a square grid of at least `N` cells")
	command.MarkFlagsMutuallyExclusive("grid", "min-cells")
	flags.Var(oneOf(&settings.Overload, spec.Split, spec.Overflow, spec.Keep), "overload", "for a cell over the cap: split it, overflow into more files, or keep it and warn")
	flags.Var(oneOf(&settings.Format, formats.Names()...), "format", "output format (default: that of the input; Parquet for FITS)")
	flags.StringVar(&settings.Name, "name", "", "`NAME` of a HATS catalogue, which lsdb puts after its columns in a cross-match (default: catalog)")
}

func parseGrid(typed string) ([2]int, error) {
	left, right, _ := strings.Cut(strings.ToLower(typed), "x")
	columns, errColumns := strconv.Atoi(left)
	rows, errRows := strconv.Atoi(right)
	if errColumns != nil || errRows != nil || columns < 1 || rows < 1 {
		return [2]int{}, errors.New("it must be two positive numbers, such as 4x10")
	}
	return [2]int{columns, rows}, nil
}

func parseMinCells(typed string) ([2]int, error) {
	cells, err := strconv.Atoi(typed)
	if err != nil || cells < 1 {
		return [2]int{}, errors.New("it must be a positive number")
	}
	side := int(math.Ceil(math.Sqrt(float64(cells))))
	return [2]int{side, side}, nil
}

func printPlan(result *spec.Result) error {
	t := newTable()
	t.line("Cell\tLon from\tto\tLat from\tto\tRows\tMargin rows\tSize")
	for _, cell := range result.Plan {
		box := cell.Bounds
		t.line("%s\t%.6f\t%.6f\t%.6f\t%.6f\t%d\t%d\t%s%s", cell.Name, box.LonMin, box.LonMax, box.LatMin, box.LatMax, cell.Rows, cell.MarginRows, size(cell.Bytes), box.WrapNote())
	}
	if more := result.Cells - len(result.Plan); more > 0 {
		t.line("and %d more cells", more)
	}
	t.line("\nThis is a dry run: nothing was written.")
	t.summary(result)
	return t.Flush()
}
