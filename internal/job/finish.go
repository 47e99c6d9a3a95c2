package job

import (
	"context"
	"errors"

	"skyshard/internal/fault"
	"skyshard/internal/job/index"
	"skyshard/internal/job/publish"
	"skyshard/internal/spec"
)

// Finish ends a job: it publishes the output, if there is one, and removes the
// checkpoints. The timings go into the report.
func (a *Attempt) Finish(ctx context.Context, timings []spec.Timing) (*spec.Result, error) {
	result, err := a.conclude(ctx, timings)
	if err != nil {
		return nil, err
	}
	// Giving up the lease must not cancel the rest of the clean-up.
	return result, a.lease.End(context.WithoutCancel(ctx), a.job)
}

func (a *Attempt) conclude(ctx context.Context, timings []spec.Timing) (*spec.Result, error) {
	rows, err := a.Rows(ctx)
	if err != nil {
		return nil, err
	}
	if err := a.runner.checkInputs(ctx, a.job); err != nil {
		return nil, err
	}
	switch {
	case HasOutput(&a.job.Spec):
		result, err := a.publish(ctx, timings, false)
		if errors.Is(err, publish.ErrFileLost) {
			return a.publish(ctx, timings, true)
		}
		return result, err
	case a.kind.plans:
		plan, err := a.plan(ctx)
		if err != nil {
			return nil, err
		}
		return plan.Preview(), nil
	}
	return rows.Summary(), nil
}

// publish with recheck set reads every file first, and writes again those that are bad.
func (a *Attempt) publish(ctx context.Context, timings []spec.Timing, recheck bool) (*spec.Result, error) {
	fence, err := a.lease.Exclusive(ctx)
	if err != nil {
		return nil, err
	}
	stage, err := a.Writing(ctx)
	if err != nil {
		return nil, err
	}
	cells, err := stage.Result(ctx, recheck)
	if err != nil {
		return nil, err
	}
	ids, err := a.finishedIndex(ctx, recheck)
	if err != nil {
		return nil, err
	}
	draft, err := publish.NewDraft(ctx, stage.Config, cells, ids)
	if err != nil {
		return nil, err
	}
	return draft.Manifest.Result(a.ref.Home), draft.Publish(ctx, fence, timings)
}

// finishedIndex is nil for a job that has none.
func (a *Attempt) finishedIndex(ctx context.Context, recheck bool) (*index.Index, error) {
	if a.job.Spec.Settings.Index == "" {
		return nil, nil
	}
	stage, err := a.Indexing(ctx)
	if err != nil {
		return nil, err
	}
	return stage.Result(ctx, recheck)
}

// RecordFailure ends an attempt that failed or was cancelled. Finished work
// stays for a rerun, unless none could use it.
func (r *Runner) RecordFailure(ctx context.Context, ref spec.Ref, failure spec.Failure) error {
	attempt, err := r.open(ctx, ref)
	if fault.KindOf(err) == fault.Gone {
		return nil
	}
	if err != nil {
		return err
	}
	if attempt.job.Spec.Scratch != "" || failure.Kind == fault.Refused {
		return attempt.lease.End(ctx, attempt.job)
	}
	return attempt.lease.Fail(ctx, failure)
}
