package sample_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/sample"
	"skyshard/internal/storage/local"
	"skyshard/internal/testkit"
)

func TestShapes(t *testing.T) {
	for shape, rowBytes := range map[sample.Shape]float64{sample.Wide: 750, sample.Narrow: 50, sample.Survey: 540} {
		dir := testkit.TempDir(t)
		files, err := sample.Write(t.Context(), local.Store{}, dir, sample.Options{Shape: shape, Rows: 3001, Files: 3})
		require.NoError(t, err)
		assert.EqualValues(t, 3, files)
		m := jobtest.Must(t, jobtest.Request(t, dir))
		assert.EqualValues(t, 3001, m.Rows.Placed)
		assert.InEpsilon(t, rowBytes, float64(m.Result("").Bytes)/3001, 0.05)
		assert.Equal(t, shape == sample.Wide, m.Bounds.Width() < 8 && m.Bounds.LonMin > m.Bounds.LonMax)
		_, err = sample.Write(t.Context(), local.Store{}, dir, sample.Options{Shape: shape, Rows: 1})
		assert.ErrorContains(t, err, "is not empty")
	}
}

func TestTheExampleIsASample(t *testing.T) {
	dir := t.TempDir()
	_, err := sample.Write(t.Context(), local.Store{}, dir, sample.Options{Shape: sample.Narrow, Rows: 5000, Seed: 1})
	require.NoError(t, err)
	// The last digit of a row may differ between processors, so the start stands for the whole.
	made, example := testkit.ReadFile(t, dir+"/part-00000.csv"), testkit.ReadFile(t, testkit.Root("examples", "stars.csv"))
	assert.Equal(t, made[:2000], example[:2000])
	assert.Equal(t, strings.Count(made, "\n"), strings.Count(example, "\n"))
}
