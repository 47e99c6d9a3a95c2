package plan

import (
	"maps"

	"skyshard/internal/fault"
)

// DefaultBudget is the most sample points that a Refiner holds at once.
const DefaultBudget = 3_000_000

// Refiner splits overloaded cells.
type Refiner struct {
	Limits   Limits
	Sampling Sampling
	// Each passes over the whole sample, in order. It is called again for
	// each Budget points' worth of cells, which keeps memory bounded.
	Each   func(visit func([]Point)) error
	Budget int
}

// Refine splits the cells that the exact counts show to be over the limits or,
// with no counts, those that the sample does. It reports whether any was split.
func (r *Refiner) Refine(layout Layout, counts []Count) (bool, error) {
	// open maps a node to its exact fill, or to 0 if that is unknown.
	open := map[int32]float64{}
	for i, cell := range layout.Cells() {
		if counts == nil {
			open[cell.node] = 0
		} else if fill := r.Limits.Fill(counts[i]); fill > 1 && counts[i].Own.Rows > 1 {
			open[cell.node] = fill
		}
	}
	before := len(layout.Cells())
	for len(open) > 0 {
		if err := r.splitBatch(layout, open); err != nil {
			return false, err
		}
		if len(layout.Cells()) > MaxCells {
			return false, fault.Permanentf("the plan needs more than the limit of %d cells; raise --max-size or --max-rows, or lower --margin", MaxCells)
		}
	}
	return len(layout.Cells()) > before, nil
}

// gathered is the sample of one cell, thinned to every step-th point.
type gathered struct {
	own, near  []Point
	step, seen int
}

func (r *Refiner) route(layout Layout, visit func(cell int32, p Point, own bool)) error {
	var margins []int32
	return r.Each(func(points []Point) {
		for _, p := range points {
			var owner int32
			owner, margins = layout.Route(p.Position, margins[:0])
			visit(owner, p, true)
			for _, cell := range margins {
				visit(cell, p, false)
			}
		}
	})
}

// gather collects the points of as many open cells as the budget allows.
func (r *Refiner) gather(layout Layout, open map[int32]float64) ([]*gathered, error) {
	cells := layout.Cells()
	sizes := make([]int, len(cells))
	if err := r.route(layout, func(cell int32, _ Point, _ bool) { sizes[cell]++ }); err != nil {
		return nil, err
	}
	batch, held := make([]*gathered, len(cells)), 0
	for i, cell := range cells {
		if _, isOpen := open[cell.node]; isOpen && (held == 0 || held+sizes[i] <= r.Budget) {
			batch[i] = &gathered{step: sizes[i]/(r.Budget+1) + 1}
			batch[i].own = make([]Point, 0, sizes[i]/batch[i].step+1)
			held += sizes[i]
		}
	}
	return batch, r.route(layout, func(cell int32, p Point, own bool) {
		g := batch[cell]
		if g == nil {
			return
		}
		g.seen++
		if g.seen%g.step != 0 {
			return
		}
		p.Rows, p.Bytes = p.Rows*float32(g.step), p.Bytes*float32(g.step)
		if own {
			g.own = append(g.own, p)
		} else {
			g.near = append(g.near, p)
		}
	})
}

func (r *Refiner) splitBatch(layout Layout, open map[int32]float64) error {
	batch, err := r.gather(layout, open)
	if err != nil {
		return err
	}
	cells, reopen := layout.Cells(), false
	for i, g := range batch {
		if g == nil {
			continue
		}
		exact, estimate := open[cells[i].node], r.Limits.fill(sum(g.own), sum(g.near))
		delete(open, cells[i].node)
		limits := r.Limits.times(r.Sampling.headroom())
		if exact > estimate && r.Sampling.Stride > 0 {
			limits = limits.times(estimate / exact)
		}
		// A thinned sample is good only for areas of many cells, each split in its turn.
		if subcells := 2 * float64(g.step); g.step > 1 && estimate > 2*subcells {
			reopen = layout.split(cells[i], g.own, g.near, limits.times(estimate/subcells))
		} else if len(g.own) > 1 {
			layout.split(cells[i], g.own, g.near, limits)
		}
	}
	layout.index()
	if reopen {
		added := map[int32]float64{}
		for _, cell := range layout.Cells() {
			added[cell.node] = 0
		}
		for _, cell := range cells {
			delete(added, cell.node)
		}
		maps.Copy(open, added)
	}
	return nil
}
