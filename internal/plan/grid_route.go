package plan

import (
	"fmt"
	"math"
	"strconv"

	"skyshard/internal/sky"
)

// step is a cut. Its next steps are node indexes, or ^i for cell i.
type step struct {
	line uint64
	next [2]int32
	axis axis
}

// interior is the keys of a cell that are too deep inside it for any margin.
type interior struct{ from, span [2]uint64 }

// Tiles implements Layout.
func (g *Grid) Tiles() *Tiles { return g.tiles() }

// Route implements Layout.
func (g *Grid) Route(p sky.Position, margins []int32) (int32, []int32) {
	cell, deep := g.descend(p)
	if deep {
		return cell, margins
	}
	// A tall box that nears a pole reaches every longitude, but p's own circle may not.
	lonLimit := 180.0
	if g.Margin.Degrees > 0 {
		lonLimit = sky.LonReach(p.Lat, g.Margin.Radius()+1e-9)
	}
	return cell, g.appendMargins(margins, p, lonLimit, g.root, ^cell)
}

// descend finds the cell that owns p, and whether p is in its interior.
func (g *Grid) descend(p sky.Position) (cell int32, deep bool) {
	key, at := g.key(p), g.root
	for at >= 0 {
		s, side := &g.steps[at], 0
		if key[s.axis&1] >= s.line {
			side = 1
		}
		at = s.next[side&1]
	}
	in := &g.interiors[^at]
	return ^at, key[lon]-in.from[lon] < in.span[lon] && key[lat]-in.from[lat] < in.span[lat]
}

func (g *Grid) appendMargins(margins []int32, p sky.Position, lonLimit float64, at, owner int32) []int32 {
	if at == owner {
		return margins
	}
	node := at
	if at < 0 {
		node = g.cells[^at].node
	}
	switch reach := g.Margin.AroundAgain(g.Nodes[node].Box, g.lonReaches[node]); {
	case at >= 0 && reach.MayHold(p) && g.Nodes[at].Box.LonGap(p.Lon) <= lonLimit:
		margins = g.appendMargins(margins, p, lonLimit, g.steps[at].next[0], owner)
		return g.appendMargins(margins, p, lonLimit, g.steps[at].next[1], owner)
	case at < 0 && reach.Holds(p):
		return append(margins, ^at)
	}
	return margins
}

func (g *Grid) index() {
	g.cells, g.steps, g.lonReaches = make([]Cell, 0, (len(g.Nodes)+1)/2), make([]step, len(g.Nodes)), make([]float64, len(g.Nodes))
	g.root = g.indexNode(0)
	if g.cells[0].Name == "" {
		digits := len(strconv.Itoa(len(g.cells) - 1))
		for i := range g.cells {
			g.cells[i].Name = fmt.Sprintf("%0*d", digits, i)
		}
	}
	var widest, tallest float64
	for _, cell := range g.cells {
		widest, tallest = max(widest, cell.Bounds.Width()), max(tallest, cell.Bounds.Height())
	}
	g.interiors = make([]interior, len(g.cells))
	for i, cell := range g.cells {
		g.interiors[i] = g.interiorOf(cell.Bounds, widest, tallest)
	}
	g.tiles = lazyTiles(g.Nodes[0].Box, len(g.cells), g.cellAround)
}

// cellAround needs only two corners, because an interior is a box.
func (g *Grid) cellAround(southWest, northEast sky.Position) int32 {
	low, lowDeep := g.descend(southWest)
	if high, highDeep := g.descend(northEast); low != high || !lowDeep || !highDeep {
		return -1
	}
	return low
}

func (g *Grid) indexNode(at int32) int32 {
	node, first := &g.Nodes[at], len(g.cells)
	reach := g.Margin.Around(node.Box)
	g.lonReaches[at] = reach.LonReach()
	if node.Low == 0 {
		g.cells = append(g.cells, Cell{Name: node.Name, Bounds: node.Box, node: at})
		return ^int32(first)
	}
	corner := g.Nodes[node.High].Box
	g.steps[at] = step{
		line: g.key(sky.At(corner.LonMin, corner.LatMin))[node.Axis], axis: node.Axis,
		next: [2]int32{g.indexNode(node.Low), g.indexNode(node.High)},
	}
	for i := range g.cells[first:] {
		if node.Name == "" {
			break
		}
		g.cells[first+i].Name = fmt.Sprintf("%s-%d", node.Name, i)
	}
	return at
}

func (g *Grid) interiorOf(box sky.Box, widest, tallest float64) interior {
	if g.Margin.IsZero() {
		return interior{span: [2]uint64{math.MaxUint64, math.MaxUint64}}
	}
	const rounding = 1e-9
	lonReach, latReach := widest*g.Margin.Percent/100, tallest*g.Margin.Percent/100
	polar := 90.0
	if g.Margin.Degrees > 0 {
		// Towards a pole the margin spans ever more longitude, so the interior stops short of it.
		latReach = g.Margin.Radius()
		polar = min(max(-box.LatMin, box.LatMax), math.Acos(min(0.5, 50*latReach/box.Width()))*sky.Radian)
		lonReach = sky.LonReach(polar, latReach)
	}
	lonReach, latReach = lonReach+rounding, latReach+rounding
	south, north := max(box.LatMin+latReach, -polar), min(box.LatMax-latReach, polar)
	if 2*lonReach+rounding >= box.Width() || south >= north {
		return interior{}
	}
	from, to := g.key(sky.At(box.LonMin+lonReach, south)), g.key(sky.At(box.LonMax-lonReach, north))
	return interior{from, [2]uint64{to[lon] - from[lon], to[lat] - from[lat]}}
}
