package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/workflowservice/v1"
	"go.uber.org/zap"

	"skyshard/internal/job"
	"skyshard/internal/rundir"
	"skyshard/service"
)

type listedRun struct {
	ID      string    `json:"id"`
	State   job.State `json:"state"`
	Started time.Time `json:"started"`
	Output  string    `json:"output"`
}

func listCommand() *cobra.Command {
	var flags service.Flags
	var asJSON bool
	var limit int
	command := &cobra.Command{
		Use:     "list",
		Short:   "List runs, the latest first: this user's embedded ones, or those of a service",
		Example: "  starter list",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			list := listEmbedded
			if flags.Address != "" {
				list = listOnService
			}
			runs, err := list(command.Context(), &flags, max(limit, 0))
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(append([]listedRun{}, runs...))
			}
			t := newTable()
			t.line("Run\tState\tStarted\tOutput")
			for _, run := range runs {
				t.line("%s\t%s\t%s\t%s", run.ID, run.State, run.Started.Local().Format(time.DateTime), run.Output)
			}
			return t.Flush()
		},
	}
	command.Flags().IntVar(&limit, "limit", 50, "list at most `N` runs")
	command.Flags().BoolVar(&asJSON, "json", false, "print the list as JSON")
	flags.Add(command.Flags())
	return command
}

func listEmbedded(ctx context.Context, _ *service.Flags, limit int) (runs []listedRun, err error) {
	recorded, err := rundir.List()
	for _, info := range recorded[:min(len(recorded), limit)] {
		run := listedRun{info.ID, "unavailable", info.Started, info.Output}
		if status, err := (located{id: info.ID, output: info.Output}).status(ctx); err == nil {
			run.State = status.State
		}
		runs = append(runs, run)
	}
	return runs, err
}

func listOnService(ctx context.Context, flags *service.Flags, limit int) (runs []listedRun, err error) {
	connection, err := flags.Dial(ctx, zap.NewNop(), nil)
	if err != nil {
		return nil, err
	}
	defer connection.Close()
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: "WorkflowType IN ('Partition', 'Filter', 'Match', 'Pairs', 'Groups') AND WorkflowId STARTS_WITH 'skyshard-'"}
	seen := map[string]bool{}
	for {
		page, err := connection.ListWorkflow(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, execution := range page.GetExecutions() {
			// Only the latest attempt at each output is listed.
			if id := execution.GetExecution().GetWorkflowId(); !seen[id] && len(runs) < limit {
				seen[id] = true
				runs = append(runs, listedRun{id, stateOf(execution.GetStatus()), execution.GetStartTime().AsTime(), outputInMemo(execution.GetMemo())})
			}
		}
		request.NextPageToken = page.GetNextPageToken()
		if len(request.NextPageToken) == 0 || len(runs) == limit {
			return runs, nil
		}
	}
}
