package plan

import (
	"math"
	"slices"
)

// A sample that is too large for one Refiner is split in regions, which are
// independent of one another. A coarse pass over a thinned sample first divides
// any cell that has more points than a region should.

// Region is some cells to split, whose points fit in memory together.
type Region struct {
	// Cells index the layout's. Nodes has the node of each, as the layout stores it.
	Cells []int
	Nodes Stored
	// Fills has the exact fill of each, or 0 if that is unknown.
	Fills []float64
	// Points is about how many they have, margins included.
	Points float64
}

// PointsOf is about how many points the sample has of some rows.
func (s Sampling) PointsOf(load Load) float64 {
	if s.Stride == 0 {
		return float64(load.Rows)
	}
	return float64(s.length(load)) / float64(s.Stride)
}

// regionPoints leaves room for several regions at once, and for an estimate that is low.
func (r *Refiner) regionPoints() float64 { return float64(r.Budget) / 8 }

func (r *Refiner) isLarge(count Count) bool {
	return r.isOver(count) && r.Sampling.PointsOf(count.Total()) > 2*r.regionPoints()
}

// HasLargeCells reports whether Regions may change a layout with these counts.
func (r *Refiner) HasLargeCells(counts []Count) bool { return slices.ContainsFunc(counts, r.isLarge) }

// Regions groups the cells that Refine would split. It may split some coarsely.
// The sample is of all the rows, which are total.
func (r *Refiner) Regions(layout Layout, counts []Count, total Load) ([]Region, error) {
	open, points := r.openCells(layout, counts), map[int32]float64{}
	large := map[int32]float64{}
	for i, cell := range layout.Cells() {
		if _, isOpen := open[cell.node]; !isOpen {
			continue
		}
		if counts != nil {
			points[cell.node] = r.Sampling.PointsOf(counts[i].Total())
		}
		if counts == nil || r.isLarge(counts[i]) {
			large[cell.node] = 0
		}
	}
	if len(large) > 0 {
		if err := r.splitCoarsely(layout, total, large, open, points); err != nil {
			return nil, err
		}
	}
	var regions []Region
	for i, cell := range layout.Cells() {
		fill, isOpen := open[cell.node]
		if !isOpen {
			continue
		}
		if len(regions) == 0 || regions[len(regions)-1].Points+points[cell.node] > r.regionPoints() {
			regions = append(regions, Region{})
		}
		last := &regions[len(regions)-1]
		last.Cells, last.Fills, last.Points = append(last.Cells, i), append(last.Fills, fill), last.Points+points[cell.node]
	}
	for i := range regions {
		regions[i].Nodes = layout.detach(regions[i].Cells)
	}
	return regions, nil
}

// splitCoarsely splits the large cells. It opens the new ones, and estimates the points of all these.
func (r *Refiner) splitCoarsely(layout Layout, total Load, large, open, points map[int32]float64) error {
	all := r.Sampling.PointsOf(total)
	step, seen := int(4*all/float64(r.Budget))+1, 0
	var thinned []Point
	err := r.Each(func(sample []Point) {
		for _, p := range sample {
			if seen++; seen%step == 0 {
				thinned = append(thinned, Point{p.Position, p.Rows * float32(step), p.Bytes * float32(step)})
			}
		}
	})
	if err != nil {
		return err
	}
	// A coarse cell must be of many files, or rounding each up would add many more.
	const leastFiles = 16
	files := max(leastFiles, r.Limits.Fill(Count{Own: total})*r.regionPoints()/all)
	coarse := &Refiner{Limits: r.Limits.times(files), Budget: math.MaxInt32, Each: func(visit func([]Point)) error {
		visit(thinned)
		return nil
	}}
	known := map[int32]bool{}
	for _, cell := range layout.Cells() {
		_, isLarge := large[cell.node]
		known[cell.node] = !isLarge
	}
	if err := coarse.splitBatch(layout, large); err != nil {
		return err
	}
	cells := layout.Cells()
	for _, cell := range cells {
		if _, isOpen := open[cell.node]; !isOpen && !known[cell.node] {
			open[cell.node] = 0
		}
		if !known[cell.node] {
			points[cell.node] = 0
		}
	}
	return coarse.route(layout, func(cell int32, _ Point, _ bool) {
		if node := cells[cell].node; !known[node] {
			points[node] += float64(step)
		}
	})
}

// Routed is a point of the sample on its way to a region.
type Routed struct {
	Point
	// Cell indexes the region's cells. The point is its own, or else in its margin.
	Cell  int32
	IsOwn bool
}

