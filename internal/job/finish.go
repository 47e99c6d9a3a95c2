package job

import (
	"context"
	"errors"

	"skyshard/internal/job/publish"
	"skyshard/internal/spec"
)

// Finish ends a job: it publishes the output, if there is one, and removes the
// checkpoints. The timings go into the report.
func (r *Runner) Finish(ctx context.Context, ref spec.Ref, timings []spec.Timing) (*spec.Result, error) {
	return step(ctx, r, ref, func(ctx context.Context, s *session) (*spec.Result, error) {
		result, err := s.conclude(ctx, timings)
		if err != nil {
			return nil, err
		}
		// Giving up the lease must not cancel the rest of the clean-up.
		return result, s.lease.End(context.WithoutCancel(ctx), s.Record)
	})
}

func (s *session) conclude(ctx context.Context, timings []spec.Timing) (*spec.Result, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.checkInputs(ctx, s.Record); err != nil {
		return nil, err
	}
	switch {
	case !s.movesRows():
		return s.boundsResult(b), nil
	case s.Spec.DryRun:
		return s.planResult(ctx, b)
	}
	result, err := s.publish(ctx, b, timings, false)
	if errors.Is(err, publish.ErrFileLost) {
		return s.publish(ctx, b, timings, true)
	}
	return result, err
}

// publish with recheck set reads every file first, and writes again those that are bad.
func (s *session) publish(ctx context.Context, b *bounds, timings []spec.Timing, recheck bool) (*spec.Result, error) {
	fence, err := s.lease.Exclusive(ctx)
	if err != nil {
		return nil, err
	}
	a, err := s.assemble(ctx, b, timings, recheck)
	if err != nil {
		return nil, err
	}
	if err := publish.Publish(ctx, s.store, fence, s.Record, a); err != nil {
		return nil, err
	}
	return a.Manifest.Result(s.ref.Home), nil
}
