package verify

import (
	"math"
	"sync"

	"skyshard/internal/output"
	"skyshard/internal/sky"
)

// neighbours narrows down the cells whose margins may hold a row of one cell.
// Asking each about every row would take longer than the run did, so they are
// asked once for each small tile, with their borders widened by its size.
type neighbours struct {
	near []int
	// side is that of a tile, in degrees. widened is nil if there are no tiles.
	side    float64
	widened []output.Area
	byTile  map[[2]int64][]int
	all     []int
	// The next row is often in the same tile.
	lastTile [2]int64
	last     []int
}

// widenedAreas has the areas for each side of a tile.
type widenedAreas struct {
	mu     sync.Mutex
	bySide map[float64][]output.Area
}

func (v *verifier) neighboursOf(cell int, rows int64) *neighbours {
	n := &neighbours{near: v.cells[cell].near, byTile: map[[2]int64][]int{}}
	for i := range n.near {
		n.all = append(n.all, i)
	}
	const leastRows, rowsPerTile = 256, 16
	if v.MarginDeg == 0 || rows < leastRows {
		return n
	}
	// Sides are powers of two, so that few sets of areas serve all the cells.
	bounds := v.Cells[cell].Bounds
	_, exponent := math.Frexp(max(1e-6, math.Sqrt(bounds.Width()*bounds.Height()*rowsPerTile/float64(rows))))
	n.side = math.Ldexp(1, exponent-1)
	v.widened.mu.Lock()
	defer v.widened.mu.Unlock()
	if n.widened = v.widened.bySide[n.side]; n.widened == nil {
		// A margin may reach 1% further than it must.
		n.widened = v.Format.Areas(v.Manifest, sky.Margin{Degrees: min(180, 1.02*v.MarginDeg+n.side)})
		v.widened.bySide[n.side] = n.widened
	}
	return n
}

// around returns indexes into near.
func (n *neighbours) around(p sky.Position) []int {
	if n.widened == nil {
		return n.all
	}
	tile := [2]int64{int64(p.Lon / n.side), int64((p.Lat + 90) / n.side)}
	if n.last != nil && tile == n.lastTile {
		return n.last
	}
	found := n.byTile[tile]
	if found == nil {
		found = []int{}
		centre := sky.At((float64(tile[0])+0.5)*n.side, min(90, (float64(tile[1])+0.5)*n.side-90))
		for i, cell := range n.near {
			if n.widened[cell].Reaches(centre) {
				found = append(found, i)
			}
		}
		n.byTile[tile] = found
	}
	n.lastTile, n.last = tile, found
	return found
}
