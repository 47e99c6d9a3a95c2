package sample

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"skyshard/internal/sky"
)

func appendInt(to []byte, value int64) []byte { return append(strconv.AppendInt(to, value, 10), ',') }

// appendFixed is much quicker than formatting a float.
func appendFixed(to []byte, value float64, decimals int) []byte {
	if value < 0 {
		to, value = append(to, '-'), -value
	}
	whole, fraction := math.Modf(value)
	to = strconv.AppendInt(to, int64(whole), 10)
	point, scale := len(to), math.Pow10(decimals)
	to = strconv.AppendInt(to, int64(scale)+min(int64(fraction*scale), int64(scale)-1), 10)
	to[point] = '.' // over the 1 that kept the leading zeros
	return append(to, ',')
}

func endRow(row []byte) []byte { return append(row[:len(row)-1], '\n') }

func narrow() shape {
	return shape{"id,ra,dec,parallax,mag\n", 625_000, func(to []byte, id int64, random *rand.Rand) []byte {
		p := sky.At(360*random.Float64(), math.Asin(2*random.Float64()-1)*sky.Radian)
		switch kind := random.Float64(); {
		case kind < 0.05:
			p = sky.At(80.9+1.5*random.NormFloat64(), -69.8+0.5*random.NormFloat64())
		case kind < 0.6:
			// A band around a great circle, tilted as the Milky Way is.
			v := sky.At(p.Lon, 5*random.NormFloat64()).Vector()
			sin, cos := math.Sincos(62.9 / sky.Radian)
			p = sky.Vector{X: v.X, Y: cos*v.Y - sin*v.Z, Z: sin*v.Y + cos*v.Z}.Position()
			p = sky.At(p.Lon+282.9, p.Lat)
		}
		to = appendFixed(appendFixed(appendInt(to, 1e9+id), p.Lon, 8), p.Lat, 8)
		return endRow(appendFixed(appendFixed(to, random.ExpFloat64(), 5), 21-2*random.ExpFloat64(), 4))
	}}
}

// wideColumns is the width of a survey's table of detections.
const wideColumns = 107

func wide(seed uint64) shape {
	patch := sky.Box{LonMin: 357.9, LonMax: 5.1, LatMin: -6.9, LatMax: 6.4}
	anywhere := func(random *rand.Rand) sky.Position {
		return sky.At(patch.LonMin+patch.Width()*random.Float64(), patch.LatMin+patch.Height()*random.Float64())
	}
	clumps, random := make([]sky.Position, 40), rand.New(rand.NewPCG(seed, 0))
	for i := range clumps {
		clumps[i] = anywhere(random)
	}
	header := "sourceId,exposureId,filterId,objectId,movingObjectId,procHistoryId,ra,raSigma,raSigmaWcs,decl"
	for i := 11; i <= wideColumns; i++ {
		header += fmt.Sprintf(",m%d", i)
	}
	return shape{header + "\n", 100_000, func(to []byte, id int64, random *rand.Rand) []byte {
		clump := clumps[random.IntN(len(clumps))]
		p := sky.At(clump.Lon+0.25*random.NormFloat64(), clump.Lat+0.25*random.NormFloat64())
		if random.Float64() < 0.3 || !patch.Owns(p, patch) {
			p = anywhere(random)
		}
		to = appendInt(appendInt(appendInt(to, 29710725217517768+id), 453349688988+id/300), random.Int64N(6))
		to = append(appendInt(to, 433327840000000+random.Int64N(1e6)), "NULL,0,"...)
		to = appendFixed(append(appendFixed(appendFixed(to, p.Lon, 14), random.Float64()/1e3, 10), "0,"...), p.Lat, 15)
		for i := 11; i <= wideColumns; i++ {
			switch i % 10 {
			case 1:
				to = appendFixed(to, 2000*random.Float64(), 12)
			case 3, 5:
				to = appendFixed(to, 20*random.Float64(), 5)
			case 7:
				to = appendInt(to, random.Int64N(130))
			default:
				to = append(to, "NULL,"...)
			}
		}
		return endRow(to)
	}}
}
