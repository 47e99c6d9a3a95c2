package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/index"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// SortIDs saves the ids in some of the output's files as sorted runs.
func (a *Activities) SortIDs(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runIndexTask(ctx, step, task, (*index.Stage).SortBatch)
}

// WriteIndex writes the index's files for a range of ids.
func (a *Activities) WriteIndex(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runIndexTask(ctx, step, task, (*index.Stage).WriteRange)
}

func (a *Activities) runIndexTask(ctx context.Context, step spec.Step, task spec.Task, work func(*index.Stage, context.Context, int) error) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, item int, _ *tasks.Progress) error {
		stage, err := attempt.Indexing(ctx)
		if err != nil {
			return err
		}
		return work(stage, ctx, item)
	})
}
