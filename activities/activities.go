// Package activities adapts the steps of internal/job to Temporal: it sends
// heartbeats and says which errors are worth a retry. All are idempotent.
package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/spec"
)

// Activities is registered whole; each method's name is an activity type.
type Activities struct {
	runner *job.Runner
}

// New returns the activities of a runner.
func New(runner *job.Runner) *Activities { return &Activities{runner} }

// Prepare lists the inputs, works out their table and claims the output.
func (a *Activities) Prepare(ctx context.Context, request spec.Spec) (*spec.Prepared, error) {
	return attend(ctx, nil, func() (*spec.Prepared, error) { return a.runner.Prepare(ctx, request) })
}

// ListTasks returns the next tasks of a step that have no checkpoint.
func (a *Activities) ListTasks(ctx context.Context, step spec.Step, from int) (*spec.Page, error) {
	return attend(ctx, nil, func() (*spec.Page, error) { return a.runner.Pending(ctx, step, from) })
}

// ScanRange finds the bounds of some input, and indexes its rows.
func (a *Activities) ScanRange(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.do(ctx, step, task)
}

// MergeBounds joins the results of every ScanRange.
func (a *Activities) MergeBounds(ctx context.Context, ref spec.Ref) (*spec.Result, error) {
	return attend(ctx, nil, func() (*spec.Result, error) { return a.runner.MergeBounds(ctx, ref) })
}

// SampleRows picks the rows that cuts are chosen from.
func (a *Activities) SampleRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.do(ctx, step, task)
}

// RefinePlan lays out or splits cells, and reports whether the plan is final.
func (a *Activities) RefinePlan(ctx context.Context, ref spec.Ref, round int) (bool, error) {
	return attend(ctx, nil, func() (bool, error) { return a.runner.RefinePlan(ctx, ref, round) })
}

// CountCells counts exactly what each cell of a layout would hold.
func (a *Activities) CountCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.do(ctx, step, task)
}

// AssignRows routes the rows of some input to their cells.
func (a *Activities) AssignRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.do(ctx, step, task)
}

// WriteCells completes and syncs the files of some cells.
func (a *Activities) WriteCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.do(ctx, step, task)
}

// Finish publishes the output and removes the checkpoints.
func (a *Activities) Finish(ctx context.Context, ref spec.Ref, timings []spec.Timing) (*spec.Result, error) {
	return attend(ctx, nil, func() (*spec.Result, error) { return a.runner.Finish(ctx, ref, timings) })
}

// RecordFailure notes in the output why its run stopped.
func (a *Activities) RecordFailure(ctx context.Context, ref spec.Ref, failure spec.Failure) error {
	_, err := attend(ctx, nil, func() (any, error) { return nil, a.runner.Abandon(ctx, ref, failure) })
	return err
}

func (a *Activities) do(ctx context.Context, step spec.Step, task spec.Task) error {
	var progress job.Progress
	report := func() Heartbeat { return newHeartbeat(task, progress.Load()) }
	_, err := attend(ctx, report, func() (any, error) { return nil, a.runner.Do(ctx, step, task, &progress) })
	return err
}
