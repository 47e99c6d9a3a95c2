// Package nearby finds close positions, exactly, among those that fit in memory.
package nearby

import (
	"cmp"
	"math"
	"slices"

	"skyshard/internal/columnar"
	"skyshard/internal/healpix"
	"skyshard/internal/sky"
)

// Points are rows' positions, and their places in the input, which settle ties.
type Points struct {
	Lon, Lat []float64
	Place    []int64
}

// At returns a row's position.
func (p *Points) At(row uint32) sky.Position { return sky.Position{Lon: p.Lon[row], Lat: p.Lat[row]} }

// Set is points in nested HEALPix order, in which near ones are mostly together.
// The rows at one position are one site, so a pile costs no more to search than
// a single row. It reuses its memory, and its zero value is ready.
type Set struct {
	Points
	// Keys and Vectors have the order-29 index and the direction of each site.
	Keys    []int64
	Vectors []sky.Vector

	// Site i has rows[starts[i]:starts[i+1]].
	rows, starts []uint32
	keyOfRow     []int64
	sorter       columnar.Sorter
}

// Reset replaces the points.
func (s *Set) Reset(points Points) {
	count := len(points.Place)
	s.Points, s.keyOfRow, s.rows = points, columnar.Resized(s.keyOfRow[:0], count), columnar.AppendSequence(s.rows[:0], 0, count)
	for _, row := range s.rows {
		s.keyOfRow[row] = healpix.Index29(points.At(row))
	}
	s.sorter.Sort(s.rows, s.keyOfRow)
	s.Keys, s.Vectors, s.starts = slices.Grow(s.Keys[:0], count), slices.Grow(s.Vectors[:0], count), slices.Grow(s.starts[:0], count+1)
	for first, end := 0, 0; first < count; first = end {
		key := s.sorter.Key(first)
		for end < count && s.sorter.Key(end) == key {
			end++
		}
		if end-first > 1 {
			slices.SortFunc(s.rows[first:end], s.compare)
		}
		for at := first; at < end; at++ {
			if p := points.At(s.rows[at]); at == first || p != points.At(s.rows[at-1]) {
				s.Keys, s.Vectors, s.starts = append(s.Keys, key), append(s.Vectors, p.Vector()), append(s.starts, uint32(at))
			}
		}
	}
	s.starts = append(s.starts, uint32(count))
}

func (s *Set) compare(a, b uint32) int {
	return cmp.Or(cmp.Compare(s.Lon[a], s.Lon[b]), cmp.Compare(s.Lat[a], s.Lat[b]), cmp.Compare(s.Place[a], s.Place[b]))
}

// Sites is the number of distinct positions.
func (s *Set) Sites() int { return len(s.Keys) }

// RowsAt returns the rows of a site, in input order.
func (s *Set) RowsAt(site int) []uint32 { return s.rows[s.starts[site]:s.starts[site+1]] }

// Density estimates the rows per steradian around an order-29 index, not
// counting some. It takes the smallest pixel, of at least an order, that has
// enough for a fair count.
func (s *Set) Density(key int64, order, leftOut int) float64 {
	const enough = 64
	first, end, rows := 0, s.Sites(), 0
	for least := order; order <= healpix.MaxOrder; order++ {
		shift := 2 * (healpix.MaxOrder - order)
		from, _ := slices.BinarySearch(s.Keys[first:end], key>>shift<<shift)
		to, _ := slices.BinarySearch(s.Keys[first:end], (key>>shift+1)<<shift)
		first, end = first+from, first+to
		inPixel := int(s.starts[end] - s.starts[first])
		if inPixel < enough && order > least {
			break
		}
		rows = inPixel
	}
	return float64(max(0, rows-leftOut)) * 3 * math.Ldexp(1, 2*(order-1)) / math.Pi
}
