package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// ScanRange finds the bounds of some input, and indexes its rows.
func (a *Activities) ScanRange(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, index int, progress *tasks.Progress) error {
		stage, err := attempt.Reading(ctx)
		if err != nil {
			return err
		}
		return stage.ScanRange(ctx, index, progress)
	})
}

// MergeBounds joins the results of every ScanRange.
func (a *Activities) MergeBounds(ctx context.Context, ref spec.Ref) (*spec.Result, error) {
	return runStep(ctx, a.runner, ref, func(ctx context.Context, attempt *job.Attempt) (*spec.Result, error) {
		merged, err := attempt.Rows(ctx)
		if err != nil {
			return nil, err
		}
		return merged.Summary(), nil
	})
}
