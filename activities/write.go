package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/tasks"
	"skyshard/internal/job/write"
	"skyshard/internal/spec"
)

// AssignRows routes the rows of some input to their cells.
func (a *Activities) AssignRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runWriteTask(ctx, step, task, (*write.Stage).Assign)
}

// RegroupRows sorts the spilled rows of some regions more finely.
func (a *Activities) RegroupRows(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runWriteTask(ctx, step, task, func(stage *write.Stage, ctx context.Context, item int, _ *tasks.Progress) error {
		return stage.Regroup(ctx, step.Round, item)
	})
}

// WriteCells completes and syncs the files of some cells.
func (a *Activities) WriteCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runWriteTask(ctx, step, task, (*write.Stage).WriteGroup)
}

func (a *Activities) runWriteTask(ctx context.Context, step spec.Step, task spec.Task, work func(*write.Stage, context.Context, int, *tasks.Progress) error) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, item int, progress *tasks.Progress) error {
		stage, err := attempt.Writing(ctx)
		if err != nil {
			return err
		}
		return work(stage, ctx, item, progress)
	})
}
