package activities

import (
	"context"

	"skyshard/internal/job"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// LinkCells finds what some cells cannot settle by themselves.
func (a *Activities) LinkCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.runTask(ctx, step, task, func(ctx context.Context, attempt *job.Attempt, item int, _ *tasks.Progress) error {
		stage, err := attempt.Matching(ctx)
		if err != nil {
			return err
		}
		return stage.Link(ctx, item)
	})
}

// SettleLinks settles that for the whole sky.
func (a *Activities) SettleLinks(ctx context.Context, ref spec.Ref) error {
	_, err := runStep(ctx, a.runner, ref, func(ctx context.Context, attempt *job.Attempt) (any, error) {
		stage, err := attempt.Matching(ctx)
		if err != nil {
			return nil, err
		}
		return nil, stage.Settle(ctx)
	})
	return err
}

// JoinCells finds the close rows in some cells. They are the ranges of the result's stage 1.
func (a *Activities) JoinCells(ctx context.Context, step spec.Step, task spec.Task) error {
	return a.ScanRange(ctx, step, task)
}
