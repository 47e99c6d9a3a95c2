package sky

import (
	"fmt"
	"math"
)

// Box is an area between two meridians and two parallels. LonMin > LonMax
// crosses longitude 0; the full circle is 0 to 360.
type Box struct {
	LonMin float64 `json:"lon_min"`
	LonMax float64 `json:"lon_max"`
	LatMin float64 `json:"lat_min"`
	LatMax float64 `json:"lat_max"`
}

// Width is the box's extent in longitude.
func (b Box) Width() float64 { return East(b.LonMin, b.LonMax) }

// Height is the box's extent in latitude.
func (b Box) Height() float64 { return b.LatMax - b.LatMin }

// GroundWidth is the box's east-west size on the sky, halfway up.
func (b Box) GroundWidth() float64 {
	return b.Width() * math.Cos((b.LatMin+b.LatMax)/2/Radian)
}

func (b Box) String() string {
	return fmt.Sprintf("lon %.6f to %.6f%s, lat %.6f to %.6f", b.LonMin, b.LonMax, b.WrapNote(), b.LatMin, b.LatMax)
}

// WrapNote follows the longitudes of a box that crosses 0, which would otherwise read as the arc that it leaves out.
func (b Box) WrapNote() string {
	if b.LonMin <= b.LonMax {
		return ""
	}
	return fmt.Sprintf(" (through 0, %.5g degrees wide)", b.Width())
}

// Area is in square degrees.
func (b Box) Area() float64 {
	// As a product, the difference of the sines keeps its digits in a small box.
	return b.Width() * Radian * 2 * math.Cos((b.LatMin+b.LatMax)/2/Radian) * math.Sin(b.Height()/2/Radian)
}

func (b Box) spansLon(lon float64) bool {
	if b.LonMin > b.LonMax {
		return lon >= b.LonMin || lon <= b.LonMax
	}
	return lon >= b.LonMin && lon <= b.LonMax
}

// Owns reports whether p belongs to b as a cell of region: min <= x < max,
// closed at the region's outer edge.
func (b Box) Owns(p Position, region Box) bool {
	return b.spansLon(p.Lon) && p.Lat >= b.LatMin && p.Lat <= b.LatMax &&
		(p.Lon != b.LonMax || b.LonMax == region.LonMax) &&
		(p.Lat != b.LatMax || b.LatMax == region.LatMax)
}

// LonGap is the arc from lon to the box's nearer meridian, or 0 between them.
func (b Box) LonGap(lon float64) float64 {
	if b.spansLon(lon) {
		return 0
	}
	return min(East(b.LonMax, lon), East(lon, b.LonMin))
}

// LatGap is the arc from lat to the box's nearer parallel, or 0 between them.
func (b Box) LatGap(lat float64) float64 { return max(0, b.LatMin-lat, lat-b.LatMax) }

// Distance is the great-circle distance from p to the nearest point of b.
func (b Box) Distance(p Position) float64 {
	gap := b.LonGap(p.Lon)
	if gap == 0 {
		return b.LatGap(p.Lat)
	}
	// The nearest point is on the nearer meridian: the foot of the
	// perpendicular if the edge holds it, or else one of the edge's ends.
	from := Position{gap, p.Lat}.Vector()
	if foot := math.Atan2(from.Z, from.X) * Radian; foot >= b.LatMin && foot <= b.LatMax {
		return math.Atan2(math.Abs(from.Y), math.Hypot(from.X, from.Z)) * Radian
	}
	return min(from.Angle(Position{0, b.LatMin}.Vector()), from.Angle(Position{0, b.LatMax}.Vector()))
}

// Grow widens the box on every side, up to the whole sphere.
func (b Box) Grow(lon, lat float64) Box {
	grown := Box{0, 360, max(-90, b.LatMin-lat), min(90, b.LatMax+lat)}
	if b.Width()+2*lon < 360 {
		grown.LonMin, grown.LonMax = WrapLon(b.LonMin-lon), WrapLon(b.LonMax+lon)
	}
	return grown
}

// Overlaps reports whether the closed boxes share a point.
func (b Box) Overlaps(other Box) bool {
	return b.LatMin <= other.LatMax && other.LatMin <= b.LatMax &&
		(b.spansLon(other.LonMin) || other.spansLon(b.LonMin))
}
