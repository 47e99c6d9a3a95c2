package healpix_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/healpix"
	"skyshard/internal/sky"
	"skyshard/internal/testkit"
)

type healpy struct {
	Indexes  [][]int64
	Outlines [][][3]float64
}

func ask(t *testing.T, positions [][2]float64, pixels []healpix.Pixel, steps int) (answer healpy) {
	testkit.Oracle(t, "pixels", map[string]any{"positions": positions, "pixels": append([]healpix.Pixel{}, pixels...), "steps": steps}, &answer)
	return answer
}

func TestIndexesEqualHealpysAtEveryOrder(t *testing.T) {
	var positions [][2]float64
	seam := math.Asin(2.0/3) * sky.Radian
	for _, lat := range []float64{0, 1e-9, 19.47122063449069, 30, seam - 1e-9, seam, seam + 1e-9, 60, 89.4, 89.5, 89.9999999, 90} {
		for lon := 0.0; lon < 360; lon += 22.5 {
			for _, nudge := range []float64{0, 1e-9, 360 - 1e-9} {
				positions = append(positions, [2]float64{math.Mod(lon+nudge, 360), lat}, [2]float64{math.Mod(lon+nudge, 360), -lat})
			}
		}
	}
	random := testkit.Random(1)
	for range 20000 {
		lon, lat := testkit.Anywhere(random)
		positions = append(positions, [2]float64{lon, lat})
	}
	for order, want := range ask(t, positions, nil, 1).Indexes {
		wrong := 0
		for i, p := range positions {
			if got := healpix.Index29(sky.At(p[0], p[1])) >> (2 * (29 - order)); got != want[i] {
				wrong++
				if wrong < 4 {
					t.Errorf("order %d, %v: %d, but healpy gives %d", order, p, got, want[i])
				}
			}
		}
	}
}

func somePixels() (pixels []healpix.Pixel) {
	random := testkit.Random(2)
	for _, order := range []int{0, 1, 3, 8, 16} {
		for _, p := range []sky.Position{{Lon: 1, Lat: 90}, {Lon: 200, Lat: -90}, {}, {Lon: 90, Lat: 41.8104}, {Lon: 0, Lat: 70}, sky.At(testkit.Anywhere(random))} {
			pixels = append(pixels, healpix.Pixel{Order: order, Index: healpix.Index29(p) >> (2 * (29 - order))})
		}
	}
	return pixels
}

func TestDistancesToPixelsEqualBruteForceOnHealpysOutlines(t *testing.T) {
	pixels, random := somePixels(), testkit.Random(3)
	for i, outline := range ask(t, [][2]float64{{0, 0}}, pixels, 1024).Outlines {
		pixel, edge := pixels[i], make([]sky.Vector, len(outline))
		bounds := pixel.Bounds().Grow(1e-7, 1e-7)
		for k, v := range outline {
			edge[k] = sky.Vector{X: v[0], Y: v[1], Z: v[2]}
			require.Less(t, edge[k].Angle(pixel.Centre().Vector()), pixel.Radius(), pixel)
			require.Less(t, bounds.Distance(edge[k].Position()), 1e-7, pixel)
		}
		spacing := pixel.Radius() / 1024
		for k := range 100 {
			// Half of the points are near a corner.
			near, scale := edge[k%4*1024+k/50*random.IntN(1024)], pixel.Radius()/sky.Radian*0.2
			from := sky.Vector{X: near.X + scale*random.NormFloat64(), Y: near.Y + scale*random.NormFloat64(), Z: near.Z + scale*random.NormFloat64()}.Position()
			distance := 180.0
			for _, v := range edge {
				distance = min(distance, v.Angle(from.Vector()))
			}
			if index := healpix.Index29(from); pixel.Contains(index) {
				require.LessOrEqual(t, pixel.Clearance(index), distance, "%v in %v", from, pixel)
			} else if distance > 20*spacing {
				require.True(t, pixel.Within(from.Vector(), distance), "%v to %v", from, pixel)
				require.False(t, pixel.Within(from.Vector(), distance/1.01), "%v to %v", from, pixel)
			}
		}
	}
}

func TestAPixelContainsItsCentreAndItsChildrens(t *testing.T) {
	for _, pixel := range somePixels() {
		assert.True(t, pixel.IsValid())
		for i := range 4 {
			index := healpix.Index29(pixel.Child(i).Centre())
			assert.True(t, pixel.Contains(index) && pixel.Child(i).Contains(index) && !pixel.Child(i^1).Contains(index), pixel)
		}
	}
}
