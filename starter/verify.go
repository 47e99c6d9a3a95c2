package main

import (
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/verify"
)

func verifyCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:     "verify DIR",
		Short:   "Re-read an output: sizes, checksums, ownership, margins and that nothing is lost",
		Example: "  starter verify out",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			dir, err := storage.Canonical(args[0])
			if err != nil {
				return err
			}
			report, err := verify.Run(command.Context(), router.New(), dir)
			if err != nil {
				return err
			}
			if asJSON {
				err = printJSON(report)
			} else {
				printVerdict(report)
			}
			if err == nil && !report.OK {
				first := report.Problems[0]
				err = fmt.Errorf("%s has %s, the first in %s", dir, english.Plural(len(report.Problems), "problem", ""), first.Path)
			}
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	return command
}

func printVerdict(report *verify.Report) {
	for _, problem := range report.Problems {
		fmt.Println(printable(problem.Path + ": " + problem.Message))
	}
	if report.OK {
		fmt.Printf("OK: %s, %s rows and %s margin rows.\n", english.Plural(report.Files, "file", ""), humanize.Comma(report.Rows.Placed), humanize.Comma(report.Rows.Margin))
	}
}
