package sky

import "math"

// An Extent keeps the extremes within each tenth of a degree of longitude.
// That is enough to find, exactly, any gap wider than a tenth of a degree, and
// two extents merge without their points.
const (
	slicesPerDegree = 10
	slices          = 360 * slicesPerDegree
)

// Extent is the mergeable bounds of a set of positions. Its zero value is empty.
type Extent struct {
	// Slices is nil, or the lowest and highest longitude seen in each slice.
	Slices         [][2]float64
	LatMin, LatMax float64
}

func (e *Extent) allocate() {
	e.Slices = make([][2]float64, slices)
	for i := range e.Slices {
		e.Slices[i] = [2]float64{512, -1}
	}
	e.LatMin, e.LatMax = math.Inf(1), math.Inf(-1)
}

// Add takes in one position.
func (e *Extent) Add(p Position) {
	if e.Slices == nil {
		e.allocate()
	}
	slice := &e.Slices[min(int(p.Lon*slicesPerDegree), slices-1)]
	if p.Lon < slice[0] {
		slice[0] = p.Lon
	}
	if p.Lon > slice[1] {
		slice[1] = p.Lon
	}
	if p.Lat < e.LatMin {
		e.LatMin = p.Lat
	}
	if p.Lat > e.LatMax {
		e.LatMax = p.Lat
	}
}

// Merge takes in every position of other.
func (e *Extent) Merge(other Extent) {
	for _, slice := range other.occupied() {
		e.Add(Position{slice[0], other.LatMin})
		e.Add(Position{slice[1], other.LatMax})
	}
}

func (e *Extent) occupied() (occupied [][2]float64) {
	for _, slice := range e.Slices {
		if slice[0] <= slice[1] {
			occupied = append(occupied, slice)
		}
	}
	return occupied
}

// Extremes is the lowest and highest value of each coordinate.
func (e *Extent) Extremes() Box {
	occupied := e.occupied()
	if len(occupied) == 0 {
		return Box{}
	}
	return Box{occupied[0][0], occupied[len(occupied)-1][1], e.LatMin, e.LatMax}
}

// Region is the box on the shortest longitude arc that covers the positions.
// With no gap of a tenth of a degree, that is the full circle.
func (e *Extent) Region() Box {
	region := e.Extremes()
	widest := region.LonMin + 360 - region.LonMax
	occupied := e.occupied()
	for i := 1; i < len(occupied); i++ {
		if gap := occupied[i][0] - occupied[i-1][1]; gap > widest {
			widest, region.LonMin, region.LonMax = gap, occupied[i][0], occupied[i-1][1]
		}
	}
	if widest < 1.0/slicesPerDegree {
		region.LonMin, region.LonMax = 0, 360
	}
	return region
}
