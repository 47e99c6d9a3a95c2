package sky_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/sky"
	"skyshard/internal/testkit"
)

func TestBoxDistanceEqualsASearchAlongItsEdges(t *testing.T) {
	random := testkit.Random(1)
	for range 3000 {
		lon, lat := testkit.Anywhere(random)
		size := math.Pow(10, 2.5-4*random.Float64())
		box := sky.Box{LonMin: lon, LonMax: sky.WrapLon(lon + size), LatMin: max(-90, lat-size/2), LatMax: min(90, lat+size/3)}
		p := sky.At(testkit.Anywhere(random))
		want := testkit.DistanceToEdges(p.Lon, p.Lat, box.LonMin, box.LonMax, box.LatMin, box.LatMax)
		if box.Owns(p, box) {
			want = 0
		}
		require.InDelta(t, want, box.Distance(p), 1e-6, "%v to %v", p, box)
		reach := sky.Margin{Degrees: want + 1e-5}.Around(box)
		require.True(t, reach.Holds(p), "%v to %v", p, box)
		require.True(t, reach.Bounds().Overlaps(sky.Box{LonMin: p.Lon, LonMax: p.Lon, LatMin: p.Lat, LatMax: p.Lat}))
	}
}

func TestRegionIsTheShortestArc(t *testing.T) {
	for name, c := range map[string]struct {
		lons     []float64
		from, to float64
	}{
		"one position":   {[]float64{12.5, 12.5}, 12.5, 12.5},
		"astride 0":      {[]float64{358, 0, 5, 359.9}, 358, 5},
		"astride 180":    {[]float64{175, 180, 183}, 175, 183},
		"360 is 0":       {[]float64{350, 360}, 350, 0},
		"negative":       {[]float64{-10, 10}, 350, 10},
		"wider than 180": {[]float64{10, 100, 190, 280, 340}, 100, 10},
	} {
		var extent sky.Extent
		for _, lon := range c.lons {
			extent.Add(sky.At(lon, 90))
		}
		assert.Equal(t, sky.Box{LonMin: c.from, LonMax: c.to, LatMin: 90, LatMax: 90}, extent.Region(), name)
	}
}

func TestMergedExtentsFindTheWidestGap(t *testing.T) {
	for seed := range 50 {
		random := testkit.Random(seed)
		var parts [3]sky.Extent
		var lons []float64
		for range 1 + random.IntN(2000) {
			p := sky.At(testkit.Anywhere(random))
			lons = append(lons, p.Lon)
			parts[random.IntN(3)].Add(p)
		}
		var all sky.Extent
		for _, part := range parts {
			all.Merge(part)
		}
		slices.Sort(lons)
		widest := lons[0] + 360 - lons[len(lons)-1]
		for i := range lons[1:] {
			widest = max(widest, lons[i+1]-lons[i])
		}
		assert.InDelta(t, 360-widest, all.Region().Width(), 1e-9)
	}
}

func TestAGaplessSkyIsTheFullCircle(t *testing.T) {
	var extent sky.Extent
	for i := range 7200 {
		extent.Add(sky.At(float64(i)/20+0.01, 0))
	}
	assert.Equal(t, sky.Box{LonMax: 360}, extent.Region())
}

func TestParseMargin(t *testing.T) {
	for text, want := range map[string]sky.Margin{
		"0": {}, "0.1deg": {Degrees: 0.1}, "1arcmin": {Degrees: 1.0 / 60}, "5 ARCSEC": {Degrees: 5.0 / 3600}, "1e-3deg": {Degrees: 0.001}, "5%": {Percent: 5},
	} {
		got, err := sky.ParseMargin(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
		again, err := sky.ParseMargin(got.String())
		require.NoError(t, err, text)
		assert.Equal(t, want, again, text)
	}
	for _, text := range []string{"", "1", "-1deg", "1 parsec", "nandeg", "181deg", "-5%", "nan%", "1,5deg"} {
		_, err := sky.ParseMargin(text)
		assert.Error(t, err, text)
	}
}

func TestFramesOnTheGalacticCentre(t *testing.T) {
	centre := sky.At(266.41683, -29.00781)
	assert.Less(t, sky.Distance(sky.At(266.8517262, -5.6076787), sky.Ecliptic.FromICRS(centre))*3600, 0.1)
	assert.Less(t, sky.Distance(sky.At(359.9442546, -0.0461622), sky.Galactic.FromICRS(centre))*3600, 0.1)
}

func TestFramesAgreeWithAstropy(t *testing.T) {
	random, positions := testkit.Random(2), [][2]float64{{0, 90}, {0, -90}, {192.85948, 27.12825}, {270, 66.56072}}
	for range 5000 {
		lon, lat := testkit.Anywhere(random)
		positions = append(positions, [2]float64{lon, lat})
	}
	var answer map[sky.Frame][][2]float64
	testkit.Oracle(t, "frames", positions, &answer)
	for _, frame := range []sky.Frame{sky.Ecliptic, sky.Galactic} {
		worst := 0.0
		for i, icrs := range positions {
			got, want := frame.FromICRS(sky.At(icrs[0], icrs[1])), answer[frame][i]
			worst = max(worst, 3600*testkit.Haversine(got.Lon, got.Lat, want[0], want[1]))
		}
		t.Logf("%s: at most %.4f arcsec from astropy", frame, worst)
		assert.Less(t, worst, 0.1, frame)
	}
}

func FuzzParseMargin(f *testing.F) {
	for _, seed := range []string{"1arcmin", "5%", "1e-3 rad", "0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if margin, err := sky.ParseMargin(text); err == nil {
			again, err := sky.ParseMargin(margin.String())
			require.NoError(t, err)
			require.Equal(t, margin, again)
		}
	})
}
