package job

import (
	"context"
	"fmt"

	"skyshard/internal/checkpoint"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// maxRounds ends the planning even if cells are still over the cap. They overflow.
const maxRounds = 12

const finalName = "final"

// layout is the checkpoint of one round of planning.
type layout struct {
	Stored plan.Stored
	// Settled means that the round changed nothing, so the round before it is final.
	Settled bool

	routes plan.Layout
}

// cellCount is a cell's share of one batch. Cells with none are left out.
type cellCount struct {
	Cell int
	plan.Count
}

// finalPlan is the result of stage 2.
type finalPlan struct {
	Round  int
	Counts []plan.Count
	// Shares is the number of cellCounts in all batches.
	Shares int

	layout plan.Layout
	sizing *sizing
	groups []group
	// groupOf gives each cell's group.
	groupOf []int
	inPlace bool
}

func (s *session) samplePath(unit int) string {
	return storage.Join(s.PlanDir(), numbered("sample", unit))
}

// indexUnits is a step that reads each batch's indexes, and none of its rows.
func (s *session) indexUnits(b *bounds, checkpoint func(int) string, do func(context.Context, int, *Progress) error) *units {
	u := s.batchUnits(b, checkpoint, do)
	u.light = true
	return u
}

func (s *session) sampleUnits(ctx context.Context) (*units, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, err
	}
	// Made here, once, so that the tasks do not all race to make it.
	if _, err := s.loadSizing(ctx, b); err != nil {
		return nil, err
	}
	return s.indexUnits(b, s.samplePath, func(ctx context.Context, unit int, _ *Progress) error {
		_, err := s.sample(ctx, b, unit)
		return err
	}), nil
}

func (s *session) sample(ctx context.Context, b *bounds, unit int) (*plan.Points, error) {
	return checkpoint.Get(ctx, s.store, s.samplePath(unit), func() (*plan.Points, error) {
		size, err := s.loadSizing(ctx, b)
		if err != nil {
			return nil, err
		}
		sampler := size.Sampling.From(b.Batches[unit].Before)
		err = s.eachIndex(ctx, &b.Batches[unit], func(memory *buffers) { memory.index.Sample(sampler) })
		return &sampler.Points, err
	})
}

func (s *session) eachIndex(ctx context.Context, of *batch, visit func(*buffers)) error {
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	for i := range of.Chunks {
		if _, err := s.loadIndex(ctx, &of.Chunks[i], memory); err != nil {
			return err
		}
		visit(memory)
	}
	return nil
}

// RefinePlan makes the layout of a round: the first from the sample, and later
// ones by splitting what the counts of the round before show to be over the
// cap. It reports whether the plan is final; if not, the round is to be counted.
func (r *Runner) RefinePlan(ctx context.Context, ref spec.Ref, round int) (bool, error) {
	return step(ctx, r, ref, func(ctx context.Context, s *session) (bool, error) {
		l, err := s.loadLayout(ctx, round)
		if err == nil && l.Settled {
			_, err = s.loadPlan(ctx)
		}
		return err == nil && l.Settled, err
	})
}

func (s *session) layoutPath(round int) string {
	return storage.Join(s.PlanDir(), numbered("layout", round))
}

func (s *session) loadLayout(ctx context.Context, round int) (*layout, error) {
	return s.layouts.get(round, func() (*layout, error) {
		l, err := checkpoint.Get(ctx, s.store, s.layoutPath(round), func() (*layout, error) { return s.makeLayout(ctx, round) })
		if err == nil && !l.Settled {
			l.routes = l.Stored.Layout()
		}
		return l, err
	})
}

