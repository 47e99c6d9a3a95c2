package healpix

import (
	"math"

	"skyshard/internal/sky"
)

// Bounds on how a base face, taken as a unit square, is stretched on the sky,
// in degrees. The true extremes are 61.3 and 39.4.
const (
	centreToCorner = 63.0 // no point of a square is further from its centre, per unit of side
	leastStretch   = 37.0 // no two parallel grid lines are closer, per unit between them
)

// Slack is how far past a radius Within may reach, as a share of it. Pixel
// edges are not great circles, so distances to them are found by subdivision.
const Slack = 0.005

// square is part of a base face; x and y run from 0 to 1 across the face.
type square struct {
	face       int
	x, y, side float64
}

func (p Pixel) square() square {
	side := math.Ldexp(1, -p.Order)
	within := p.Index & (1<<(2*p.Order) - 1)
	return square{int(p.Index >> (2 * p.Order)), float64(gather(within)) * side, float64(gather(within>>1)) * side, side}
}

// at is the position at a fraction of the square's side along each axis.
func (s square) at(u, v float64) sky.Position {
	x, y := s.x+u*s.side, s.y+v*s.side
	row := s.face / 4
	centreLon := float64(s.face%4*90 + 45*(1-row%2))
	ring := float64(row+2) - x - y // 0 at the north pole, 4 at the south
	fromPole := min(ring, 4-ring)
	if fromPole >= 1 {
		return sky.At(centreLon+45*(x-y), math.Asin((2-ring)*2/3)*sky.Radian)
	}
	lat := math.Copysign(90-2*math.Asin(fromPole/math.Sqrt(6))*sky.Radian, 2-ring)
	if fromPole == 0 {
		return sky.At(centreLon, lat)
	}
	return sky.At(centreLon+45*(x-y)/fromPole, lat)
}

// Centre is the middle of the pixel.
func (p Pixel) Centre() sky.Position { return p.square().at(0.5, 0.5) }

// Radius is a distance from the centre that covers the whole pixel.
func (p Pixel) Radius() float64 { return math.Ldexp(centreToCorner, -p.Order) }

// Area is in square degrees.
func (p Pixel) Area() float64 { return math.Ldexp(math.Pi/3*sky.Radian*sky.Radian, -2*p.Order) }

// Outline returns points around the pixel's edge, steps to a side.
func (p Pixel) Outline(steps int) []sky.Position {
	s := p.square()
	outline := make([]sky.Position, 4*steps)
	for i := range steps {
		t := float64(i) / float64(steps)
		outline[i], outline[steps+i] = s.at(t, 0), s.at(1, t)
		outline[2*steps+i], outline[3*steps+i] = s.at(1-t, 1), s.at(0, 1-t)
	}
	return outline
}

// Bounds is the smallest box around the pixel, which its corners span.
func (p Pixel) Bounds() sky.Box {
	s := p.square()
	return sky.Box{LonMin: s.at(0, 1).Lon, LonMax: s.at(1, 0).Lon, LatMin: s.at(0, 0).Lat, LatMax: s.at(1, 1).Lat}
}

// Clearance is a lower bound on the distance from a point of the pixel, given
// by its order-29 index, to the pixel's edge.
func (p Pixel) Clearance(index29 int64) float64 {
	last := int64(1)<<(MaxOrder-p.Order) - 1
	x, y := gather(index29)&last, gather(index29>>1)&last
	return float64(min(x, last-x, y, last-y)) * (leastStretch / (1 << MaxOrder))
}

// Within is true if from is within radius of the pixel, and false if it is
// further than radius times 1+Slack.
func (p Pixel) Within(from sky.Vector, radius float64) bool {
	s := p.square()
	// The floor ends the subdivision where float64 runs out of digits.
	return s.within(from, from.Angle(s.at(0.5, 0.5).Vector()), radius, max(radius*Slack, 1e-12))
}

func (s square) within(from sky.Vector, toCentre, radius, slack float64) bool {
	if toCentre <= radius+slack {
		return true
	}
	if toCentre-s.side*centreToCorner > radius {
		return false
	}
	var quarters [4]square
	var distances [4]float64
	nearest, half := 0, s.side/2
	for i := range quarters {
		quarters[i] = square{s.face, s.x + float64(i&1)*half, s.y + float64(i>>1)*half, half}
		distances[i] = from.Angle(quarters[i].at(0.5, 0.5).Vector())
		if distances[i] < distances[nearest] {
			nearest = i
		}
	}
	for i := range quarters {
		if q := nearest ^ i; quarters[q].within(from, distances[q], radius, slack) {
			return true
		}
	}
	return false
}
