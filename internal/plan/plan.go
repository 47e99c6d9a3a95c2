// Package plan divides the sky into cells that fit a cap, and routes positions
// to the cells that own them or hold them in a margin.
//
// Cuts are chosen from a sample of the rows. Whether a cell fits is decided by
// exact counts, and a cell that does not is split again.
package plan

import (
	"skyshard/internal/healpix"
	"skyshard/internal/sky"
)

// MaxCells is the most cells that a plan may have.
const MaxCells = 1_000_000

// Layout is a division of the sky: a Grid or a Quadtree.
type Layout interface {
	// Cells lists the cells, with near ones mostly together.
	Cells() []Cell
	// Route returns the index of the cell that owns p, and appends those of the
	// cells that hold it in their margins. It is safe for concurrent use.
	Route(p sky.Position, margins []int32) (owner int32, _ []int32)
	// Tiles gives Route's answer far sooner, for most positions.
	Tiles() *Tiles

	// split divides a cell by its own and its margin's sample points, and
	// reports whether that was possible.
	split(cell Cell, own, near []Point, limits Limits) bool
	// index renumbers the cells after splits.
	index()
	// detach copies some cells into a layout that is only for splitting them, in which detached gives each.
	detach(cells []int) Stored
	detached(i int) Cell
	// graft takes in what the splitting has made of such a layout.
	graft(before, after Stored)
}

// Cell is one leaf of a Layout.
type Cell struct {
	Name   string
	Bounds sky.Box
	// Pixel is set in a Quadtree, whose Bounds only enclose the cell.
	Pixel *healpix.Pixel

	node int32
}

// Stored is a Layout in the form that checkpoints keep.
type Stored struct {
	Grid     *Grid
	Quadtree *Quadtree
	// Origins is set for cells that are detached. It has the node that each has in the whole layout.
	Origins []int32
}

// Layout prepares the stored layout for use.
func (s Stored) Layout() Layout {
	layout := s.unindexed()
	layout.index()
	return layout
}

func (s Stored) unindexed() Layout {
	if s.Quadtree != nil {
		return s.Quadtree
	}
	return s.Grid
}

// Size is the number of nodes.
func (s Stored) Size() int {
	if s.Quadtree != nil {
		return len(s.Quadtree.Nodes)
	}
	return len(s.Grid.Nodes)
}

// cellsWith is how many cells there would be with some more nodes.
func (s Stored) cellsWith(nodes int) int {
	if s.Quadtree != nil {
		return basePixels + (s.Size()+nodes-basePixels)/4*3
	}
	return (s.Size() + nodes + 1) / 2
}

// Load is an amount of rows.
type Load struct{ Rows, Bytes int64 }

// Add takes in one row.
func (l *Load) Add(bytes int) {
	l.Rows++
	l.Bytes += int64(bytes)
}

// Plus returns the sum of two loads.
func (l Load) Plus(other Load) Load { return Load{l.Rows + other.Rows, l.Bytes + other.Bytes} }

// Count is what one cell holds.
type Count struct{ Own, Margin Load }

// Plus returns the sum of two counts.
func (c Count) Plus(other Count) Count {
	return Count{c.Own.Plus(other.Own), c.Margin.Plus(other.Margin)}
}

// Total is the own and margin rows together.
func (c Count) Total() Load { return c.Own.Plus(c.Margin) }

// Limits is what one file can take.
type Limits struct {
	// Bytes is for rows alone, without the header. Rows may be 0, for no limit.
	Bytes, Rows float64
	// SeparateMargins means that margin rows have a file of their own.
	SeparateMargins bool
}

func (l Limits) share(rows, bytes float64) float64 {
	if l.Rows > 0 {
		return max(bytes/l.Bytes, rows/l.Rows)
	}
	return bytes / l.Bytes
}

func (l Limits) fill(own, margin amount) float64 {
	if l.SeparateMargins {
		return max(l.share(own.rows, own.bytes), l.share(margin.rows, margin.bytes))
	}
	return l.share(own.rows+margin.rows, own.bytes+margin.bytes)
}

// Fill is the share of the cap that a cell takes up; over 1, it does not fit.
func (l Limits) Fill(c Count) float64 {
	return l.fill(amount{float64(c.Own.Rows), float64(c.Own.Bytes)}, amount{float64(c.Margin.Rows), float64(c.Margin.Bytes)})
}

func (l Limits) times(factor float64) Limits {
	return Limits{l.Bytes * factor, l.Rows * factor, l.SeparateMargins}
}

// amount is a Load as a sample estimates it.
type amount struct{ rows, bytes float64 }

func sum(points []Point) (total amount) {
	for i := range points {
		total.rows += float64(points[i].Rows)
		total.bytes += float64(points[i].Bytes)
	}
	return total
}

// Clone returns a copy that can be split without changing s.
func (s Stored) Clone() Stored { return s.cloneWithRoom(0) }

func (s Stored) cloneWithRoom(nodes int) Stored {
	if s.Quadtree != nil {
		return Stored{Quadtree: &Quadtree{Margin: s.Quadtree.Margin, Nodes: append(make([]QuadtreeNode, 0, s.Size()+nodes), s.Quadtree.Nodes...)}}
	}
	return Stored{Grid: &Grid{Margin: s.Grid.Margin, Nodes: append(make([]GridNode, 0, s.Size()+nodes), s.Grid.Nodes...)}}
}
