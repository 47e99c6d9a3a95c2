package testkit

import (
	"math"
	"math/rand/v2"
)

// The geometry here shares no code or method with internal/sky, so that it can check it.

const radians = math.Pi / 180

// Random returns a seeded generator.
func Random(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// Anywhere returns a point drawn evenly from the sphere.
func Anywhere(random *rand.Rand) (lon, lat float64) {
	return 360 * random.Float64(), math.Asin(2*random.Float64()-1) / radians
}

// Haversine is the great-circle distance, in degrees.
func Haversine(lon1, lat1, lon2, lat2 float64) float64 {
	across, along := math.Sin((lat2-lat1)*radians/2), math.Sin((lon2-lon1)*radians/2)
	return 2 * math.Asin(min(1, math.Sqrt(across*across+math.Cos(lat1*radians)*math.Cos(lat2*radians)*along*along))) / radians
}

// DistanceToEdges is the distance from a point to the outline of a box, found
// by searching along each edge.
func DistanceToEdges(lon, lat, lonMin, lonMax, latMin, latMax float64) float64 {
	width := lonMax - lonMin
	if width < 0 {
		width += 360
	}
	least := 180.0
	for _, edge := range [][4]float64{{lonMin, latMin, width, 0}, {lonMin, latMax, width, 0}, {lonMin, latMin, 0, latMax - latMin}, {lonMax, latMin, 0, latMax - latMin}} {
		at := func(t float64) float64 { return Haversine(lon, lat, edge[0]+t*edge[2], edge[1]+t*edge[3]) }
		// On a circle the distance has one dip, which may lie across the edge's ends, so each quarter is searched.
		for quarter := range 4 {
			low, high := float64(quarter)/4, float64(quarter+1)/4
			least = min(least, at(low), at(high))
			for range 56 {
				if third := (high - low) / 3; at(low+third) < at(high-third) {
					high -= third
				} else {
					low += third
				}
			}
			least = min(least, at(low))
		}
	}
	return least
}
