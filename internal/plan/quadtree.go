package plan

import (
	"fmt"
	"math"
	"slices"

	"skyshard/internal/healpix"
	"skyshard/internal/sky"
)

// maxOrder is the finest pixel in a plan, about 0.2 arcseconds across.
const maxOrder = 20

// Quadtree is a Layout of nested HEALPix pixels that covers the whole sphere.
type Quadtree struct {
	Margin sky.Margin
	// Nodes starts with the twelve base pixels.
	Nodes []QuadtreeNode

	cells   []Cell
	cellOf  []int32
	centres []sky.Vector
	tiles   func() *Tiles
}

// QuadtreeNode is a pixel that is a cell, or is split in four.
type QuadtreeNode struct {
	Pixel healpix.Pixel
	// Children indexes the first of four, and is 0 in a cell.
	Children int32
}

const basePixels = 12

// NewQuadtree returns the twelve base pixels. The margin must be angular.
func NewQuadtree(margin sky.Margin) *Quadtree {
	q := &Quadtree{Margin: margin}
	for face := range int64(basePixels) {
		q.Nodes = append(q.Nodes, QuadtreeNode{Pixel: healpix.Pixel{Index: face}})
	}
	q.index()
	return q
}

// Cells implements Layout.
func (q *Quadtree) Cells() []Cell { return q.cells }

func (q *Quadtree) index() {
	q.cells, q.cellOf, q.centres = nil, make([]int32, len(q.Nodes)), make([]sky.Vector, len(q.Nodes))
	var visit func(first, count int32)
	visit = func(first, count int32) {
		for at := first; at < first+count; at++ {
			node := q.Nodes[at]
			q.centres[at] = node.Pixel.Centre().Vector()
			if node.Children != 0 {
				visit(node.Children, 4)
				continue
			}
			q.cellOf[at] = int32(len(q.cells))
			name := fmt.Sprintf("%d-%d", node.Pixel.Order, node.Pixel.Index)
			q.cells = append(q.cells, Cell{Name: name, Bounds: node.Pixel.Bounds(), Pixel: &node.Pixel, node: at})
		}
	}
	visit(0, basePixels)
	q.tiles = lazyTiles(sky.Box{LonMax: 360, LatMin: -90, LatMax: 90}, len(q.cells), q.cellAround)
}

func (q *Quadtree) cellAround(southWest, northEast sky.Position) int32 {
	width, height := northEast.Lon-southWest.Lon, northEast.Lat-southWest.Lat
	at, index29 := q.descend(sky.At(southWest.Lon+width/2, southWest.Lat+height/2))
	if q.Nodes[at].Pixel.Clearance(index29) <= math.Hypot(width, height)/2+q.reach() {
		return -1
	}
	return q.cellOf[at]
}

func childAt(order int, index29 int64) int32 {
	return int32(index29 >> (2 * (healpix.MaxOrder - order - 1)) & 3)
}

// descend finds the node of the cell that owns p.
func (q *Quadtree) descend(p sky.Position) (at int32, index29 int64) {
	index29 = healpix.Index29(p)
	at = int32(index29 >> (2 * healpix.MaxOrder))
	for q.Nodes[at].Children != 0 {
		at = q.Nodes[at].Children + childAt(q.Nodes[at].Pixel.Order, index29)
	}
	return at, index29
}

// Tiles implements Layout.
func (q *Quadtree) Tiles() *Tiles { return q.tiles() }

// Route implements Layout.
func (q *Quadtree) Route(p sky.Position, margins []int32) (int32, []int32) {
	at, index29 := q.descend(p)
	if !q.Margin.IsZero() && q.Nodes[at].Pixel.Clearance(index29) <= q.reach() {
		margins = q.appendMargins(margins, p.Vector(), 0, basePixels, at)
	}
	return q.cellOf[at], margins
}

// reach is the furthest that a margin row can be from its pixel.
func (q *Quadtree) reach() float64 { return q.Margin.Radius()*(1+healpix.Slack) + 1e-11 }

func (q *Quadtree) appendMargins(margins []int32, from sky.Vector, first, count, owner int32) []int32 {
	for at := first; at < first+count; at++ {
		node := &q.Nodes[at]
		// A chord is shorter than its arc, and needs no trigonometry.
		limit, centre := (node.Pixel.Radius()+q.reach())/sky.Radian, q.centres[at]
		x, y, z := from.X-centre.X, from.Y-centre.Y, from.Z-centre.Z
		switch {
		case at == owner || x*x+y*y+z*z > limit*limit:
		case node.Children != 0:
			margins = q.appendMargins(margins, from, node.Children, 4, owner)
		case node.Pixel.Within(from, q.Margin.Radius()):
			margins = append(margins, q.cellOf[at])
		}
	}
	return margins
}

func (q *Quadtree) split(cell Cell, own, near []Point, limits Limits) bool {
	return q.divide(cell.node, own, sum(near), limits)
}

// divide judges the cells by their own rows; their margins are in files of
// their own, and the next exact count catches any that is too full.
func (q *Quadtree) divide(at int32, own []Point, margin amount, limits Limits) bool {
	pixel := q.Nodes[at].Pixel
	apart := slices.ContainsFunc(own, func(p Point) bool { return p.Position != own[0].Position })
	if limits.fill(sum(own), margin) <= 1 || !apart || pixel.Order == maxOrder || pixel.Radius() <= q.Margin.Degrees {
		return false
	}
	var quarters [4][]Point
	for _, p := range own {
		child := childAt(pixel.Order, healpix.Index29(p.Position))
		quarters[child] = append(quarters[child], p)
	}
	first := int32(len(q.Nodes))
	q.Nodes[at].Children = first
	for i := range quarters {
		q.Nodes = append(q.Nodes, QuadtreeNode{Pixel: pixel.Child(i)})
	}
	for i, points := range quarters {
		q.divide(first+int32(i), points, amount{}, limits)
	}
	return true
}
