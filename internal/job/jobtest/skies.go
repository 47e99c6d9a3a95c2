package jobtest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"skyshard/internal/testkit"
)

// Star is one row of a test catalogue. Its id is its index.
type Star struct {
	RA, Dec float64
	Note    string
}

// Header is the first line of a test catalogue.
const Header = "id,ra,dec,note\n"

// Line is the star's row of CSV.
func (s Star) Line(id int) string { return fmt.Sprintf("%d,%v,%v,%s\n", id, s.RA, s.Dec, s.Note) }

// CSV spells out stars whose ids start at first.
func CSV(stars []Star, first int) string {
	var content strings.Builder
	content.WriteString(Header)
	for i, star := range stars {
		content.WriteString(star.Line(first + i))
	}
	return content.String()
}

// Sky makes the position of one star, and may change its note.
type Sky struct {
	Name string
	// Size is the scale of its features, in degrees.
	Size float64
	star func(random *rand.Rand, i int) Star
}

// Stars returns count stars.
func (s Sky) Stars(random *rand.Rand, count int) []Star {
	stars := make([]Star, count)
	for i := range stars {
		stars[i] = s.star(random, i)
		if stars[i].Note == "" {
			stars[i].Note = "n" + strings.Repeat("x", random.IntN(20))
		}
	}
	return stars
}

func around(random *rand.Rand, ra, dec, spread float64) Star {
	return Star{RA: math.Mod(ra+spread*random.NormFloat64()+720, 360), Dec: max(-90, min(90, dec+spread*random.NormFloat64()))}
}

func anywhere(random *rand.Rand, _ int) Star {
	ra, dec := testkit.Anywhere(random)
	return Star{RA: ra, Dec: dec}
}

// WholeSky is stars spread evenly.
var WholeSky = Sky{"whole sky", 60, anywhere}

// Skies are distributions on which partitioners have gone wrong.
var Skies = []Sky{
	WholeSky,
	{"astride RA 0", 2, func(random *rand.Rand, _ int) Star { return around(random, 0, 3, 2) }},
	{"astride RA 180", 2, func(random *rand.Rand, _ int) Star { return around(random, 180, -70, 2) }},
	{"polar cap", 1, func(random *rand.Rand, _ int) Star {
		return Star{RA: 360 * random.Float64(), Dec: 90 - random.ExpFloat64()}
	}},
	{"a pile at one position", 1, func(random *rand.Rand, i int) Star { return around(random, 33, 33, float64(i%2)) }},
	{"a pile at Dec -90", 1, func(random *rand.Rand, i int) Star {
		return Star{RA: float64(i % 3 / 2 * random.IntN(360)), Dec: -90 + float64(i%4/3)*random.ExpFloat64()}
	}},
	{"close pairs over the pole and RA 0", 100.0 / 3600, func(random *rand.Rand, i int) Star {
		if pairs := []Star{{RA: 0, Dec: 89.9995}, {RA: 180, Dec: 89.9995}, {RA: 359.9995}, {RA: 0.0005}}; i < len(pairs) {
			return pairs[i]
		}
		return anywhere(random, i)
	}},
	{"short rows here and long rows there", 3, func(random *rand.Rand, i int) Star {
		star := around(random, 100, 0, 3)
		if i%10 == 0 {
			star = around(random, 130, 10, 3)
			star.Note = strings.Repeat("long ", 1000) + "row"
		}
		return star
	}},
	{"a lattice, with stars on every cut", 3, func(random *rand.Rand, _ int) Star {
		return Star{RA: float64((355 + random.IntN(11)) % 360), Dec: float64(random.IntN(11) - 5)}
	}},
	{"one meridian, with quoted newlines", 10, func(random *rand.Rand, i int) Star {
		return Star{RA: 10, Dec: 20 * random.Float64(), Note: `"a, ""b""` + strings.Repeat("\n7,1.5,2.5,decoy", i%4) + `"`}
	}},
	{"one position", 1, func(*rand.Rand, int) Star { return Star{RA: 359.5, Dec: -12} }},
}
