package main

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"skyshard/internal/fault"
	"skyshard/internal/sample"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
)

func sampleCommand() *cobra.Command {
	options := sample.Options{Shape: sample.Narrow}
	command := &cobra.Command{
		Use:   "sample DIR --shape wide|narrow|survey --rows N",
		Short: "Write a seeded synthetic catalogue",
		Long: "Write a seeded synthetic catalogue as CSV.\n\n" +
			"wide:   rows of about 750 bytes, clumped in a patch astride RA 0\n" +
			"narrow: rows of about 50 bytes over the whole sky, with a dense plane and a cluster\n" +
			"survey: 60 typed columns with gaps, in HEALPix order over the whole sky, half along a plane",
		Example: "  starter sample stars --shape narrow --rows 100000",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if options.Rows < 1 || options.Rows > 1e12 || options.Files < 0 || options.Files > storage.MaxInputFiles {
				return fault.Usagef("--rows must be from 1 to 10^12, and --files at most %d", storage.MaxInputFiles)
			}
			dir, err := storage.Canonical(args[0])
			if err != nil {
				return err
			}
			files, err := sample.Write(command.Context(), router.New(), dir, options)
			if err == nil {
				fmt.Printf("Wrote %s rows in %s to %s.\n", humanize.Comma(options.Rows), english.Plural(int(files), "file", ""), printable(dir))
			}
			return err
		},
	}
	flags := command.Flags()
	flags.Var(oneOf(&options.Shape, sample.Wide, sample.Narrow, sample.Survey), "shape", "kind of catalogue")
	flags.Int64Var(&options.Rows, "rows", 100_000, "`N` rows to write")
	flags.Int64Var(&options.Files, "files", 0, "`N` files to spread them over (default: 100,000 wide, 625,000 narrow or 187,500 survey rows to a file)")
	flags.Uint64Var(&options.Seed, "seed", 1, "`N` that decides the rows")
	return command
}
