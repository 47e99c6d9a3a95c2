// Package healpix is the nested HEALPix tessellation (Górski et al. 2005): the
// pixel of a position, and what lies within a distance of a pixel.
package healpix

import (
	"math"
	"math/big"

	"skyshard/internal/sky"
)

// MaxOrder is the finest order whose indexes fit in 64 bits.
const MaxOrder = 29

// Pixel is one cell of the nested scheme.
type Pixel struct {
	Order int   `json:"order"`
	Index int64 `json:"index"`
}

// Child returns the i-th of the four pixels that make up p.
func (p Pixel) Child(i int) Pixel { return Pixel{p.Order + 1, p.Index<<2 | int64(i)} }

// Contains reports whether p holds the order-29 pixel with this index.
func (p Pixel) Contains(index29 int64) bool { return index29>>(2*(MaxOrder-p.Order)) == p.Index }

// Index29 returns the order-29 nested index of a position. Shifting it right
// by two bits for each order gives the coarser indexes.
func Index29(p sky.Position) int64 {
	// These steps round as healpy's do, so a position on an edge falls on the
	// same side of it. The conversions forbid fused multiply-adds.
	colatitude := math.Pi/2 - float64(p.Lat*(math.Pi/180))
	quarters := float64(p.Lon*(math.Pi/180)) * (2 / math.Pi)
	if quarters >= 4 {
		quarters = 0
	}
	index, onEdge := locate(quarters, colatitude, math.Cos(colatitude))
	if onEdge {
		index, _ = locate(quarters, colatitude, roundedCos(colatitude))
	}
	return index
}

// locate also reports whether the last bit of z could change the index.
func locate(quarters, colatitude, z float64) (index int64, onEdge bool) {
	const side = 1 << MaxOrder
	floor := func(value float64) int64 {
		whole := int64(value)
		onEdge = onEdge || math.Abs(value-float64(whole)-0.5) > 0.4999
		return whole
	}
	var face, x, y int64
	if math.Abs(z) <= 2.0/3 {
		along, across := float64(side*(0.5+quarters)), float64(side*float64(z*0.75))
		rising, falling := floor(along-across), floor(along+across)
		switch r, f := rising>>MaxOrder, falling>>MaxOrder; {
		case r == f:
			face = r | 4
		case r < f:
			face = r
		default:
			face = f + 8
		}
		x, y = falling&(side-1), side-1-rising&(side-1)
	} else {
		face = min(3, int64(quarters))
		within := quarters - float64(face)
		fromPole := side * math.Sqrt(3*(1-math.Abs(z)))
		if colatitude < 0.01 || colatitude > 3.14159-0.01 {
			// 1-|z| has lost most of its digits here.
			fromPole = side * math.Sin(colatitude) / math.Sqrt((1+math.Abs(z))/3)
		}
		x, y = min(floor(within*fromPole), side-1), min(floor((1-within)*fromPole), side-1)
		if z > 0 {
			x, y = side-1-y, side-1-x
		} else {
			face += 8
		}
	}
	return face<<(2*MaxOrder) | spread(x) | spread(y)<<1, onEdge
}

// roundedCos is the float64 nearest to the cosine, which C's library gives and
// Go's can miss by a bit. It sums the Taylor series in 128 bits.
func roundedCos(radians float64) float64 {
	number := func(value float64) *big.Float { return big.NewFloat(value).SetPrec(128) }
	sum, term, square := number(1), number(1), number(radians)
	square.Mul(square, square)
	for n := 2.0; n <= 50; n += 2 {
		sum.Add(sum, term.Quo(term.Mul(term, square), number(-n*(n-1))))
	}
	cosine, _ := sum.Float64()
	return cosine
}

// spread moves bit i of v to bit 2i.
func spread(v int64) int64 {
	v = (v | v<<16) & 0x0000ffff0000ffff
	v = (v | v<<8) & 0x00ff00ff00ff00ff
	v = (v | v<<4) & 0x0f0f0f0f0f0f0f0f
	v = (v | v<<2) & 0x3333333333333333
	return (v | v<<1) & 0x5555555555555555
}

// gather undoes spread.
func gather(v int64) int64 {
	v &= 0x5555555555555555
	v = (v | v>>1) & 0x3333333333333333
	v = (v | v>>2) & 0x0f0f0f0f0f0f0f0f
	v = (v | v>>4) & 0x00ff00ff00ff00ff
	v = (v | v>>8) & 0x0000ffff0000ffff
	return (v | v>>16) & 0xffffffff
}

// IsValid reports whether there is such a pixel.
func (p Pixel) IsValid() bool {
	return p.Order >= 0 && p.Order <= MaxOrder && p.Index >= 0 && p.Index < 12<<(2*p.Order)
}
