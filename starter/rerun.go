package main

import (
	"cmp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skyshard/internal/job"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
)

func rerunCommand() *cobra.Command {
	var l launcher
	var changes spec.Spec
	command := &cobra.Command{
		Use:   "rerun RUN",
		Short: "Go on from where a run stopped, or force a stage to run again",
		Long: "Go on from where a run stopped, with the flags that it had. Finished work is kept,\n" +
			"even if Temporal's history is gone. On a finished output, --from rebuilds what it\n" +
			"needs, and the old result stays whole until the new one is complete.",
		Example: "  starter rerun out\n  starter rerun out --from plan",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			ctx := command.Context()
			run, err := locate(ctx, &l.Flags, args[0])
			if err != nil {
				return err
			}
			status, err := job.NewRunner(router.New()).Status(ctx, run.output)
			if err != nil {
				return err
			}
			if status.State == job.Finished && changes.From == "" && !changes.Overwrite {
				status.Result.AlreadyDone = true
				return printOutput(status.Result, l.asJSON)
			}
			request := status.Spec
			request.From, request.Overwrite, request.MaxRejects = changes.From, changes.Overwrite, cmp.Or(changes.MaxRejects, request.MaxRejects)
			request.RightMaxRejects = cmp.Or(changes.RightMaxRejects, request.RightMaxRejects)
			request.Service, request.ServiceID, request.Lock = "", "", ""
			result, err := l.launch(ctx, request)
			if err != nil {
				return err
			}
			return printOutput(result, l.asJSON)
		},
	}
	flags := command.Flags()
	flags.Var(oneOf(&changes.From, spec.StageBounds, spec.StageMatch, spec.StagePlan, spec.StageWrite), "from", "run this stage and the later ones again")
	flags.BoolVar(&changes.Overwrite, "overwrite", false, "start afresh, and read the inputs as they are now")
	addMaxRejects(flags, &changes.MaxRejects)
	addForRight(flags, func(right *pflag.FlagSet) { addMaxRejects(right, &changes.RightMaxRejects) })
	l.addFlags(flags, true)
	return command
}
