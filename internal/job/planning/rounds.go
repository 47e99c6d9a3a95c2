package planning

import (
	"context"
	"sync"

	"skyshard/internal/checkpoint"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
)

// maxRounds ends the planning even if cells are still over the cap. They overflow.
const maxRounds = 12

// roundLayout is the checkpoint of one round.
type roundLayout struct {
	Stored plan.Stored
	// Settled means that the round changed nothing, so the round before it is final.
	Settled bool

	// layout prepares it for use, the first time. That takes several times its memory.
	layout func() plan.Layout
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

// loadLayout keeps the latest small layouts, or else the one latest.
func (s *Stage) loadLayout(ctx context.Context, round int) (*roundLayout, error) {
	const keptNodes = 200_000
	return s.layouts.Get(round, keptNodes, func() (*roundLayout, int, error) {
		current, err := checkpoint.Get(ctx, s.Store, s.roundPath("layout", round), func() (*roundLayout, error) { return s.makeLayout(ctx, round) })
		if err != nil || current.Settled {
			return current, 0, err
		}
		current.layout = sync.OnceValue(current.Stored.Layout)
		return current, current.Stored.Size(), nil
	})
}

func (s *Stage) newRefiner(ctx context.Context) (*plan.Refiner, error) {
	sizing, err := s.loadSizing(ctx)
	if err != nil {
		return nil, err
	}
	eachSample := func(visit func([]plan.Point)) error {
		for batch := range s.Bounds.Batches() {
			points, err := s.Sample(ctx, batch)
			if err != nil {
				return err
			}
			visit(points)
		}
		return ctx.Err()
	}
	return &plan.Refiner{Limits: sizing.Limits, Sampling: sizing.Sampling, Budget: int(s.Shrink.Of(plan.DefaultBudget)), Each: eachSample}, nil
}

// toRefine returns the layout that a round starts from, with its counts unless
// this is the first. It returns no layout if the round is to split nothing.
func (s *Stage) toRefine(ctx context.Context, round int, refiner *plan.Refiner) (*roundLayout, []plan.Count, error) {
	if round == 0 {
		// A cell of a starting grid is split only on an exact count.
		if s.Settings.Grid != [2]int{} || refiner.Limits.Fill(plan.Count{Own: s.Bounds.Load()}) <= 1 {
			return nil, nil, nil
		}
		start := s.startingLayout()
		return &roundLayout{Stored: start, layout: start.Layout}, nil, nil
	}
	if s.Settings.Overload != spec.Split || round >= maxRounds {
		return nil, nil, nil
	}
	previous, err := s.loadLayout(ctx, round-1)
	if err != nil || previous.Settled {
		return nil, nil, err
	}
	counts, _, err := s.totalCounts(ctx, round-1)
	return previous, counts, err
}

func (s *Stage) startingLayout() plan.Stored {
	return s.Format.StartingLayout(s.Bounds.Region(), s.Settings)
}

func (s *Stage) makeLayout(ctx context.Context, round int) (*roundLayout, error) {
	refiner, err := s.newRefiner(ctx)
	if err != nil {
		return nil, err
	}
	var stored plan.Stored
	var changed bool
	if s.isRegional(refiner) {
		stored, changed, err = s.joinRegions(ctx, round)
	} else {
		stored, changed, err = s.refineWhole(ctx, round, refiner)
	}
	switch {
	case changed || err != nil:
		return &roundLayout{Stored: stored}, err
	case round == 0:
		return &roundLayout{Stored: s.startingLayout()}, nil
	}
	return &roundLayout{Settled: true}, nil
}

func (s *Stage) refineWhole(ctx context.Context, round int, refiner *plan.Refiner) (_ plan.Stored, changed bool, err error) {
	base, counts, err := s.toRefine(ctx, round, refiner)
	if base == nil || err != nil {
		return plan.Stored{}, false, err
	}
	stored := base.Stored.Clone()
	changed, err = refiner.Refine(stored.Layout(), counts)
	return stored, changed, err
}