// Router finds the regions of points.
type Router struct {
	layout Layout
	// regionOf has, for each cell of the layout, its region plus 1 and its index there.
	regionOf [][2]int32
}

// NewRouter prepares for the regions of a layout.
func NewRouter(layout Layout, regions []Region) *Router {
	r := &Router{layout, make([][2]int32, len(layout.Cells()))}
	for number, region := range regions {
		for i, cell := range region.Cells {
			r.regionOf[cell] = [2]int32{int32(number + 1), int32(i)}
		}
	}
	return r
}

// Route visits each point, in order, for each cell of a region that it is in or near.
func (r *Router) Route(points []Point, visit func(region int, p Routed)) {
	routePoints(r.layout, points, func(cell int32, p Point, own bool) {
		if at := r.regionOf[cell]; at[0] > 0 {
			visit(int(at[0]-1), Routed{p, at[1], own})
		}
	})
}

// SplitRegion returns the nodes of a region after its cells have been split, for Graft.
// The function each passes over the region's points, of which there are count.
func (r *Refiner) SplitRegion(region *Region, count int, each func(visit func(Routed)) error) (Stored, error) {
	// Only a pile that cannot be split has far more points than were meant for a region.
	step, all := count/(r.Budget+1)+1, make([]gathered, len(region.Cells))
	for i := range all {
		all[i].step = step
	}
	if err := each(func(p Routed) { all[p.Cell].add(p.Point, p.IsOwn) }); err != nil {
		return Stored{}, err
	}
	nodes := region.Nodes.Clone()
	layout := nodes.unindexed()
	for i := range all {
		if g := &all[i]; len(g.own) > 1 {
			layout.split(layout.detached(i), g.own, g.near, r.limitsFor(g, region.Fills[i]))
		}
		all[i] = gathered{}
	}
	return nodes, nil
}

// Graft returns a copy of the layout that some regions are of, with what split gives for each.
// It reports whether any cell was split.
func Graft(stored Stored, regions []Region, split func(region int) (Stored, error)) (_ Stored, changed bool, err error) {
	all, added := make([]Stored, len(regions)), 0
	for i := range regions {
		if all[i], err = split(i); err != nil {
			return Stored{}, false, err
		}
		if added += all[i].Size() - regions[i].Nodes.Size(); stored.cellsWith(added) > MaxCells {
			return Stored{}, false, errTooManyCells
		}
	}
	stored = stored.cloneWithRoom(added)
	for i := range regions {
		stored.unindexed().graft(regions[i].Nodes, all[i])
		all[i] = Stored{}
	}
	return stored, added > 0, nil
}

// A detached grid has the root, whose edge orders longitudes, and then the cells.

func (g *Grid) detach(cells []int) Stored {
	part := Stored{Grid: &Grid{Margin: g.Margin, Nodes: []GridNode{{Box: g.Nodes[0].Box}}}}
	for _, cell := range cells {
		node := g.cells[cell].node
		part.Grid.Nodes, part.Origins = append(part.Grid.Nodes, g.Nodes[node]), append(part.Origins, node)
	}
	return part
}

func (g *Grid) detached(i int) Cell { return Cell{Bounds: g.Nodes[1+i].Box, node: int32(1 + i)} }

func (g *Grid) graft(before, after Stored) {
	shift := int32(len(g.Nodes) - before.Size())
	nodes := slices.Clone(after.Grid.Nodes)
	for i := range nodes {
		if nodes[i].Low != 0 {
			nodes[i].Low, nodes[i].High = nodes[i].Low+shift, nodes[i].High+shift
		}
	}
	for i, origin := range before.Origins {
		g.Nodes[origin] = nodes[1+i]
	}
	g.Nodes = append(g.Nodes, nodes[before.Size():]...)
}

func (q *Quadtree) detach(cells []int) Stored {
	part := Stored{Quadtree: &Quadtree{Margin: q.Margin}}
	for _, cell := range cells {
		node := q.cells[cell].node
		part.Quadtree.Nodes, part.Origins = append(part.Quadtree.Nodes, q.Nodes[node]), append(part.Origins, node)
	}
	return part
}

func (*Quadtree) detached(i int) Cell { return Cell{node: int32(i)} }

func (q *Quadtree) graft(before, after Stored) {
	shift := int32(len(q.Nodes) - before.Size())
	nodes := slices.Clone(after.Quadtree.Nodes)
	for i := range nodes {
		if nodes[i].Children != 0 {
			nodes[i].Children += shift
		}
	}
	for i, origin := range before.Origins {
		q.Nodes[origin] = nodes[i]
	}
	q.Nodes = append(q.Nodes, nodes[before.Size():]...)
}
