package planning_test

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/job/planning"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

func planFor(t *testing.T, store storage.Store, request spec.Spec) *planning.Plan {
	stage, err := jobtest.Attempt(t, store, request).Planning(t.Context())
	require.NoError(t, err)
	result, err := stage.Result(t.Context())
	require.NoError(t, err)
	return result
}

func TestAPlansCountsAreExactAndFitTheCap(t *testing.T) {
	stars := jobtest.WholeSky.Stars(testkit.Random(1), 2000)
	request := jobtest.Stars(t, stars)
	request.Settings.Grid, request.Settings.MaxRows, request.RangeBytes = [2]int{2, 1}, 70, 9000
	p := planFor(t, router.New(), request)
	require.Greater(t, len(p.Counts), 2000/70)
	var total plan.Load
	for index, cell := range p.Layout.Cells() {
		var want plan.Load
		for id, star := range stars {
			inLon := sky.East(cell.Bounds.LonMin, star.RA) <= cell.Bounds.Width()
			if inLon && star.Dec >= cell.Bounds.LatMin && star.Dec <= cell.Bounds.LatMax {
				want.Add(len(star.Line(id)))
			}
		}
		// A cut passes through a star, which is in the box on either side but counted once.
		assert.InDelta(t, want.Rows, p.Counts[index].Own.Rows, 2, cell.Name)
		assert.False(t, p.IsOverCap(index), cell.Name)
		total = total.Plus(p.Counts[index].Own)
	}
	assert.Equal(t, plan.Load{Rows: 2000, Bytes: int64(len(jobtest.CSV(stars, 0)) - len(jobtest.Header))}, total)
}

func TestPlanningTextReadsOnlyTheIndexes(t *testing.T) {
	request := jobtest.Stars(t, jobtest.WholeSky.Stars(testkit.Random(1), 500))
	request.Settings.MaxRows = 70
	scanned := false
	attempt := jobtest.Attempt(t, storagetest.Hooked{Store: router.New(), Hook: func(op, location string, call func() error) error {
		assert.False(t, scanned && location == request.Inputs[0], op)
		return call()
	}}, request)
	stage, err := attempt.Planning(t.Context())
	require.NoError(t, err)
	scanned = true
	p, err := stage.Result(t.Context())
	require.NoError(t, err)
	assert.Greater(t, len(p.Counts), 500/70)
}

func TestAPreviewOfTextIsWhatTheRunThenWrites(t *testing.T) {
	request := jobtest.Stars(t, jobtest.Skies[1].Stars(testkit.Random(1), 800))
	request.Settings.MaxSize, request.Settings.Margin, request.Settings.MarginFiles = 5000, sky.Margin{Degrees: 0.1}, true
	preview := planFor(t, router.New(), request).Preview()
	written := jobtest.Must(t, request).Result("")
	assert.Equal(t, []any{written.Rows, written.Cells, written.Files, written.Bytes}, []any{preview.Rows, preview.Cells, preview.Files, preview.Bytes})
}

func TestAPlanMadeByRegionsFitsAndDoesNotDependOnRanges(t *testing.T) {
	for index, kind := range jobtest.Skies {
		if strings.Contains(kind.Name, "Dec -90") {
			continue // every cell would have the pile in its margin, in thousands of files
		}
		t.Run(kind.Name, func(t *testing.T) {
			t.Parallel()
			request := jobtest.Elsewhere(t, jobtest.Stars(t, kind.Stars(testkit.Random(index), 2500)))
			s := &request.Settings
			s.MaxRows, s.Margin, s.Format = 20, sky.Margin{Degrees: kind.Size / 300}, []spec.Format{"", spec.HATS, ""}[index%3]
			if index%3 == 2 {
				s.Grid = [2]int{2, 1}
			}
			whole := jobtest.Must(t, request).Result("")
			request = jobtest.Elsewhere(t, request)
			request.Shrink = 1500
			var regions atomic.Int64
			_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
				if op == "create" && strings.Contains(location, "/region-") {
					regions.Add(1)
				}
				return call()
			}), request, 3)
			require.NoError(t, err)
			assert.Positive(t, regions.Load())
			byRegions := jobtest.Verified(t, request.Output).Result("")
			assert.LessOrEqual(t, byRegions.Files, whole.Files*11/10)
			assert.LessOrEqual(t, byRegions.Files-byRegions.Cells, (whole.Files-whole.Cells)*5/4, "no more cells overflow")

			again := jobtest.Elsewhere(t, request)
			again.RangeBytes = 9000
			jobtest.StopAt(t, again, "create", "/region-")
			lost, _ := filepath.Glob(again.Output + "/_work/*/*/plan/sorted-*.points")
			require.NoError(t, os.Remove(lost[0]))
			jobtest.Must(t, again)
			jobtest.RequireSame(t, jobtest.Files(t, request.Output), jobtest.Files(t, again.Output))
		})
	}
}
