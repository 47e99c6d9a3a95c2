// Command starter is Skyshard's command line. Each command has a file of its own.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"skyshard/internal/fault"
	"skyshard/internal/shell"
	"skyshard/internal/version"
	"skyshard/service"
)

func main() {
	shell.RunningAsStarter(os.Args[0])
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx))
}

func execute(ctx context.Context) int {
	defer startProfile()()
	service.PaceCollector()
	root, started := rootCommand(), false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		if err := command.ValidateRequiredFlags(); err != nil {
			return err
		}
		err := command.ValidateFlagGroups()
		started = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "Error:", printable(err.Error()))
	// Whatever cobra refuses before a command starts is wrong usage.
	if !started {
		fmt.Fprintf(os.Stderr, "See: %s --help\n", command.CommandPath())
		err = fault.Mark(fault.Usage, err)
	}
	return fault.ExitCode(err)
}

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   shell.StarterName,
		Short: "Cut star catalogues into files in which neighbours stay together",
		Long: "Skyshard cuts star catalogues into files of bounded size, in which stars that are close\n" +
			"on the sky stay together and border stars are copied to the neighbouring cells.",
		Example: shell.Examples("  starter sample stars --rows 100000\n  starter run stars --out out --max-size 1MiB --margin 1arcmin\n  starter verify out"),
		Version: version.String(), SilenceErrors: true, SilenceUsage: true,
	}
	root.AddCommand(
		runCommand(), matchCommand(), pairsCommand(), groupsCommand(),
		boundsCommand(), verifyCommand(), coneCommand(), lookupCommand(), countCommand(), filterCommand(),
		listCommand(), statusCommand(), cancelCommand(), rerunCommand(), uiCommand(), pruneCommand(), serveCommand(), sampleCommand(),
	)
	for _, command := range root.Commands() {
		command.Example, command.Flags().SortFlags = shell.Examples(command.Example), false
		offerChoices(command)
	}
	return root
}
