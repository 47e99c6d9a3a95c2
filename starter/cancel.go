package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"skyshard/internal/job"
	"skyshard/internal/rundir"
	"skyshard/service"
)

func cancelCommand() *cobra.Command {
	var flags service.Flags
	command := &cobra.Command{
		Use:     "cancel RUN",
		Short:   "Stop a live run, keeping its finished work",
		Example: "  starter cancel hdfs:///lsst/cells --address temporal:7233",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			run, err := locate(command.Context(), &flags, args[0])
			if err != nil {
				return err
			}
			return run.cancel(command.Context(), &flags)
		},
	}
	flags.Add(command.Flags())
	return command
}

func (run located) cancel(ctx context.Context, flags *service.Flags) error {
	status, err := run.status(ctx)
	switch {
	case err != nil:
		return err
	case status.State != job.Running:
		return fmt.Errorf("%s is not running: it is %s", run.id, status.State)
	case run.connection == nil && status.Service != "":
		return fmt.Errorf("%s runs on Temporal at %s; give that as --address and --namespace", run.id, status.Service)
	case run.connection == nil:
		return fmt.Errorf("%s is only just starting, or belongs to another user or machine; try again, or interrupt it there", run.id)
	}
	if err := run.connection.CancelWorkflow(ctx, run.id, ""); err != nil {
		return err
	}
	// Waiting lets the next command find the run stopped.
	brief, stop := context.WithTimeout(ctx, 10*time.Second)
	defer stop()
	for brief.Err() == nil && run.isRunning(brief) {
		time.Sleep(100 * time.Millisecond)
	}
	if brief.Err() != nil {
		fmt.Printf("Asked %s to stop; it will once a worker sees to it.\n", run.id)
		return nil
	}
	fmt.Printf("Cancelled %s. To go on: %s\n", run.id, printable(commandOn(flags, "rerun", run.output)))
	return nil
}

func (run located) isRunning(ctx context.Context) bool {
	if run.embedded {
		return rundir.Of(run.id).IsLive()
	}
	description, err := run.connection.DescribeWorkflowExecution(ctx, run.id, "")
	return err != nil || stateOf(description.GetWorkflowExecutionInfo().GetStatus()) == job.Running
}
