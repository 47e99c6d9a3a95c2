package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// SampleRows picks the rows that cuts are chosen from.
func (a *Activities) SampleRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runPlanTask(ctx, step, task, func(ctx context.Context, stage *planning.Stage, batch int) error {
		_, err := stage.Sample(ctx, batch)
		return err
	})
}

// SortSample sends a large sample to the regions that are to be split.
func (a *Activities) SortSample(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runPlanTask(ctx, step, task, func(ctx context.Context, stage *planning.Stage, batch int) error {
		return stage.SortSample(ctx, step.Round, batch)
	})
}

// SplitCells splits the cells of some regions.
func (a *Activities) SplitCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runPlanTask(ctx, step, task, func(ctx context.Context, stage *planning.Stage, region int) error {
		_, err := stage.SplitRegion(ctx, step.Round, region)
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
	return a.runPlanTask(ctx, step, task, func(ctx context.Context, stage *planning.Stage, batch int) error {
		_, err := stage.Count(ctx, step.Round, batch)
		return err
	})
}

func (a *Activities) runPlanTask(ctx context.Context, step spec.Step, task spec.Task, work func(context.Context, *planning.Stage, int) error) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, item int, _ *tasks.Progress) error {
		stage, err := attempt.Planning(ctx)
		if err != nil {
			return err
		}
		return work(ctx, stage, item)
	})
}
