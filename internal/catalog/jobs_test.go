package catalog_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// flag changes a request, as a flag on the command line does.
type flag func(*spec.Spec)

func withTable(choice string) flag       { return func(s *spec.Spec) { s.Settings.Table = choice } }
func withColumns(names ...string) flag   { return func(s *spec.Spec) { s.Settings.Columns = names } }
func withFormat(name spec.Format) flag   { return func(s *spec.Spec) { s.Settings.Format = name } }
func withRanges(bytes int64) flag        { return func(s *spec.Spec) { s.RangeBytes = bytes } }
func withPathColumns(request *spec.Spec) { request.Settings.PathColumns = true }

func counting(conditions ...string) flag {
	return func(s *spec.Spec) {
		s.Settings.Kind, s.Settings.Where, s.Scratch, s.Output = spec.Count, conditions, s.Output, ""
	}
}

// outcome is the result of a job that succeeded.
type outcome struct {
	*spec.Result
	t *testing.T
}

func tryJob(t *testing.T, input string, flags ...flag) (*spec.Result, error) {
	request := jobtest.Request(t, input)
	for _, change := range flags {
		change(&request)
	}
	return jobtest.Run(t.Context(), router.New(), request, 2)
}

func runJob(t *testing.T, input string, flags ...flag) outcome {
	t.Helper()
	result, err := tryJob(t, input, flags...)
	require.NoError(t, err)
	if result.Output != "" {
		jobtest.Verified(t, result.Output)
	}
	return outcome{result, t}
}

// said is all that the user was told.
func (o outcome) said() string { return strings.Join(slices.Concat(o.Notes, o.Warnings), "\n") }

// cell is the content of an output's only file.
func (o outcome) cell() string {
	paths, err := filepath.Glob(o.Output + "/cells/*")
	require.NoError(o.t, err)
	require.Len(o.t, paths, 1)
	return testkit.ReadFile(o.t, paths[0])
}

// typed returns the columns of a Parquet output, as "name type", and its rows.
func (o outcome) typed() (columns, rows []string) {
	in, files := describeInputs(o.t, writeInputs(o.t, o.cell()), false)
	for _, c := range in.Columns {
		if c.Nested {
			c.Type = "[]" + c.Type
		}
		columns = append(columns, c.Name+" "+string(c.Type))
	}
	return columns, spellTypedRows(o.t, in, files)
}

func writeTree(t *testing.T, files map[string]string) string {
	dir := testkit.TempDir(t)
	for path, content := range files {
		testkit.WriteFile(t, filepath.Join(dir, path), content)
	}
	return dir
}

const positionColumns = "ra:float64 dec:float64"

func TestAColumnThatIsLeftOutCannotFailARun(t *testing.T) {
	const ecsv = "# %%ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, datatype: float64}\n# - {name: dec, datatype: float64}\n# - {name: x, %s}\nra dec x\n150 2 3\n"
	for name, files := range map[string][]string{
		"types":      {parquetOf(t, positionColumns+" x:int64", "150|2|3"), parquetOf(t, positionColumns+" x:string", "151|2|3")},
		"units":      {parquetOf(t, positionColumns+" x:int64:Jy", "150|2|3"), parquetOf(t, positionColumns+" x:int64:mJy", "151|2|3")},
		"text types": {fmt.Sprintf(ecsv, "datatype: int64"), fmt.Sprintf(ecsv, "datatype: string")},
		"text units": {"ra,dec,x\ndeg,deg,Jy\n150,2,3\n", "ra,dec,x\ndeg,deg,mJy\n150,2,3\n"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := writeInputs(t, files...)
			_, err := tryJob(t, dir)
			assert.ErrorContains(t, err, `column "x" is `)
			_, err = tryJob(t, dir, counting("x > 1"))
			assert.ErrorContains(t, err, `column "x" is `)
			assert.EqualValues(t, 2, runJob(t, dir, withColumns("ra", "dec")).Rows.Placed)
			assert.Equal(t, []int64{2}, runJob(t, dir, counting("ra > 1")).Matches)
		})
	}
}

func TestFilesThatDisagreeOnThePositionAreRefused(t *testing.T) {
	const plain, radians = "ra,dec\n1,1\n", "ra,dec\nrad,rad\n1,1\n"
	for _, files := range [][]string{{plain, radians}, {radians, plain}} {
		_, err := tryJob(t, writeInputs(t, files...))
		assert.ErrorContains(t, err, "001: it declares its positions differently")
	}
	dir := writeInputs(t, parquetOf(t, positionColumns+" RAJ2000:float64 DEJ2000:float64", "1|1|150|2"), parquetOf(t, "RAJ2000:float64 DEJ2000:float64", "151|2"))
	_, err := tryJob(t, dir)
	assert.ErrorContains(t, err, `001: it has no column "ra"`)
	assert.EqualValues(t, 2, runJob(t, dir, func(s *spec.Spec) { s.Settings.RA, s.Settings.Dec = "RAJ2000", "DEJ2000" }).Rows.Placed)
}

func TestAUnitThatOneTextFileStatesGetsAWarning(t *testing.T) {
	got := runJob(t, writeInputs(t, "ra,dec,flux\n150,2,3\n", "ra,dec,flux\ndeg,deg,mJy\n150,2,3\n"))
	assert.Regexp(t, `001: only one of this file and the first states the unit of "flux" \(mJy\)`, got.said())
}

