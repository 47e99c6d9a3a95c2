package sky_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/sky"
	"skyshard/internal/testkit"
)

func TestToICRSOnPublishedPositions(t *testing.T) {
	for name, c := range map[string]struct {
		frame       sky.Frame
		given, want sky.Position
	}{
		"B1950, from astropy":     {sky.FK4, sky.At(150, 2), sky.At(150.645123, 1.758129)},
		"the north galactic pole": {sky.Galactic, sky.At(0, 90), sky.At(192.85948, 27.12825)},
		"the galactic origin":     {sky.Galactic, sky.At(0, 0), sky.At(266.40499, -28.93617)},
		"the north ecliptic pole": {sky.Ecliptic, sky.At(0, 90), sky.At(270, 66.560719)},
		"the summer solstice":     {sky.Ecliptic, sky.At(90, 0), sky.At(90, 23.439281)},
	} {
		assert.Less(t, 3600*sky.Distance(c.want, c.frame.ToICRS(c.given, 0)), 0.1, name)
	}
	// The radio position of 3C 273, whose B1950 form has the epoch 1979.9.
	assert.Less(t, 3600*sky.Distance(sky.At(187.2779154, 2.0523883), sky.FK4.ToICRS(sky.At(186.638525, 2.3286917), 1979.9)), 0.1)
}

func TestToICRSAgreesWithAstropy(t *testing.T) {
	random, positions := testkit.Random(3), [][2]float64{{0, 90}, {0, -90}, {0, 0}, {359.9999999, 0}, {180, 89.72}}
	for range 5000 {
		lon, lat := testkit.Anywhere(random)
		positions = append(positions, [2]float64{lon, lat})
	}
	var answer map[string][][2]float64
	testkit.Oracle(t, "to_icrs", positions, &answer)
	for name, c := range map[string]struct {
		frame         sky.Frame
		epoch, arcsec float64
	}{
		"fk4": {sky.FK4, 0, 0.001}, "fk4 at 1983.5": {sky.FK4, 1983.5, 0.001},
		"galactic": {sky.Galactic, 0, 0.001}, "ecliptic": {sky.Ecliptic, 0, 0.001},
		"fk5": {sky.ICRS, 0, 0.033}, // FK5 J2000 is read as ICRS
	} {
		worst := 0.0
		for i, given := range positions {
			got, want := c.frame.ToICRS(sky.At(given[0], given[1]), c.epoch), answer[name][i]
			worst = max(worst, 3600*testkit.Haversine(got.Lon, got.Lat, want[0], want[1]))
		}
		t.Logf("%s: at most %.6f arcsec from astropy", name, worst)
		assert.Less(t, worst, c.arcsec, name)
	}
}
