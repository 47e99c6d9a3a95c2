package planning

import (
	"context"

	"skyshard/internal/checkpoint"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// maxRounds ends the planning even if cells are still over the cap. They overflow.
const maxRounds = 12

// roundLayout is the checkpoint of one round.
type roundLayout struct {
	Stored plan.Stored
	// Settled means that the round changed nothing, so the round before it is final.
	Settled bool

	layout plan.Layout
}

// Refine makes the layout of a round: the first from the sample, and later
// ones by splitting what the counts of the round before show to be over the
// cap. It reports whether the plan is final; if not, the round is to be counted.
func (s *Stage) Refine(ctx context.Context, round int) (final bool, err error) {
	current, err := s.loadLayout(ctx, round)
	if err != nil || !current.Settled {
		return false, err
	}
	_, err = s.Result(ctx)
	return err == nil, err
}

func (s *Stage) loadLayout(ctx context.Context, round int) (*roundLayout, error) {
	return s.layouts.Get(round, func() (*roundLayout, error) {
		location := storage.Join(s.Dir, checkpoint.Numbered("layout", round))
		current, err := checkpoint.Get(ctx, s.Store, location, func() (*roundLayout, error) {
			if round == 0 {
				return s.firstLayout(ctx)
			}
			return s.nextLayout(ctx, round)
		})
		if err == nil && !current.Settled {
			current.layout = current.Stored.Layout()
		}
		return current, err
	})
}

func (s *Stage) newRefiner(ctx context.Context) (*plan.Refiner, error) {
	sizing, err := s.loadSizing(ctx)
	if err != nil {
		return nil, err
	}
	eachSample := func(visit func([]plan.Point)) error {
		for batch := range s.Bounds.Batches {
			points, err := s.Sample(ctx, batch)
			if err != nil {
				return err
			}
			visit(points)
		}
		return ctx.Err()
	}
	return &plan.Refiner{Limits: sizing.Limits, Sampling: sizing.Sampling, Budget: plan.DefaultBudget, Each: eachSample}, nil
}

func (s *Stage) firstLayout(ctx context.Context) (*roundLayout, error) {
	refiner, err := s.newRefiner(ctx)
	if err != nil {
		return nil, err
	}
	stored := s.Format.StartingLayout(s.Bounds.Region(), s.Settings)
	// A cell of a starting grid is split only on an exact count.
	if s.Settings.Grid == [2]int{} && refiner.Limits.Fill(plan.Count{Own: s.Bounds.Total}) > 1 {
		_, err = refiner.Refine(stored.Layout(), nil)
	}
	return &roundLayout{Stored: stored}, err
}

func (s *Stage) nextLayout(ctx context.Context, round int) (*roundLayout, error) {
	if s.Settings.Overload != spec.Split || round == maxRounds {
		return &roundLayout{Settled: true}, nil
	}
	previous, err := s.loadLayout(ctx, round-1)
	if err != nil || previous.Settled {
		return previous, err
	}
	counts, _, err := s.totalCounts(ctx, round-1)
	if err != nil {
		return nil, err
	}
	refiner, err := s.newRefiner(ctx)
	if err != nil {
		return nil, err
	}
	stored := previous.Stored.Clone()
	changed, err := refiner.Refine(stored.Layout(), counts)
	if err != nil || !changed {
		return &roundLayout{Settled: true}, err
	}
	return &roundLayout{Stored: stored}, nil
}