func TestKeyValueDirectoriesBecomeColumnsOfTypedInput(t *testing.T) {
	star := parquetOf(t, positionColumns, "150|2")
	dir := writeTree(t, map[string]string{
		"run=7/in/band=a%2Fb/year=-5/chip=01/Npix=3/p=1": star, "run=7/in/band=g/year=__HIVE_DEFAULT_PARTITION__/chip=2/p": star, "run=7/in/p": star,
	}) + "/run=7/in"
	got := runJob(t, dir)
	columns, rows := got.typed()
	assert.Equal(t, []string{"ra float64", "dec float64", "band string", "year int64", "chip string"}, columns)
	assert.Equal(t, []string{"150.0|2.0|a/b|-5|01", "150.0|2.0|g|null|2", "150.0|2.0|null|null|null"}, rows)
	assert.Empty(t, got.Warnings)
	for _, input := range []string{dir, dir + "/band=g", dir + "/band=*/**/p", dir + "/band=g/*"} {
		assert.Equal(t, []int64{1}, runJob(t, input, counting("band = 'g'")).Matches, input)
	}
	expanded := func(s *spec.Spec) {
		s.Inputs = []string{dir + "/band=a%2Fb/year=-5/chip=01/Npix=3/p=1", dir + "/band=g/year=__HIVE_DEFAULT_PARTITION__/chip=2/p"}
	}
	assert.Contains(t, runJob(t, dir, expanded).said(), "different band=... directories")
}

func TestKeyValueDirectoriesJoinTextOnRequest(t *testing.T) {
	for content, want := range map[string]string{
		"ra,dec\r\n150, 2\r\n# note\r\n":          "ra,dec,band\r\n150, 2,\r\n150, 2,\"g,r\"\r\n",
		"ra dec\n150  2":                          "ra dec band\n150  2 \"\"\n150  2 g,r\n",
		"|ra  |dec |\n|real|real|\n 150  2.5  \n": "ra,dec,band\n150,2.5,\n150,2.5,\"g,r\"\n",
	} {
		dir := writeTree(t, map[string]string{"band=/a": content, "band=g,r/a": content})
		assert.Contains(t, runJob(t, dir).said(), `"band"; --path-columns adds them`)
		for _, rangeBytes := range []int64{0, 9} {
			assert.Equal(t, want, runJob(t, dir, withPathColumns, withRanges(rangeBytes)).cell())
		}
		_, rows := runJob(t, dir, withPathColumns, withFormat(spec.Parquet), withColumns("band", "ra", "dec")).typed()
		assert.Regexp(t, `^null\|150.0\|2.\d g,r\|150.0\|2.\d$`, strings.Join(rows, " "))
	}
	ragged := runJob(t, writeTree(t, map[string]string{"n=1/a": "ra,dec\n150,2\n150,2\n150,2,9\n150\n"}), withPathColumns)
	assert.Equal(t, spec.Rows{Read: 4, Placed: 2, Rejected: 2}, ragged.Rows)
	assert.Equal(t, "ra,dec,n\n150,2,9\n150\n", testkit.ReadFile(t, ragged.Output+"/rejected/rows.csv"))
}

func TestPlaceholdersAreNullsInParquetAndInConditions(t *testing.T) {
	content := "ra,dec,mag,country,limit,flag\n150,2,NA,NA,1,-\n150,2,1.5,FR,2,-\n150,2,--,US,<3,-\n150,2,7,DE,4,-\n150,2,8,NZ,>5,-\n"
	dir := writeInputs(t, content)
	for _, rangeBytes := range []int64{0, 25} {
		got := runJob(t, dir, withFormat(spec.Parquet), withRanges(rangeBytes))
		columns, rows := got.typed()
		assert.Equal(t, []string{"mag float64", "country string", "limit string", "flag string"}, columns[2:])
		assert.Equal(t, "150.0|2.0|null|NA|1|-", rows[0])
		assert.Contains(t, got.said(), `stored as nulls: "mag" (2, such as "NA").`)
		assert.Contains(t, got.said(), `stored as strings: "limit" because of "<3".`)
		for _, input := range []string{dir, got.Output + "/cells"} {
			counts := runJob(t, input, counting("mag is null", "mag < 5", "not mag < 5", "country is null", "flag = '-'"))
			assert.Equal(t, []int64{2, 1, 2, 0, 5}, counts.Matches)
			assert.Empty(t, counts.Warnings)
		}
	}
	declared := runJob(t, dir, withFormat(spec.Parquet), func(s *spec.Spec) {
		s.Settings.Schema = []column.Column{{Name: "ra"}, {Name: "dec"}, {Name: "mag", Type: column.Float32}, {Name: "country"}, {Name: "limit"}, {Name: "flag"}}
	})
	assert.Zero(t, declared.Rows.Rejected)
	assert.Contains(t, declared.said(), `stored as nulls: "mag" (2, such as "NA").`)
}

func TestDriftingFilesMergeAsPyarrowMergesThem(t *testing.T) {
	dir := testkit.TempDir(t)
	testkit.Oracle(t, "drifting_files", map[string]string{"dir": dir}, nil)
	got := runJob(t, dir, withRanges(1500))
	testkit.Oracle(t, "drifting_files", map[string]string{"dir": dir, "output": got.Output + "/cells/0.parquet"}, nil)
}
