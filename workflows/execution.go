package workflows

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/fault"
	"skyshard/internal/spec"
)

// stage is one stage of a job.
type stage struct {
	name  spec.Stage
	title string
	// steps is how many fan-outs it usually has.
	steps   int
	execute func(*execution) error
}

// execution is one run of a job's workflow.
type execution struct {
	ctx     workflow.Context
	request spec.Spec
	ref     spec.Ref
	// sides are those of a job that finds close rows.
	sides    []spec.Side
	progress Progress
	current  *StageProgress
}

// maxRestarts bounds how often a job whose checkpoints vanish starts over.
const maxRestarts = 2

func activityOptions(heartbeatTimeout time.Duration, summary string) workflow.ActivityOptions {
	return workflow.ActivityOptions{
		Summary: summary,
		// One huge compressed file is one activity, so only silence shows a dead worker.
		StartToCloseTimeout: 48 * time.Hour,
		// Long enough for a busy machine's pause, short enough that a lost one costs little.
		HeartbeatTimeout: cmp.Or(heartbeatTimeout, 20*time.Second),
		// About four minutes in all, which outlasts a namenode failover or a restart.
		RetryPolicy: &temporal.RetryPolicy{InitialInterval: time.Second, MaximumInterval: 30 * time.Second, MaximumAttempts: 12},
	}
}

// call runs one activity of the current stage.
func (e *execution) call(summary string, result, method any, args ...any) error {
	ctx := workflow.WithActivityOptions(e.ctx, activityOptions(e.request.HeartbeatTimeout, e.current.Title+": "+summary))
	return workflow.ExecuteActivity(ctx, method, args...).Get(ctx, result)
}

// executeStages puts what every job needs around its stages: preparing, finishing,
// reporting progress and recording a failure.
func executeStages(ctx workflow.Context, request spec.Spec, stages ...stage) (*spec.Result, error) {
	e := &execution{ctx: ctx, request: request}
	for _, s := range stages {
		e.progress.Stages = append(e.progress.Stages, StageProgress{Stage: s.name, Title: s.title, Steps: s.steps})
	}
	if err := workflow.SetQueryHandler(ctx, ProgressQuery, func() (Progress, error) { return e.progress, nil }); err != nil {
		return nil, err
	}
	result, err := e.execute(stages)
	if err == nil {
		return result, nil
	}
	failure := e.describe(err)
	if failure.Kind == fault.Gone && request.Restarts < maxRestarts {
		// As after a reset of a finished run, or the loss of the lease. Prepare finds
		// out what is left to do, and replaces nothing that another run has made.
		e.request.Restarts++
		return nil, workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, e.request)
	}
	e.recordFailure(failure)
	if failure.Cancelled {
		return nil, err
	}
	return nil, temporal.NewNonRetryableApplicationError(failure.Message, string(failure.Kind), nil, failure)
}

func (e *execution) execute(stages []stage) (*spec.Result, error) {
	e.begin(0)
	var prepared spec.Prepared
	if err := e.call("list the inputs", &prepared, activity.Prepare, e.request); err != nil || prepared.Finished != nil {
		return prepared.Finished, err
	}
	e.ref, e.sides, e.progress.Notes = prepared.Ref, prepared.Sides, prepared.Notes
	if e.request.Restarts == 0 {
		e.request.OutputStamp = prepared.OutputStamp
	}
	for i, s := range stages {
		if i > 0 {
			e.begin(i)
		}
		if err := s.execute(e); err != nil {
			return nil, err
		}
	}
	var result spec.Result
	if err := e.call("finish", &result, activity.Finish, e.ref, e.timings()); err != nil {
		return nil, err
	}
	e.end()
	result.Notes, result.Stages = slices.Concat(prepared.Notes, result.Notes), e.timings()
	return &result, nil
}

func (e *execution) describe(err error) spec.Failure {
	failure := spec.Failure{Stage: e.current.Stage, Kind: fault.Transient, Message: err.Error(), Cancelled: e.ctx.Err() != nil}
	if e.ref == (spec.Ref{}) {
		failure.Stage = "" // the job never started
	}
	var cause *temporal.ApplicationError
	if temporal.IsTimeoutError(err) {
		failure.Message = "workers kept falling silent on one task; see their logs, and check that they have enough memory"
	} else if errors.As(err, &cause) {
		failure.Kind, failure.Message = fault.Kind(cause.Type()), cause.Message()
	}
	return failure
}

func (e *execution) recordFailure(failure spec.Failure) {
	if failure.Stage == "" {
		return
	}
	options := activityOptions(e.request.HeartbeatTimeout, "record why the run stopped")
	// The storage may be what failed, or the workers gone: this must not hold up the end.
	options.ScheduleToCloseTimeout, options.RetryPolicy.MaximumAttempts = 30*time.Second, 2
	ctx, _ := workflow.NewDisconnectedContext(e.ctx)
	ctx = workflow.WithActivityOptions(ctx, options)
	if err := workflow.ExecuteActivity(ctx, activity.RecordFailure, e.ref, failure).Get(ctx, nil); err != nil {
		workflow.GetLogger(ctx).Warn("The failure could not be recorded in the output.", "error", err)
	}
}
