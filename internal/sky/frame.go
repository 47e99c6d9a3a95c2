package sky

import "math"

// Frame is a celestial coordinate system.
type Frame string

// The frames that cells can be drawn in.
const (
	ICRS     Frame = "icrs"
	Ecliptic Frame = "ecliptic" // mean ecliptic and equinox of J2000
	Galactic Frame = "galactic"
)

const arcsec = 1.0 / 3600

// The IAU 2006 frame bias and obliquity at J2000, as Fukushima-Williams angles.
var toEcliptic = aboutZ(0.041775 * arcsec).times(aboutX(84381.412819 * arcsec)).times(aboutZ(-0.052928 * arcsec))

// The ICRS galactic pole and node of the Hipparcos catalogue.
var toGalactic = aboutZ(-32.93192).times(aboutX(90 - 27.12825)).times(aboutZ(90 + 192.85948))

// FromICRS returns an ICRS position as seen in f, a frame that cells can be drawn in.
func (f Frame) FromICRS(p Position) Position {
	switch f {
	case Ecliptic:
		return toEcliptic.apply(p.Vector()).Position()
	case Galactic:
		return toGalactic.apply(p.Vector()).Position()
	default:
		return p
	}
}

// rotation turns the axes, not the points.
type rotation [3][3]float64

func aboutX(angle float64) rotation {
	sin, cos := math.Sincos(angle / Radian)
	return rotation{{1, 0, 0}, {0, cos, sin}, {0, -sin, cos}}
}

func aboutY(angle float64) rotation {
	sin, cos := math.Sincos(angle / Radian)
	return rotation{{cos, 0, -sin}, {0, 1, 0}, {sin, 0, cos}}
}

func aboutZ(angle float64) rotation {
	sin, cos := math.Sincos(angle / Radian)
	return rotation{{cos, sin, 0}, {-sin, cos, 0}, {0, 0, 1}}
}

func (r rotation) times(other rotation) (product rotation) {
	for i := range 3 {
		for j := range 3 {
			for k := range 3 {
				product[i][j] += r[i][k] * other[k][j]
			}
		}
	}
	return product
}

func (r rotation) inverse() (transposed rotation) {
	for i := range 3 {
		for j := range 3 {
			transposed[i][j] = r[j][i]
		}
	}
	return transposed
}

func (r *rotation) apply(v Vector) Vector {
	return Vector{
		r[0][0]*v.X + r[0][1]*v.Y + r[0][2]*v.Z,
		r[1][0]*v.X + r[1][1]*v.Y + r[1][2]*v.Z,
		r[2][0]*v.X + r[2][1]*v.Y + r[2][2]*v.Z,
	}
}
