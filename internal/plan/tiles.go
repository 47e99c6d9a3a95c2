package plan

import (
	"math"
	"sync"

	"skyshard/internal/sky"
)

// Tiles is a shortcut past a layout's tree, whose branches cost far more than one
// look-up. It divides the region evenly, and names the cell of each tile that
// lies wholly in one cell's interior.
type Tiles struct {
	corner             sky.Position
	lonScale, latScale float64
	side               uint
	// cells holds a cell's index plus 1, or 0 if the tree must decide.
	cells []uint16
}

// lazyTiles lays tiles when they are first wanted, which is never while a plan is being cut.
// cellAround gives the cell whose interior holds a tile, or -1.
func lazyTiles(region sky.Box, cells int, cellAround func(southWest, northEast sky.Position) int32) func() *Tiles {
	return sync.OnceValue(func() *Tiles {
		const rounding = 1e-9
		// More cells have more borders, but a larger table misses the cache as often as it spares the tree.
		side := uint(min(512, max(256, 40*math.Sqrt(float64(cells)))))
		width, height := region.Width()/float64(side), region.Height()/float64(side)
		if cells == 1 || cells >= math.MaxUint16 || min(width, height) < rounding {
			return new(Tiles)
		}
		t := &Tiles{sky.Position{Lon: region.LonMin, Lat: region.LatMin}, 1 / width, 1 / height, side, make([]uint16, side*side)}
		for row := range side {
			for column := uint(1); column < side-1; column++ {
				west, south := region.LonMin+float64(column)*width, region.LatMin+float64(row)*height
				t.cells[row*side+column] = uint16(1 + cellAround(sky.At(west-rounding, south-rounding), sky.At(west+width+rounding, south+height+rounding)))
			}
		}
		return t
	})
}

// LookUp returns the cell that owns p if p is in no margin, or -1 to leave it to Route.
func (t *Tiles) LookUp(p sky.Position) int32 {
	east := p.Lon - t.corner.Lon
	east += 360 * float64(int64(math.Float64bits(east)>>63)) // with no branch to mispredict
	column, row := uint(int(east*t.lonScale)), uint(int((p.Lat-t.corner.Lat)*t.latScale))
	if max(column, row) >= t.side {
		return -1
	}
	return int32(t.cells[row*t.side+column]) - 1
}
