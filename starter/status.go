package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"

	"skyshard/internal/job"
	"skyshard/internal/rundir"
	"skyshard/internal/storage/router"
	"skyshard/service"
	"skyshard/workflows"
)

// runStatus is what `status` prints.
type runStatus struct {
	ID string `json:"id"`
	job.Status
	Progress []workflows.StageProgress `json:"progress,omitempty"`
}

func statusCommand() *cobra.Command {
	var flags service.Flags
	var asJSON bool
	command := &cobra.Command{
		Use:     "status RUN",
		Short:   "Show how far a run has got; RUN is a workflow id or an output directory",
		Example: "  starter status out",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			run, err := locate(command.Context(), &flags, args[0])
			if err != nil {
				return err
			}
			status, err := run.status(command.Context())
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(status)
			}
			return printStatus(status, &flags)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print the status as JSON")
	flags.Add(command.Flags())
	return command
}

// status asks the output's files, and Temporal for what only it knows.
func (run located) status(ctx context.Context) (*runStatus, error) {
	status := &runStatus{ID: run.id, Status: job.Status{Output: run.output}}
	stored, err := job.NewRunner(router.New()).Status(ctx, run.output)
	if err == nil {
		status.Status = *stored
	}
	if run.connection == nil {
		if rundir.Of(run.id).IsLive() {
			status.State, status.Error, err = job.Running, "", nil
		}
		return status, err
	}
	description, failed := run.connection.DescribeWorkflowExecution(ctx, run.id, "")
	if isNotFound(failed) {
		return status, err
	} else if failed != nil {
		return nil, failed
	}
	switch state := stateOf(description.GetWorkflowExecutionInfo().GetStatus()); {
	case state == job.Running:
		status.State, status.Error, status.Result = state, "", nil
		if now, err := look(ctx, run.connection, run.id); err == nil {
			status.Progress = now.Stages
		}
	case err != nil || status.State == job.Running || status.State == job.Interrupted:
		// The output cannot tell: the run ended before it wrote there, or could not.
		status.State = state
		if state == job.Failed {
			status.Error = failureMessage(run.connection.GetWorkflow(ctx, run.id, "").Get(ctx, nil))
		}
	}
	return status, nil
}

func failureMessage(err error) string {
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return cause.Message()
	}
	return fmt.Sprint(err)
}

func stateOf(status enums.WorkflowExecutionStatus) job.State {
	switch status {
	case enums.WORKFLOW_EXECUTION_STATUS_RUNNING, enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW:
		return job.Running
	case enums.WORKFLOW_EXECUTION_STATUS_COMPLETED:
		return job.Finished
	case enums.WORKFLOW_EXECUTION_STATUS_FAILED:
		return job.Failed
	case enums.WORKFLOW_EXECUTION_STATUS_CANCELED:
		return job.Cancelled
	default:
		return job.Interrupted
	}
}

func printStatus(status *runStatus, flags *service.Flags) error {
	t := newTable()
	t.line("Run\t%s", status.ID)
	if status.Stage != "" {
		t.line("State\t%s in the %s stage", status.State, status.Stage)
	} else {
		t.line("State\t%s", status.State)
	}
	for _, stage := range status.Progress {
		m := new(meter)
		m.observe(stage, time.Now())
		t.line("%s\t%.0f%%, %s", stage.Title, 100*m.fraction, m.status())
	}
	if status.Error != "" {
		t.line("Error\t%s", strings.ReplaceAll(status.Error, "\n", "\n\t"))
	}
	if status.Result != nil {
		t.summary(status.Result)
	} else {
		t.line("Output\t%s", status.Output)
	}
	switch {
	case status.State == job.Running || status.State == job.Finished:
	case status.MustStartAfresh:
		t.line("To start afresh\t%s", commandOn(flags, "rerun", status.Output, "--overwrite"))
	default:
		t.line("To go on\t%s", commandOn(flags, "rerun", status.Output))
	}
	return t.Flush()
}
