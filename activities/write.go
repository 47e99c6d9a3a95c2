package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// AssignRows routes the rows of some input to their cells.
func (a *Activities) AssignRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, batch int, progress *tasks.Progress) error {
		stage, err := attempt.Writing(ctx)
		if err != nil {
			return err
		}
		return stage.Assign(ctx, batch, progress)
	})
}

// WriteCells completes and syncs the files of some cells.
func (a *Activities) WriteCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, group int, progress *tasks.Progress) error {
		stage, err := attempt.Writing(ctx)
		if err != nil {
			return err
		}
		return stage.WriteGroup(ctx, group, progress)
	})
}
