// Package activities adapts the steps of a job to Temporal: it sends heartbeats
// and says which errors are worth a retry. All are idempotent. Each stage's are
// in a file of its own; those here serve every stage.
package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// Activities is registered whole; each method's name is an activity type.
type Activities struct {
	runner *job.Runner
}

// New returns the activities of a runner.
func New(runner *job.Runner) *Activities { return &Activities{runner} }

// Prepare lists the inputs, works out their table and takes the output's lease.
func (a *Activities) Prepare(ctx context.Context, request spec.Spec) (prepared *spec.Prepared, err error) {
	err = withHeartbeats(ctx, working, func() (err error) {
		prepared, err = a.runner.Prepare(ctx, request)
		return err
	})
	return prepared, err
}

// ListTasks returns the next tasks of a step that have no checkpoint.
func (a *Activities) ListTasks(ctx context.Context, step spec.Step, from int) (*spec.Page, error) {
	return runStep(ctx, a.runner, step.Ref, func(ctx context.Context, attempt *job.Attempt) (*spec.Page, error) {
		return attempt.ListTasks(ctx, step, from)
	})
}

// Finish publishes the output and removes the checkpoints.
func (a *Activities) Finish(ctx context.Context, ref spec.Ref, timings []spec.Timing) (*spec.Result, error) {
	return runStep(ctx, a.runner, ref, func(ctx context.Context, attempt *job.Attempt) (*spec.Result, error) {
		return attempt.Finish(ctx, timings)
	})
}

// RecordFailure notes in the output why its run stopped.
func (a *Activities) RecordFailure(ctx context.Context, ref spec.Ref, failure spec.Failure) error {
	return withHeartbeats(ctx, working, func() error { return a.runner.RecordFailure(ctx, ref, failure) })
}

// runStep runs a step that is one activity.
func runStep[T any](ctx context.Context, runner *job.Runner, ref spec.Ref, step func(context.Context, *job.Attempt) (T, error)) (result T, err error) {
	err = withHeartbeats(ctx, working, func() error {
		return runner.Step(ctx, ref, func(ctx context.Context, attempt *job.Attempt) (err error) {
			result, err = step(ctx, attempt)
			return err
		})
	})
	return result, err
}

// itemWork is a step's work on one range, batch or group.
type itemWork func(ctx context.Context, attempt *job.Attempt, item int, progress *tasks.Progress) error

// runTask runs one task of a step that fans out.
func (a *Activities) runTask(ctx context.Context, step spec.Step, task spec.Task, work itemWork) error {
	var progress tasks.Progress
	report := func() Heartbeat { return newHeartbeat(task, progress.Load()) }
	return withHeartbeats(ctx, report, func() error {
		return a.runner.Step(ctx, step.Ref, func(ctx context.Context, attempt *job.Attempt) error {
			return attempt.EachItem(ctx, step, task, &progress, func(item int) error { return work(ctx, attempt, item, &progress) })
		})
	})
}
