package plan

import (
	"math"

	"skyshard/internal/sky"
)

const tilesPerSide = 256

// tiles is a shortcut past the tree, whose branches cost far more than one
// look-up. It divides the region evenly, and names the cell of each tile that
// lies wholly in one cell's interior.
type tiles struct {
	corner             sky.Position
	lonScale, latScale float64
	// cells holds a cell's index plus 1, or 0 if the tree must decide.
	cells []uint16
}

func (t *tiles) lay(g *Grid) {
	const rounding = 1e-9
	region := g.Nodes[0].Box
	width, height := region.Width()/tilesPerSide, region.Height()/tilesPerSide
	if t.cells = nil; len(g.cells) == 1 || len(g.cells) >= math.MaxUint16 || min(width, height) < rounding {
		return
	}
	t.corner, t.lonScale, t.latScale = sky.Position{Lon: region.LonMin, Lat: region.LatMin}, 1/width, 1/height
	t.cells = make([]uint16, tilesPerSide*tilesPerSide)
	for i := range t.cells {
		west, south := region.LonMin+float64(i%tilesPerSide)*width, region.LatMin+float64(i/tilesPerSide)*height
		// An interior is a box, so it holds the tile if it holds two opposite corners.
		low, lowDeep := g.descend(sky.At(west-rounding, south-rounding))
		high, highDeep := g.descend(sky.At(west+width+rounding, south+height+rounding))
		if edge := i%tilesPerSide == 0 || i%tilesPerSide == tilesPerSide-1; low == high && lowDeep && highDeep && !edge {
			t.cells[i] = uint16(low + 1)
		}
	}
}

// lookUp returns the cell of a position in the region, or -1.
func (t *tiles) lookUp(p sky.Position) int32 {
	east := p.Lon - t.corner.Lon
	east += 360 * float64(int64(math.Float64bits(east)>>63)) // with no branch to mispredict
	column, row := uint(int(east*t.lonScale)), uint(int((p.Lat-t.corner.Lat)*t.latScale))
	if t.cells == nil || column|row >= tilesPerSide {
		return -1
	}
	return int32(t.cells[row*tilesPerSide+column]) - 1
}
