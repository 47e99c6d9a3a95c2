package sample_test

import (
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/healpix"
	"skyshard/internal/sample"
	"skyshard/internal/sky"
	"skyshard/internal/storage/local"
	"skyshard/internal/testkit"
)

// surveyColumns writes a survey and returns each column's fields, across the files in order.
func surveyColumns(t *testing.T, options sample.Options) map[string][]string {
	dir := t.TempDir()
	options.Shape = sample.Survey
	_, err := sample.Write(t.Context(), local.Store{}, dir, options)
	require.NoError(t, err)
	paths, err := filepath.Glob(filepath.Join(dir, "*.csv"))
	require.NoError(t, err)
	columns := map[string][]string{}
	for _, path := range paths {
		lines := strings.Split(strings.TrimSuffix(testkit.ReadFile(t, path), "\n"), "\n")
		names := strings.Split(lines[0], ",")
		for _, line := range lines[1:] {
			fields := strings.Split(line, ",")
			require.Len(t, fields, 60)
			for i, field := range fields {
				columns[names[i]] = append(columns[names[i]], field)
			}
		}
	}
	require.Len(t, columns, 60)
	return columns
}

// numbers leaves out the gaps, and requires the shortest spelling of a float of bitSize bits.
func numbers(t *testing.T, fields []string, bitSize int) (values []float64) {
	for _, field := range fields {
		if field == "" {
			continue
		}
		value, err := strconv.ParseFloat(field, bitSize)
		require.NoError(t, err)
		require.Equal(t, strconv.FormatFloat(value, 'f', -1, bitSize), field)
		values = append(values, value)
	}
	return values
}

func TestASurveyIsInSkyOrderWithDistinctIDs(t *testing.T) {
	for _, rows := range []int64{1, 2, 4096, 10_001} {
		columns := surveyColumns(t, sample.Options{Rows: rows, Files: 7, Seed: 3})
		ra, dec := numbers(t, columns["ra"], 64), numbers(t, columns["dec"], 64)
		var indexes []int64
		serials := map[int64]bool{}
		for row, field := range columns["source_id"] {
			id, err := strconv.ParseInt(field, 10, 64)
			require.NoError(t, err)
			index := healpix.Index29(sky.At(ra[row], dec[row])) >> (2 * (healpix.MaxOrder - 12))
			require.Equal(t, index, id>>35)
			require.Equal(t, "SRV "+field, columns["designation"][row])
			indexes, serials[id&(1<<35-1)] = append(indexes, index), true
		}
		assert.True(t, slices.IsSorted(indexes))
		assert.Len(t, serials, int(rows))
	}
}

func TestHalfOfASurveyLiesAlongAPlane(t *testing.T) {
	const rows = 20_000
	columns := surveyColumns(t, sample.Options{Rows: rows, Seed: 1})
	dec := numbers(t, columns["dec"], 64)
	var inPlane, polar, evenShareInPlane float64
	for row, ra := range numbers(t, columns["ra"], 64) {
		if math.Abs(dec[row]-planeLatitude(ra)*sky.Radian) < 4 {
			inPlane++
		}
		if math.Abs(dec[row]) > 75 {
			polar++
		}
	}
	for ra := range 360 {
		evenShareInPlane += math.Cos(planeLatitude(float64(ra))) * math.Sin(4/sky.Radian) / 360
	}
	const withinOneSigma = 0.6827
	assert.InDelta(t, (withinOneSigma+evenShareInPlane)/2, inPlane/rows, 0.01)
	assert.InDelta(t, (1-math.Sin(75/sky.Radian))/2, polar/rows, 0.002)
}

func planeLatitude(ra float64) (radians float64) {
	return math.Atan(1.9 * math.Sin((ra-283)/sky.Radian))
}

func TestASurveysValuesFollowTheirDistributions(t *testing.T) {
	const rows = 20_000
	columns := surveyColumns(t, sample.Options{Rows: rows, Seed: 1})
	for name, want := range map[string]struct {
		bitSize             int
		filled, mean, sigma float64
	}{
		"astro7": {64, 1, 0, 5},
		"phot23": {32, 1, 17, 2},
		"rare11": {32, 0.15, 0, 30},
		"count8": {64, 1, 30, math.Sqrt(30)},
	} {
		values := numbers(t, columns[name], want.bitSize)
		var sum, squares float64
		for _, value := range values {
			sum, squares = sum+value, squares+(value-want.mean)*(value-want.mean)
		}
		n := float64(len(values))
		assert.InEpsilon(t, want.filled, n/rows, 0.07, name)
		assert.InDelta(t, want.mean, sum/n, 4*want.sigma/math.Sqrt(n), name)
		assert.InEpsilon(t, want.sigma, math.Sqrt(squares/n), 0.05, name)
	}
	flags := map[string]float64{}
	for _, field := range columns["flag2"] {
		flags[field]++
	}
	assert.InDeltaMapValues(t, map[string]float64{"true": 0.1 * rows, "false": 0.9 * rows}, flags, 0.01*rows)
}

func TestASurveyDependsOnItsSeedButNotItsFiles(t *testing.T) {
	whole := surveyColumns(t, sample.Options{Rows: 500, Files: 1, Seed: 1})
	assert.Equal(t, whole, surveyColumns(t, sample.Options{Rows: 500, Files: 9, Seed: 1}))
	other := surveyColumns(t, sample.Options{Rows: 500, Files: 1, Seed: 2})
	assert.NotEqual(t, whole["ra"], other["ra"])
	assert.NotEqual(t, whole["phot0"], other["phot0"])
}
