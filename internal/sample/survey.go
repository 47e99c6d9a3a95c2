package sample

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"strconv"

	"skyshard/internal/healpix"
	"skyshard/internal/sky"
)

// A survey's source_id is built as Gaia's is: a HEALPix index, then a serial number.
const (
	sourceIDOrder = 12
	serialBits    = 35
)

// columnFamily is a run of like columns, named by a prefix and a number from 0.
type columnFamily struct {
	prefix      string
	columns     int
	appendValue func(to []byte, random *rand.Rand) []byte
}

func surveyFamilies() []columnFamily {
	counts := poisson(30)
	return []columnFamily{
		{"astro", 8, func(to []byte, random *rand.Rand) []byte {
			return appendShortest(to, 5*random.NormFloat64(), 64)
		}},
		{"phot", 24, func(to []byte, random *rand.Rand) []byte {
			return appendShortest(to, 17+2*random.NormFloat64(), 32)
		}},
		{"rare", 12, func(to []byte, random *rand.Rand) []byte {
			if random.Float64() >= 0.15 {
				return append(to, ',')
			}
			return appendShortest(to, 30*random.NormFloat64(), 32)
		}},
		{"count", 9, func(to []byte, random *rand.Rand) []byte {
			count, _ := counts.quantile(random.Float64())
			return appendInt(to, int64(count))
		}},
		{"flag", 3, func(to []byte, random *rand.Rand) []byte {
			return append(strconv.AppendBool(to, random.Float64() < 0.1), ',')
		}},
	}
}

// survey needs no sorting to be in sky order. The nested HEALPix curve is cut into
// as many stretches of equal probability as there are rows, and row i falls at
// random in the i-th. So neighbours are spaced more evenly than independent stars.
// As in a release sorted by source_id, rows within one of its pixels are in no sky order.
func survey(rows int64) shape {
	header, families := "source_id,ra,dec,designation", surveyFamilies()
	for _, family := range families {
		for i := range family.columns {
			header += fmt.Sprintf(",%s%d", family.prefix, i)
		}
	}
	stars, serialWidth := surveySky(), min(bits.Len64(uint64(rows)), serialBits)
	return shape{header + "\n", 187_500, func(to []byte, id int64, random *rand.Rand) []byte {
		pixel := stars.pixelAt((float64(id) + random.Float64()) / float64(rows))
		sourceID, p := pixel.Index<<serialBits|scramble(id, serialWidth), anywhereIn(pixel, random)
		to = appendShortest(appendShortest(appendInt(to, sourceID), p.Lon, 64), p.Lat, 64)
		to = appendInt(append(to, "SRV "...), sourceID)
		for _, family := range families {
			for range family.columns {
				to = family.appendValue(to, random)
			}
		}
		return endRow(to)
	}}
}

func anywhereIn(pixel healpix.Pixel, random *rand.Rand) sky.Position {
	children := int64(1) << (2 * (healpix.MaxOrder - pixel.Order))
	return healpix.Pixel{Order: healpix.MaxOrder, Index: pixel.Index*children + random.Int64N(children)}.Centre()
}

// appendShortest writes the fewest digits that read back as the same float of bitSize bits.
func appendShortest(to []byte, value float64, bitSize int) []byte {
	return append(strconv.AppendFloat(to, value, 'f', -1, bitSize), ',')
}

// scramble permutes the numbers of width bits, so that serial numbers stay
// distinct but do not compress as a sequence would.
func scramble(number int64, width int) int64 {
	value, mask := uint64(number), uint64(1)<<width-1
	for range 2 {
		value = value * 0x9e3779b97f4a7c15 & mask
		value ^= value >> (width/2 + 1)
	}
	return int64(value)
}

// densityOrder has pixels of half a degree, well below the plane's thickness.
const densityOrder = 7

// skyDensity is a distribution over the pixels of densityOrder, and even within each.
type skyDensity struct{ pixels distribution }

// surveySky has half of its stars spread evenly, and half around a great circle
// that is tilted as the Milky Way is.
func surveySky() skyDensity {
	const sigma = 4 / sky.Radian
	weights := make([]float64, 12<<(2*densityOrder))
	for i := range weights {
		p := healpix.Pixel{Order: densityOrder, Index: int64(i)}.Centre()
		lat := p.Lat / sky.Radian
		offset := (lat - math.Atan(1.9*math.Sin((p.Lon-283)/sky.Radian))) / sigma
		// Both are per steradian. The plane is even in longitude and normal in latitude.
		even := 1 / (4 * math.Pi)
		plane := math.Exp(-offset*offset/2) / (sigma * math.Sqrt(2*math.Pi)) / (2 * math.Pi * math.Cos(lat))
		weights[i] = even + plane
	}
	return skyDensity{newDistribution(weights)}
}

// pixelAt returns the pixel of sourceIDOrder that has this share of the stars before it in nested order.
func (s skyDensity) pixelAt(share float64) healpix.Pixel {
	const children = 1 << (2 * (sourceIDOrder - densityOrder))
	parent, within := s.pixels.quantile(share)
	return healpix.Pixel{Order: sourceIDOrder, Index: int64(parent)*children + min(int64(within*children), children-1)}
}
