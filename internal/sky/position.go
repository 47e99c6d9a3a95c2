// Package sky is geometry on the celestial sphere, with no I/O. Every angle is
// in degrees unless its name says otherwise.
package sky

import "math"

// Radian is the size of one radian in degrees.
const Radian = 180 / math.Pi

// Position is a point with 0 <= Lon < 360 and -90 <= Lat <= 90.
type Position struct{ Lon, Lat float64 }

// At returns the position for a longitude from -360 to 720 and a latitude.
func At(lon, lat float64) Position {
	if lat == 0 {
		lat = 0 // drops the sign of -0, so that equal angles have equal bits
	}
	return Position{WrapLon(lon), lat}
}

// WrapLon brings a longitude from -360 to 720 into 0 <= lon < 360.
func WrapLon(lon float64) float64 {
	if lon <= 0 {
		lon += 360
	}
	if lon >= 360 {
		lon -= 360
	}
	return lon
}

// East is the arc from one longitude eastward to another.
func East(from, to float64) float64 {
	if to < from {
		return to - from + 360
	}
	return to - from
}

// Vector is a point on the unit sphere.
type Vector struct{ X, Y, Z float64 }

// Vector returns p on the unit sphere.
func (p Position) Vector() Vector {
	sinLon, cosLon := math.Sincos(p.Lon / Radian)
	sinLat, cosLat := math.Sincos(p.Lat / Radian)
	return Vector{cosLat * cosLon, cosLat * sinLon, sinLat}
}

// Position returns the direction of v.
func (v Vector) Position() Position {
	return At(math.Atan2(v.Y, v.X)*Radian, math.Atan2(v.Z, math.Hypot(v.X, v.Y))*Radian)
}

// Angle is the great-circle distance to w. Unlike an arccosine it keeps its
// precision for tiny angles.
func (v Vector) Angle(w Vector) float64 {
	x, y, z := v.Y*w.Z-v.Z*w.Y, v.Z*w.X-v.X*w.Z, v.X*w.Y-v.Y*w.X
	return math.Atan2(math.Sqrt(x*x+y*y+z*z), v.X*w.X+v.Y*w.Y+v.Z*w.Z) * Radian
}

// Distance is the great-circle distance between two positions.
func Distance(a, b Position) float64 { return a.Vector().Angle(b.Vector()) }

// LonReach is the most that longitude can change within radius of a point at
// latitude lat. It is 180 when the circle takes in a pole.
func LonReach(lat, radius float64) float64 {
	lat = math.Abs(lat)
	if lat+radius >= 90 {
		return 180
	}
	return math.Asin(min(1, math.Sin(radius/Radian)/math.Cos(lat/Radian))) * Radian
}
