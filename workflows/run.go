package workflows

import (
	"cmp"
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"skyshard/activities"
	"skyshard/internal/fault"
	"skyshard/internal/spec"
)

// do only names activities; a worker has the real value.
var do *activities.Activities

// stage is one stage of a job.
type stage struct {
	name  spec.Stage
	title string
	// steps is how many fan-outs it usually has.
	steps int
	run   func(*run) error
}

// run is one execution of a job.
type run struct {
	ctx      workflow.Context
	request  spec.Spec
	ref      spec.Ref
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
func (r *run) call(summary string, result, activity any, args ...any) error {
	ctx := workflow.WithActivityOptions(r.ctx, activityOptions(r.request.HeartbeatTimeout, r.current.Title+": "+summary))
	return workflow.ExecuteActivity(ctx, activity, args...).Get(ctx, result)
}

// runStages puts what every job needs around its stages: preparing, finishing,
// reporting progress and recording a failure.
func runStages(ctx workflow.Context, request spec.Spec, stages ...stage) (*spec.Result, error) {
	r := &run{ctx: ctx, request: request}
	for _, s := range stages {
		r.progress.Stages = append(r.progress.Stages, StageProgress{Stage: s.name, Title: s.title, Steps: s.steps})
	}
	if err := workflow.SetQueryHandler(ctx, ProgressQuery, func() (Progress, error) { return r.progress, nil }); err != nil {
		return nil, err
	}
	result, err := r.all(stages)
	if err == nil {
		return result, nil
	}
	failure := r.describe(err)
	if failure.Kind == fault.Gone && request.Restarts < maxRestarts {
		// As after a reset of a finished run. Prepare finds out what is left to do.
		request.Restarts++
		return nil, workflow.NewContinueAsNewError(ctx, workflow.GetInfo(ctx).WorkflowType.Name, request)
	}
	r.recordFailure(failure)
	if failure.Cancelled {
		return nil, err
	}
	return nil, temporal.NewNonRetryableApplicationError(failure.Message, string(failure.Kind), nil, failure)
}

func (r *run) all(stages []stage) (*spec.Result, error) {
	r.begin(0)
	var prepared spec.Prepared
	if err := r.call("list the inputs", &prepared, do.Prepare, r.request); err != nil || prepared.Finished != nil {
		return prepared.Finished, err
	}
	r.ref, r.progress.Notes = prepared.Ref, prepared.Notes
	for i, s := range stages {
		if i > 0 {
			r.begin(i)
		}
		if err := s.run(r); err != nil {
			return nil, err
		}
	}
	var result spec.Result
	if err := r.call("finish", &result, do.Finish, r.ref, r.timings()); err != nil {
		return nil, err
	}
	r.end()
	result.Notes, result.Stages = prepared.Notes, r.timings()
	return &result, nil
}

func (r *run) describe(err error) spec.Failure {
	failure := spec.Failure{Stage: r.current.Stage, Kind: fault.Passing, Message: err.Error(), Cancelled: r.ctx.Err() != nil}
	if r.ref == (spec.Ref{}) {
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

func (r *run) recordFailure(failure spec.Failure) {
	if failure.Stage == "" {
		return
	}
	options := activityOptions(r.request.HeartbeatTimeout, "record why the run stopped")
	// The storage may be what failed, or the workers gone: this must not hold up the end.
	options.ScheduleToCloseTimeout, options.RetryPolicy.MaximumAttempts = 30*time.Second, 2
	ctx, _ := workflow.NewDisconnectedContext(r.ctx)
	ctx = workflow.WithActivityOptions(ctx, options)
	if err := workflow.ExecuteActivity(ctx, do.RecordFailure, r.ref, failure).Get(ctx, nil); err != nil {
		workflow.GetLogger(ctx).Warn("The failure could not be recorded in the output.", "error", err)
	}
}
