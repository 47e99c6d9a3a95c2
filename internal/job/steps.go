package job

import (
	"context"

	"skyshard/internal/fault"
	"skyshard/internal/job/tasks"
	"skyshard/internal/spec"
)

// items describes the work of a step that fans out.
func (a *Attempt) items(ctx context.Context, step spec.Step) (tasks.Items, error) {
	switch step.Name {
	case spec.ScanRanges, spec.JoinCells:
		stage, err := a.Reading(ctx)
		if err != nil {
			return tasks.Items{}, err
		}
		return stage.Ranges(), nil
	case spec.LinkCells:
		stage, err := a.Matching(ctx)
		if err != nil {
			return tasks.Items{}, err
		}
		return stage.CellsToLink(), nil
	case spec.SampleRows, spec.SortSample, spec.SplitCells, spec.CountCells:
		stage, err := a.Planning(ctx)
		if err != nil {
			return tasks.Items{}, err
		}
		switch step.Name {
		case spec.SortSample:
			return stage.BatchesToSort(ctx, step.Round)
		case spec.SplitCells:
			return stage.RegionsToSplit(ctx, step.Round)
		case spec.CountCells:
			return stage.BatchesToCount(step.Round), nil
		}
		return stage.BatchesToSample(ctx)
	case spec.AssignRows, spec.RegroupRows, spec.WriteCells:
		stage, err := a.Writing(ctx)
		if err != nil {
			return tasks.Items{}, err
		}
		switch step.Name {
		case spec.AssignRows:
			return stage.Batches(), nil
		case spec.RegroupRows:
			return stage.Regroupings(step.Round), nil
		}
		return stage.Groups(), nil
	case spec.SortIDs, spec.WriteIndex:
		stage, err := a.Indexing(ctx)
		if err != nil {
			return tasks.Items{}, err
		}
		if step.Name == spec.SortIDs {
			return stage.Batches(), nil
		}
		return stage.Ranges(ctx)
	}
	return tasks.Items{}, fault.Permanentf("unknown step %q", step.Name)
}

// ListTasks returns the tasks of a step that are still to do, from an item on.
func (a *Attempt) ListTasks(ctx context.Context, step spec.Step, from int) (*spec.Page, error) {
	items, err := a.items(ctx, step)
	if err != nil {
		return nil, err
	}
	return items.Page(ctx, a.runner.store, from)
}

// EachItem calls work for each item of a task, for as long as the attempt has the lease.
func (a *Attempt) EachItem(ctx context.Context, step spec.Step, task spec.Task, progress *tasks.Progress, work func(item int) error) error {
	items, err := a.items(ctx, step)
	if err != nil {
		return err
	}
	if task.First < 0 || task.End > items.Count {
		return errGone(a.ref)
	}
	for item := task.First; item < task.End; item++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if item > task.First {
			if err := a.lease.Check(ctx); err != nil {
				return err
			}
		}
		before := progress.Load()
		if err := work(item); err != nil {
			return err
		}
		progress.Store(before + items.Bytes(item))
	}
	return nil
}
