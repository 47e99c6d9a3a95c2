package parquet_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// readBack is a column as another program reads it. Kind is astropy's unit, or else a type.
type readBack struct {
	Kind   string
	Values []any
}

func bounds(t *testing.T, input string) *spec.Result {
	t.Helper()
	request := jobtest.Request(t, input)
	request.Settings = spec.Settings{Kind: spec.Bounds, Frame: sky.ICRS}
	result, err := jobtest.Run(t.Context(), router.New(), request, 1)
	require.NoError(t, err)
	return result
}

func requireExtremes(t *testing.T, input string, want ...float64) {
	t.Helper()
	box := bounds(t, input).Extremes
	require.InDeltaSlice(t, want, []float64{box.LonMin, box.LonMax, box.LatMin, box.LatMax}, 0.1/3600, input)
}

// requireExtremesOfOutputs also reads each kind of output, with its manifest and without.
func requireExtremesOfOutputs(t *testing.T, request spec.Spec, want ...float64) {
	t.Helper()
	for format, files := range map[spec.Format]string{spec.Parquet: "/cells/*.parquet", spec.HATS: "/catalog/dataset/*/*/*.parquet"} {
		request.Output, request.Settings.Format = testkit.TempDir(t)+"/out", format
		jobtest.Must(t, request)
		requireExtremes(t, request.Output, want...)
		written, err := filepath.Glob(request.Output + files)
		require.NoError(t, err)
		loose := testkit.TempDir(t)
		for _, file := range written {
			testkit.WriteFile(t, filepath.Join(loose, filepath.Base(file)), testkit.ReadFile(t, file))
		}
		requireExtremes(t, loose, want...)
	}
}

func count(t *testing.T, input string, conditions ...string) []int64 {
	t.Helper()
	request := jobtest.Request(t, input)
	request.Settings = spec.Settings{Kind: spec.Count, Where: conditions}
	result, err := jobtest.Run(t.Context(), router.New(), request, 1)
	require.NoError(t, err)
	return result.Matches
}

// rewritten returns a file's rows as Skyshard writes them in one Parquet file.
func rewritten(t *testing.T, input string) (string, error) {
	request := jobtest.Request(t, input)
	request.Settings = spec.Settings{Kind: spec.Filter, Format: spec.Parquet}
	_, err := jobtest.Run(t.Context(), router.New(), request, 1)
	return request.Output + "/part-00000.parquet", err
}

func mustRewrite(t *testing.T, input string) string {
	t.Helper()
	output, err := rewritten(t, input)
	require.NoError(t, err)
	return output
}

func (s sample) file(t *testing.T) string {
	return testkit.WriteFile(t, testkit.TempDir(t)+"/stars.parquet", s.bytes(t))
}

func TestOutputsGiveThePositionsOfTheirInputs(t *testing.T) {
	stars := func(rows, header string) string {
		return sample{fields: []arrow.Field{field("ra", float64Type), field("dec", float64Type)}, rows: rows, footer: map[string]string{"table_meta_yaml": header}}.file(t)
	}
	const inHours, inDegrees = `[{"ra": 10, "dec": 2}, {"ra": 10.2, "dec": 3}]`, `[{"ra": 150, "dec": 2}, {"ra": 155, "dec": 3}]`
	requireExtremesOfOutputs(t, jobtest.Request(t, stars(inHours, "datatype: [{name: ra, unit: hourangle}]")), 150, 153, 2, 3)
	// These are astropy's conversions from FK4.
	requireExtremesOfOutputs(t, jobtest.Request(t, stars(inDegrees, "meta: {EQUINOX: 1950.0}")), 150.645123, 155.646441, 1.758129, 2.747035)

	stated := jobtest.Request(t, testkit.WriteFile(t, testkit.TempDir(t)+"/stars.csv", "ra,dec,x,y\n1,1,10,2\n2,2,10.2,3\n"))
	stated.Settings.RA, stated.Settings.Dec, stated.Settings.Unit = "x", "y", "hour"
	requireExtremesOfOutputs(t, stated, 150, 153, 2, 3)
}

func TestTextKeepsItsUnitsAndDescriptions(t *testing.T) {
	input := testkit.WriteFile(t, testkit.TempDir(t)+"/stars.ecsv", "# %ECSV 1.0\n# ---\n# datatype:\n"+
		"# - {name: flux, unit: mJy, datatype: float32, description: A flux, meta: {ucd: phot.flux}}\nflux\n1.5\n")
	c := open(t, []byte(testkit.ReadFile(t, mustRewrite(t, input)))).Columns[0]
	assert.Equal(t, []string{"mJy", "A flux", "phot.flux"}, []string{c.Unit, c.Description, c.UCD})
}

func TestConditionsSeeMasksIndexesAndUUIDs(t *testing.T) {
	assert.Equal(t, []int64{1, 0}, count(t, masked.file(t), "flux is null", "n = 999999"))
	assert.Equal(t, []int64{2}, count(t, indexed.file(t), "id > 998"))
	assert.Equal(t, []int64{1, 1}, count(t, annotated.file(t), "u = '550e8400-e29b-41d4-a716-446655440000'", "u = '550E8400-E29B-41D4-A716-446655440000'"))
}

