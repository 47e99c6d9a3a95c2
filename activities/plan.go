package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// SampleRows picks the rows that cuts are chosen from.
func (a *Activities) SampleRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, batch int, _ *tasks.Progress) error {
		stage, err := attempt.Planning(ctx)
		if err != nil {
			return err
		}
		_, err = stage.Sample(ctx, batch)
		return err
	})
}

// RefinePlan lays out or splits cells, and reports whether the plan is final.
func (a *Activities) RefinePlan(ctx context.Context, ref spec.Ref, round int) (bool, error) {
	return runStep(ctx, a.runner, ref, func(ctx context.Context, attempt *job.Attempt) (bool, error) {
		stage, err := attempt.Planning(ctx)
		if err != nil {
			return false, err
		}
		return stage.Refine(ctx, round)
	})
}

// CountCells counts exactly what each cell of a layout would hold.
func (a *Activities) CountCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, batch int, _ *tasks.Progress) error {
		stage, err := attempt.Planning(ctx)
		if err != nil {
			return err
		}
		_, err = stage.Count(ctx, step.Round, batch)
		return err
	})
}
