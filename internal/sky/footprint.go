package sky

import "math"

// Footprint marks the squares of one degree that hold something. Its zero value is empty.
type Footprint struct{ Bits []uint64 }

const footprintSquares = 360 * 180

func (f *Footprint) mark(square int) {
	if f.Bits == nil {
		f.Bits = make([]uint64, footprintSquares/64+1)
	}
	f.Bits[square/64] |= 1 << (square % 64)
}

func squareRow(lat float64) int { return min(179, int(lat+90)) }

// Add takes in a position.
func (f *Footprint) Add(p Position) { f.mark(squareRow(p.Lat)*360 + int(p.Lon)) }

// Merge takes in another footprint.
func (f *Footprint) Merge(other Footprint) {
	for i, word := range other.Bits {
		if word != 0 && f.Bits == nil {
			f.Bits = make([]uint64, len(other.Bits))
		}
		if word != 0 {
			f.Bits[i] |= word
		}
	}
}

// Meets reports whether two footprints have a square in common.
func (f *Footprint) Meets(other Footprint) bool {
	for i := range min(len(f.Bits), len(other.Bits)) {
		if f.Bits[i]&other.Bits[i] != 0 {
			return true
		}
	}
	return false
}

// Touches is true if anything that was taken in lies in a box.
func (f *Footprint) Touches(b Box) bool {
	return f.Bits != nil && anySquare(b, func(square int) bool { return f.Bits[square/64]>>(square%64)&1 == 1 })
}

func anySquare(b Box, holds func(square int) bool) bool {
	west := int(b.LonMin)
	columns := min(360, int(math.Floor(b.LonMin+b.Width()+1e-9))-west+1)
	for row := squareRow(b.LatMin); row <= squareRow(b.LatMax); row++ {
		for column := range columns {
			if holds(row*360 + (west+column)%360) {
				return true
			}
		}
	}
	return false
}