func TestKnownAnswers(t *testing.T) {
	shared := func(name string) string { return testkit.Shared(t, "cases/"+name) }
	for _, name := range []string{"astropy_hours.parquet", "hours.fits"} {
		requireExtremesOfOutputs(t, jobtest.Request(t, shared(name)), 150, 155, 2, 3)
	}
	requireExtremesOfOutputs(t, jobtest.Request(t, shared("b1950.fits")), 150.645123, 155.646441, 1.758129, 2.747035)
	for name, rows := range map[string]int64{"cases/ldac.fits": 12, "cases/vla.fits": 6, "cases/spark_lz4.parquet": 40, "archives/scamp_gaia_ldac.cat": 4403} {
		assert.Equal(t, spec.Rows{Read: rows, Placed: rows}, jobtest.Must(t, jobtest.Request(t, testkit.Shared(t, name))).Rows, name)
	}
	assert.Equal(t, []int64{2}, count(t, shared("astropy_masked.parquet"), "flux is null"))
	assert.Equal(t, []int64{1}, count(t, shared("uuid.parquet"), "u = '550e8400-e29b-41d4-a716-446655440000'"))

	var questions [][2]string
	for _, asked := range [][2]string{
		{"astropy", "hours.fits"}, {"astropy", "astropy_masked.parquet"}, {"pandas", "masked_unsigned.fits"},
		{"pandas", "range_index.parquet"}, {"pandas", "nullable.parquet"}, {"pyarrow", "vla.fits"},
	} {
		questions = append(questions, [2]string{asked[0], mustRewrite(t, shared(asked[1]))})
	}
	var got []map[string]readBack
	testkit.Oracle(t, "read_back", append(questions, [2]string{"astropy", shared("astropy_masked.parquet")}, [2]string{"pandas", shared("nullable.parquet")}), &got)
	assert.Equal(t, "mJy", got[0]["flux"].Kind)
	assert.Contains(t, got[1]["flux"].Values, nil)
	assert.Equal(t, got[6], got[1])
	assert.Equal(t, readBack{"UInt16", []any{"1", nil, "3", "4", nil, "49727"}}, got[2]["n"])
	assert.Equal(t, readBack{"int64", []any{"1001", "1002", "1003", "1004", "1005", "1006"}}, got[3]["id"])
	assert.Equal(t, got[7], got[4])
	assert.Equal(t, "list<element: float>", got[5]["spec"].Kind)
}

func TestApachesTestFilesReadAsInPyarrow(t *testing.T) {
	inputs, err := filepath.Glob(testkit.Shared(t, "formats/parquet") + "/*.parquet")
	require.NoError(t, err)
	var questions [][2]string
	for _, input := range inputs {
		output, err := rewritten(t, input)
		if strings.Contains(input, "unknown-logical-type") {
			output = followAdvice(t, input, err)
		} else {
			require.NoError(t, err)
		}
		questions = append(questions, [2]string{"pyarrow", input}, [2]string{"pyarrow", output})
	}
	var got []map[string]readBack
	testkit.Oracle(t, "read_back", questions, &got)
	require.Len(t, got, 10)
	for i, input := range inputs {
		assert.Equal(t, got[2*i], got[2*i+1], input)
	}
}

// followAdvice runs the Python in a refusal, and returns the output of its result.
func followAdvice(t *testing.T, input string, refusal error) string {
	require.ErrorContains(t, refusal, "a column of an unknown logical type")
	_, advice, _ := strings.Cut(refusal.Error(), "pyarrow.parquet: ")
	command := exec.CommandContext(t.Context(), testkit.Python(t), "-c", "import sys; from pyarrow.parquet import *; FILE = sys.argv[1]; "+advice, input)
	command.Dir = testkit.TempDir(t)
	testkit.Output(t, command)
	return mustRewrite(t, command.Dir+"/table.parquet")
}

func TestFilesThatAreNotTheRowsAreRefusedWithAdviceThatWorks(t *testing.T) {
	content := indexed.bytes(t)
	packed := testkit.WriteFile(t, testkit.TempDir(t)+"/stars.parquet.gz", testkit.Pack(t, "gzip", string(content)))
	_, err := rewritten(t, packed)
	require.ErrorContains(t, err, "a Parquet file inside gzip; decompress it first")
	testkit.Output(t, exec.CommandContext(t.Context(), testkit.Need(t, "gunzip"), packed))
	plain := strings.TrimSuffix(packed, ".gz")

	summary, err := parquet.NewSummary(open(t, content).Columns)
	require.NoError(t, err)
	part := testkit.ReadFile(t, mustRewrite(t, plain))
	require.NoError(t, summary.Add(strings.NewReader(part), int64(len(part)), "part.parquet"))
	footer, err := summary.Bytes()
	require.NoError(t, err)
	dir := testkit.TempDir(t)
	_, err = rewritten(t, testkit.WriteFile(t, dir+"/summary.parquet", footer))
	require.ErrorContains(t, err, "a Parquet summary file, whose rows are in other files; give those")
	assert.Equal(t, []int64{5}, count(t, testkit.WriteFile(t, dir+"/part.parquet", part), "x > 0"))
}
