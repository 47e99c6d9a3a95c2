package main

import (
	"github.com/spf13/cobra"

	"skyshard/internal/lookup"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
)

func lookupCommand() *cobra.Command {
	var filesOnly bool
	command := &cobra.Command{
		Use:   "lookup DIR ID...",
		Short: "Print the rows with some ids, from an output that was made with --index",
		Long: "Print the rows with some ids, from an output that was made with --index.\n" +
			"An id that no row has gets a warning. Put -- before ids that start with a minus sign.",
		Example: "  starter lookup out 17 4021",
		Args:    cobra.MinimumNArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			dir, err := storage.Canonical(args[0])
			if err != nil {
				return err
			}
			search, err := lookup.New(command.Context(), router.New(), dir, args[1:])
			if err != nil {
				return err
			}
			if len(search.Missing) > 0 {
				newConsole(true).warn("no row has the id " + storage.Some(search.Missing))
			}
			return printFound(command.Context(), search, filesOnly)
		},
	}
	command.Flags().BoolVar(&filesOnly, "files", false, "print only the paths of the files that hold the ids")
	return command
}