func (s *session) makeLayout(ctx context.Context, round int) (*layout, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, err
	}
	size, err := s.loadSizing(ctx, b)
	if err != nil {
		return nil, err
	}
	settings, refiner := s.settings(), plan.Refiner{Limits: size.Limits, Sampling: size.Sampling, Budget: plan.DefaultBudget}
	refiner.Each = func(visit func([]plan.Point)) error {
		for unit := range b.Batches {
			points, err := s.sample(ctx, b, unit)
			if err != nil {
				return err
			}
			visit(*points)
		}
		return ctx.Err()
	}
	var stored plan.Stored
	if round == 0 {
		if settings.Format == spec.HATS {
			stored.Quadtree = plan.NewQuadtree(settings.Margin)
		} else {
			stored.Grid = plan.NewGrid(b.region(), settings.Grid[0], settings.Grid[1], settings.Margin)
		}
		// A cell of a starting grid is split only on an exact count.
		if settings.Grid == [2]int{} && size.Limits.Fill(plan.Count{Own: b.Total}) > 1 {
			_, err = refiner.Refine(stored.Layout(), nil)
		}
		return &layout{Stored: stored}, err
	}
	if settings.Overload != spec.Split || round == maxRounds {
		return &layout{Settled: true}, nil
	}
	previous, err := s.loadLayout(ctx, round-1)
	if err != nil || previous.Settled {
		return previous, err
	}
	counts, _, err := s.totalCounts(ctx, b, round-1)
	if err != nil {
		return nil, err
	}
	stored = previous.Stored.Clone()
	if changed, err := refiner.Refine(stored.Layout(), counts); err != nil || !changed {
		return &layout{Settled: true}, err
	}
	return &layout{Stored: stored}, nil
}

func (s *session) countPath(round, unit int) string {
	return storage.Join(s.PlanDir(), numbered(fmt.Sprint("count-", round), unit))
}

func (s *session) countUnits(ctx context.Context, round int) (*units, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, err
	}
	return s.indexUnits(b, func(unit int) string { return s.countPath(round, unit) }, func(ctx context.Context, unit int, _ *Progress) error {
		_, err := s.count(ctx, b, round, unit)
		return err
	}), nil
}

func (s *session) count(ctx context.Context, b *bounds, round, unit int) (*[]cellCount, error) {
	return checkpoint.Get(ctx, s.store, s.countPath(round, unit), func() (*[]cellCount, error) {
		l, err := s.loadLayout(ctx, round)
		if err != nil {
			return nil, err
		}
		if l.Settled {
			return nil, errGone(s.ref)
		}
		counts := make([]plan.Count, len(l.routes.Cells()))
		err = s.eachIndex(ctx, &b.Batches[unit], func(memory *buffers) { memory.index.Count(l.routes, counts) })
		var shares []cellCount
		for cell, count := range counts {
			if count != (plan.Count{}) {
				shares = append(shares, cellCount{cell, count})
			}
		}
		return &shares, err
	})
}

func (s *session) totalCounts(ctx context.Context, b *bounds, round int) (counts []plan.Count, shares int, err error) {
	l, err := s.loadLayout(ctx, round)
	if err != nil {
		return nil, 0, err
	}
	counts = make([]plan.Count, len(l.routes.Cells()))
	for unit := range b.Batches {
		ofBatch, err := s.count(ctx, b, round, unit)
		if err != nil {
			return nil, 0, err
		}
		for _, share := range *ofBatch {
			counts[share.Cell] = counts[share.Cell].Plus(share.Count)
		}
		shares += len(*ofBatch)
	}
	return counts, shares, nil
}

func (s *session) loadPlan(ctx context.Context) (*finalPlan, error) {
	return s.plan.get(func() (*finalPlan, error) {
		b, err := s.loadBounds(ctx)
		if err != nil {
			return nil, err
		}
		p, err := checkpoint.Get(ctx, s.store, storage.Join(s.PlanDir(), finalName), func() (p *finalPlan, _ error) {
			for p = new(finalPlan); ; p.Round++ {
				next, err := s.loadLayout(ctx, p.Round+1)
				if err != nil {
					return nil, err
				}
				if next.Settled {
					p.Counts, p.Shares, err = s.totalCounts(ctx, b, p.Round)
					return p, err
				}
			}
		})
		if err != nil {
			return nil, err
		}
		l, err := s.loadLayout(ctx, p.Round)
		if err != nil {
			return nil, err
		}
		if p.sizing, err = s.loadSizing(ctx, b); err != nil {
			return nil, err
		}
		p.layout = l.routes
		s.arrangeWrites(p, b)
		return p, nil
	})
}
