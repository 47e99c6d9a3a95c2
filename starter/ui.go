package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"skyshard/internal/embedded"
	"skyshard/internal/rundir"
	"skyshard/service"
)

func uiCommand() *cobra.Command {
	var port int
	command := &cobra.Command{
		Use:   "ui RUN",
		Short: "Browse an embedded run in the Temporal web UI",
		Long:  "Print the link to a live embedded run, or serve the history of an ended one until interrupted.",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			run, err := locate(command.Context(), new(service.Flags), args[0])
			if err != nil {
				return err
			}
			info, found := rundir.Of(run.id).Load()
			switch {
			case !found:
				return fmt.Errorf("this user has no history of an embedded run on %s; a run on a service is in that service's UI", run.output)
			case run.connection != nil:
				fmt.Println(info.UI)
				return nil
			}
			return browse(command.Context(), run.id, port)
		},
	}
	command.Flags().IntVar(&port, "ui-port", embedded.DefaultUIPort, "`PORT` of the UI; another is used if it is taken")
	return command
}

// browse serves a copy of the history, so that a rerun can go on meanwhile.
func browse(ctx context.Context, id string, port int) error {
	dir, err := os.MkdirTemp("", "skyshard-ui-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := embedded.CopyDatabase(string(rundir.Of(id)), dir); err != nil {
		return fmt.Errorf("the history of %s is gone: %w", id, err)
	}
	server, err := embedded.Start(embedded.Options{
		Dir: dir, Namespace: client.DefaultNamespace, IP: embedded.Loopback, UIPort: port, ReadOnlyUI: true, Logger: zap.NewNop(),
	})
	if err != nil {
		return err
	}
	connection, err := service.DialEmbedded(ctx, server.Address, zap.NewNop())
	if err != nil {
		return err
	}
	description, err := connection.DescribeWorkflowExecution(ctx, id, "")
	if err != nil {
		return fmt.Errorf("the history of %s is gone: %w", id, err)
	}
	fmt.Println(workflowLink(server.UI, id, description.GetWorkflowExecutionInfo().GetExecution().GetRunId()))
	fmt.Fprintln(os.Stderr, "Press Ctrl-C to stop.")
	<-ctx.Done()
	return nil
}
