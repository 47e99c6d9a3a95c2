package plan

import (
	"fmt"
	"math"

	"skyshard/internal/sky"
)

// Grid is a Layout of boxes: a binary tree of cuts along meridians and
// parallels, whose top levels may form a uniform starting grid.
type Grid struct {
	Margin sky.Margin
	// Nodes[0] is the whole region.
	Nodes []GridNode

	cells []Cell
	// steps is the tree again, in the compact form that Route descends.
	steps      []step
	root       int32
	lonReaches []float64
	interiors  []interior
	tiles      func() *Tiles
}

// GridNode is a box that is a cell, or is cut in two.
type GridNode struct {
	Box sky.Box
	// Name is set on the cells of a starting grid.
	Name string
	// Low and High index the halves, and are 0 in a cell.
	Low, High int32
	Axis      axis
}

type axis uint8

const (
	lon axis = iota
	lat
)

// NewGrid lays columns by rows equal cells over a region. With none, the
// region is one cell, and those that it is split into are numbered.
func NewGrid(region sky.Box, columns, rows int, margin sky.Margin) *Grid {
	g := &Grid{Margin: margin, Nodes: []GridNode{{Box: region}}}
	if columns > 0 {
		// A region with no extent has room for just one cell.
		const narrowest = 1e-12
		if region.Width() < narrowest*float64(columns) {
			columns = 1
		}
		if region.Height() < narrowest*float64(rows) {
			rows = 1
		}
		g.layUniform(0, [2]int{}, [2]int{columns, rows}, [2]int{columns, rows})
	}
	g.index()
	return g
}

func (g *Grid) layUniform(node int32, from, to, size [2]int) {
	along := lon
	if to[lon]-from[lon] == 1 {
		along = lat
	}
	if to[along]-from[along] == 1 {
		g.Nodes[node].Name = fmt.Sprintf("%d.%d", from[lon], from[lat])
		return
	}
	region, middle := g.Nodes[0].Box, (from[along]+to[along])/2
	line := region.LatMin + region.Height()*float64(middle)/float64(size[lat])
	if along == lon {
		line = sky.WrapLon(region.LonMin + region.Width()*float64(middle)/float64(size[lon]))
	}
	low, high := g.cut(node, along, line)
	lowTo, highFrom := to, from
	lowTo[along], highFrom[along] = middle, middle
	g.layUniform(low, from, lowTo, size)
	g.layUniform(high, highFrom, to, size)
}

func halves(box sky.Box, along axis, line float64) (low, high sky.Box) {
	low, high = box, box
	if along == lon {
		low.LonMax, high.LonMin = line, line
	} else {
		low.LatMax, high.LatMin = line, line
	}
	return low, high
}

func (g *Grid) cut(node int32, along axis, line float64) (low, high int32) {
	lowBox, highBox := halves(g.Nodes[node].Box, along, line)
	low = int32(len(g.Nodes))
	g.Nodes = append(g.Nodes, GridNode{Box: lowBox}, GridNode{Box: highBox})
	g.Nodes[node].Low, g.Nodes[node].High, g.Nodes[node].Axis = low, low+1, along
	return low, low + 1
}

// key orders positions along each axis as unsigned integers. Subtracting the
// bits of the region's western edge wraps longitude at that edge, exactly,
// where adding 360 would round.
func (g *Grid) key(p sky.Position) [2]uint64 {
	latBits := math.Float64bits(p.Lat)
	return [2]uint64{math.Float64bits(p.Lon) - math.Float64bits(g.Nodes[0].Box.LonMin), latBits ^ (uint64(int64(latBits)>>63) | 1<<63)}
}

// Cells implements Layout.
func (g *Grid) Cells() []Cell { return g.cells }
