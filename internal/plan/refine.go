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
	open := r.openCells(layout, counts)
	before := len(layout.Cells())
	for len(open) > 0 {
		if err := r.splitBatch(layout, open); err != nil {
			return false, err
		}
		if len(layout.Cells()) > MaxCells {
			return false, errTooManyCells
		}
	}
	return len(layout.Cells()) > before, nil
}

var errTooManyCells = fault.Permanentf("the plan needs more than the limit of %d cells; raise --max-size or --max-rows, or lower --margin", MaxCells)

// openCells maps the node of each cell to split to its exact fill, or to 0 if that is unknown.
func (r *Refiner) openCells(layout Layout, counts []Count) map[int32]float64 {
	open := map[int32]float64{}
	for i, cell := range layout.Cells() {
		if counts == nil {
			open[cell.node] = 0
		} else if r.isOver(counts[i]) {
			open[cell.node] = r.Limits.Fill(counts[i])
		}
	}
	return open
}

func (r *Refiner) isOver(count Count) bool { return r.Limits.Fill(count) > 1 && count.Own.Rows > 1 }

// gathered is the sample of one cell, thinned to every step-th point.
type gathered struct {
	own, near  []Point
	step, seen int
}

func (g *gathered) add(p Point, own bool) {
	if g.seen++; g.seen%g.step != 0 {
		return
	}
	p.Rows, p.Bytes = p.Rows*float32(g.step), p.Bytes*float32(g.step)
	if own {
		g.own = append(g.own, p)
	} else {
		g.near = append(g.near, p)
	}
}

func (r *Refiner) route(layout Layout, visit func(cell int32, p Point, own bool)) error {
	return r.Each(func(points []Point) { routePoints(layout, points, visit) })
}

func routePoints(layout Layout, points []Point, visit func(cell int32, p Point, own bool)) {
	var margins []int32
	for _, p := range points {
		var owner int32
		owner, margins = layout.Route(p.Position, margins[:0])
		visit(owner, p, true)
		for _, cell := range margins {
			visit(cell, p, false)
		}
	}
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
		if g := batch[cell]; g != nil {
			g.add(p, own)
		}
	})
}

// limitsFor allows for the error of a cell's sample, given its exact fill if that is known.
func (r *Refiner) limitsFor(g *gathered, exact float64) Limits {
	limits := r.Limits.times(r.Sampling.headroom())
	if estimate := r.Limits.fill(sum(g.own), sum(g.near)); exact > estimate && r.Sampling.Stride > 0 {
		return limits.times(estimate / exact)
	}
	return limits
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
		limits, estimate := r.limitsFor(g, open[cells[i].node]), r.Limits.fill(sum(g.own), sum(g.near))
		delete(open, cells[i].node)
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
