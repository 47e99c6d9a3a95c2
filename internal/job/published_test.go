package job_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/sqlschema"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func sharedSchema(t *testing.T, name string) []column.Column {
	columns, err := sqlschema.Parse(testkit.ReadFile(t, testkit.Shared(t, name)))
	require.NoError(t, err)
	return columns
}

// asKind turns a partition's request into that of a job that only prints.
func asKind(request spec.Spec, kind spec.Kind) spec.Spec {
	request.Settings.Kind, request.Scratch, request.Output = kind, request.Output, ""
	return request
}

func TestPetaSkyMatchesItsPublishedBoundsAndCounts(t *testing.T) {
	request := jobtest.Request(t, testkit.Shared(t, "petasky/source-sample.csv"))
	request.Settings.Schema, request.Settings.Grid, request.Settings.Margin = sharedSchema(t, "petasky/Source.sql"), [2]int{4, 10}, sky.Margin{Percent: 5}
	m := jobtest.Must(t, request)
	assert.Equal(t, sky.Box{LonMin: 357.9542095807038, LonMax: 358.0904167299142, LatMin: 2.5646291352701804, LatMax: 3.1752713951351934}, m.Bounds)
	var names []string
	var own, withMargin []int64
	for _, cell := range m.Cells {
		file := cell.Files[0]
		names, own, withMargin = append(names, cell.Name), append(own, file.Rows), append(withMargin, file.Rows+file.MarginRows)
	}
	assert.Equal(t, []string{"0.0", "0.5", "1.0", "1.8", "1.9", "2.1", "2.7", "2.9", "3.1", "3.6", "3.7", "3.8", "3.9"}, names)
	assert.Equal(t, []int64{11, 1, 6, 3, 10, 1, 3, 10, 1, 1, 3, 4, 2}, own)
	assert.Equal(t, []int64{17, 1, 7, 4, 11, 1, 3, 11, 1, 1, 3, 4, 2}, withMargin)
}

func TestArchiveDownloadsMatchTheirIndex(t *testing.T) {
	var index []struct {
		File    string
		Schema  string `json:"schema_file"`
		Rows    int64
		Without int64   `json:"rows_without_position"`
		RAMin   float64 `json:"ra_min"`
		RAMax   float64 `json:"ra_max"`
		DecMin  float64 `json:"dec_min"`
		DecMax  float64 `json:"dec_max"`
	}
	require.NoError(t, json.Unmarshal([]byte(testkit.ReadFile(t, testkit.Shared(t, "catalogues/index.json"))), &index))
	choices := map[string]coords.Choice{"hyg_mag65.csv": {Unit: coords.Hour}, "hip_main_excerpt.dat": {RA: "9", Dec: "10"}}
	refusals := map[string]string{"yale_bsc5.dat": "fixed-width"}
	for _, entry := range index {
		for _, format := range []spec.Format{"", spec.CSV, spec.HATS} {
			t.Run(entry.File+" "+string(format), func(t *testing.T) {
				t.Parallel()
				request := jobtest.Request(t, testkit.Shared(t, "catalogues/"+entry.File))
				s := &request.Settings
				s.Choice, s.Format, s.MaxSize, s.Margin, request.RangeBytes = choices[entry.File], format, 300<<10, sky.Margin{Degrees: 0.01}, 200_000
				if entry.Schema != "" {
					s.Schema = sharedSchema(t, "catalogues/"+entry.Schema)
				}
				if refusal, refused := refusals[entry.File]; refused {
					_, err := jobtest.Run(t.Context(), router.New(), request, 1)
					require.ErrorContains(t, err, refusal)
					return
				}
				m := jobtest.Must(t, request)
				assert.Equal(t, []int64{entry.Rows - entry.Without, entry.Without}, []int64{m.Rows.Placed, m.Rows.Rejected})
				got := m.Extremes
				assert.InDeltaSlice(t, []float64{entry.RAMin, entry.RAMax, entry.DecMin, entry.DecMax}, []float64{got.LonMin, got.LonMax, got.LatMin, got.LatMax}, 1e-6)
			})
		}
	}
}

func TestUnlabelledHoursGetAWarning(t *testing.T) {
	result, err := jobtest.Run(t.Context(), router.New(), asKind(jobtest.Request(t, testkit.Shared(t, "catalogues/hyg_mag65.csv")), spec.Bounds), 1)
	require.NoError(t, err)
	assert.Contains(t, result.Warnings[0], "--ra-unit hour")
}

func TestCountsAndFiltersOfTheQservObjectTable(t *testing.T) {
	request := jobtest.Request(t, testkit.Shared(t, "catalogues/qserv_case02_Object.csv.gz"))
	request.Settings.Schema = sharedSchema(t, "catalogues/qserv_case02_Object.schema")
	request.Settings.Where = []string{"objectId > 433327840428532", "ra_PS > 1.3", "uE1_SG > 0.1 and uE1_SG < 0.2"}
	result, err := jobtest.Run(t.Context(), router.New(), asKind(request, spec.Count), 1)
	require.NoError(t, err)
	assert.Equal(t, []int64{499, 725, 25}, result.Matches)
	assert.EqualValues(t, 1000, result.Rows.Read)
	assert.NoDirExists(t, request.Output, "the scratch directory is removed")

	request.Settings.Kind, request.Settings.Where, request.Settings.Columns = spec.Filter, request.Settings.Where[:1], []string{"objectId"}
	assert.Equal(t, spec.Rows{Read: 1000, Placed: 499, Filtered: 501}, jobtest.Must(t, request).Rows)
	for line := range strings.Lines(testkit.ReadFile(t, request.Output+"/part-00000.csv")) {
		id, err := strconv.ParseInt(strings.TrimSpace(line), 10, 64)
		require.NoError(t, err)
		require.Greater(t, id, int64(433327840428532))
	}
}
