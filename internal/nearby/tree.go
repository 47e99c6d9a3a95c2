package nearby

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"skyshard/internal/sky"
)

// Tree finds the rows of a Set that are within a radius. It is a hierarchy of
// boxes around the sites' directions, so it has no special case at the poles or
// at longitude 0. It reuses its memory, and is not safe for concurrent use.
type Tree struct {
	set *Set
	// radius is in degrees. reach is the square of a chord that is a little longer.
	radius, reach float64
	// nodes are in preorder, so a node's first child follows it.
	nodes []node
	// roots hold every site that the queries in focus can reach.
	roots []int32
}

type node struct {
	box
	// It has the sites from first up to end. second is its other child, or 0 in a leaf.
	first, end, second int32
}

type box struct{ low, high sky.Vector }

const leafSites = 8

// Rounding is how far beyond the radius a row may seem to be, in degrees, and
// still be close. Without it, rows that are exactly that far apart could be lost.
const Rounding = 1e-12

// grain is the step, in degrees, in which separations are compared: 0.2 microarcseconds.
// Rows that lie equally far to either side would otherwise tie or not by their rounding.
const grain = 0x1p-34

// Compare orders two separations, or returns 0 if they tie.
func Compare(a, b float64) int { return cmp.Compare(int64(a/grain+0.5), int64(b/grain+0.5)) }

// Reset builds the tree of a set.
func (t *Tree) Reset(set *Set, radius float64) {
	t.set, t.radius, t.nodes, t.roots = set, radius+Rounding, slices.Grow(t.nodes[:0], set.Sites()/2), t.roots[:0]
	t.reach = squareOf(chordOf(t.radius), 1)
	if set.Sites() > 0 {
		t.build(0, set.Sites())
		t.roots = append(t.roots, 0)
	}
}

func chordOf(degrees float64) float64 { return 2 * math.Sin(min(degrees, 180)/sky.Radian/2) }

// squareOf moves a chord up or down by more than its rounding.
func squareOf(chord, direction float64) float64 {
	chord = max(0, chord*(1+direction*1e-9)+direction*1e-15)
	return chord * chord
}

// build cuts between two pixels, so that the halves' boxes hardly overlap.
func (t *Tree) build(first, end int) int32 {
	at := int32(len(t.nodes))
	t.nodes = append(t.nodes, node{first: int32(first), end: int32(end)})
	if end-first <= leafSites {
		t.nodes[at].box = boxOf(t.set.Vectors[first:end])
		return at
	}
	keys, half := t.set.Keys[first:end], (end-first)/2
	if differing := bits.Len64(uint64(keys[0] ^ keys[len(keys)-1])); differing > 0 {
		half, _ = slices.BinarySearch(keys, keys[len(keys)-1]>>(differing-1)<<(differing-1))
	}
	t.build(first, first+half)
	second := t.build(first+half, end)
	a, b := &t.nodes[at+1], &t.nodes[second]
	t.nodes[at].second, t.nodes[at].box = second, boxOf([]sky.Vector{a.low, a.high, b.low, b.high})
	return at
}

func boxOf(vectors []sky.Vector) box {
	b := box{vectors[0], vectors[0]}
	for _, v := range vectors[1:] {
		b.low = sky.Vector{X: min(b.low.X, v.X), Y: min(b.low.Y, v.Y), Z: min(b.low.Z, v.Z)}
		b.high = sky.Vector{X: max(b.high.X, v.X), Y: max(b.high.Y, v.Y), Z: max(b.high.Z, v.Z)}
	}
	return b
}

// gap is the square of the least distance to another box.
func (b *box) gap(low, high *sky.Vector) float64 {
	// At most one of the two terms is not 0, and neither branches.
	beyond := func(below, above float64) float64 { return below + math.Abs(below) + above + math.Abs(above) }
	x, y, z := beyond(b.low.X-high.X, low.X-b.high.X), beyond(b.low.Y-high.Y, low.Y-b.high.Y), beyond(b.low.Z-high.Z, low.Z-b.high.Z)
	return (x*x + y*y + z*z) / 4
}

func squaredChord(a, b *sky.Vector) float64 {
	x, y, z := a.X-b.X, a.Y-b.Y, a.Z-b.Z
	return x*x + y*y + z*z
}

// FocusSites is about how many consecutive sites are worth one Focus.
const FocusSites = 16

// Focus prepares for queries from some directions, and no others. If those are
// near each other, it spares each the way down from the root.
func (t *Tree) Focus(from []sky.Vector) {
	const mostRoots = 24
	if t.roots = t.roots[:0]; len(t.nodes) == 0 {
		return
	}
	around := boxOf(from)
	var descend func(at int32) bool
	descend = func(at int32) bool {
		switch n := &t.nodes[at]; {
		case n.gap(&around.low, &around.high) > t.reach:
		case n.second == 0:
			t.roots = append(t.roots, at)
		default:
			return descend(at+1) && descend(n.second)
		}
		return len(t.roots) <= mostRoots
	}
	if !descend(0) {
		t.roots = append(t.roots[:0], 0)
	}
}

// Neighbour is a row of the set, and its separation in degrees.
type Neighbour struct {
	Separation float64
	Row        uint32
	Site       int32
}

// search is one query. It keeps the first limit rows, by separation and then by place.
type search struct {
	*Tree
	from  sky.Vector
	limit int
	// bound is the square of a chord beyond which no row can be among those.
	bound float64
	found []Neighbour
}

// Nearest returns, in the memory of buffer, at most limit rows that are within
// the radius. They are in order of separation, and then of place.
func (t *Tree) Nearest(from sky.Vector, limit int, buffer []Neighbour) []Neighbour {
	s := search{Tree: t, from: from, limit: limit, bound: t.reach, found: buffer[:0]}
	for _, root := range t.roots {
		if t.nodes[root].gap(&from, &from) <= s.bound {
			s.visit(root)
		}
	}
	s.trim()
	return s.found
}

func (s *search) visit(at int32) {
	n := &s.nodes[at]
	if n.second == 0 {
		for site := n.first; site < n.end; site++ {
			if squaredChord(&s.from, &s.set.Vectors[site]) <= s.bound {
				s.add(site)
			}
		}
		return
	}
	near, far := at+1, n.second
	nearGap, farGap := s.nodes[near].gap(&s.from, &s.from), s.nodes[far].gap(&s.from, &s.from)
	if farGap < nearGap {
		near, far, nearGap, farGap = far, near, farGap, nearGap
	}
	if nearGap <= s.bound {
		s.visit(near)
	}
	if farGap <= s.bound {
		s.visit(far)
	}
}

func (s *search) add(site int32) {
	separation := s.from.Angle(s.set.Vectors[site])
	if separation > s.radius {
		return
	}
	rows := s.set.RowsAt(int(site))
	for _, row := range rows[:min(len(rows), s.limit)] {
		s.found = append(s.found, Neighbour{separation, row, site})
	}
	if len(s.found)/2 >= s.limit {
		s.trim()
		s.bound = squareOf(chordOf(s.found[s.limit-1].Separation+grain), 1)
	}
}

func (s *search) trim() {
	if len(s.found) > 1 {
		places := s.set.Place
		slices.SortFunc(s.found, func(a, b Neighbour) int {
			return cmp.Or(Compare(a.Separation, b.Separation), cmp.Compare(places[a.Row], places[b.Row]))
		})
		s.found = s.found[:min(len(s.found), s.limit)]
	}
}
