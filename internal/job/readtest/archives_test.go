package readtest_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// archiveRequest writes files into one directory, and returns a request for the first, given names and contents in turn.
func archiveRequest(t *testing.T, files ...string) spec.Spec {
	directory := testkit.TempDir(t)
	for i := 0; i < len(files); i += 2 {
		testkit.WriteFile(t, filepath.Join(directory, files[i]), files[i+1])
	}
	return jobtest.Request(t, filepath.Join(directory, files[0]))
}

func runArchive(t *testing.T, request spec.Spec) *spec.Result {
	t.Helper()
	result, err := jobtest.Run(t.Context(), router.New(), request, 2)
	require.NoError(t, err)
	jobtest.Verified(t, request.Output)
	return result
}

func assertExtremes(t *testing.T, want []float64, got sky.Box, tolerance float64, context ...any) {
	t.Helper()
	assert.InDeltaSlice(t, want, []float64{got.LonMin, got.LonMax, got.LatMin, got.LatMax}, tolerance, context...)
}

// The ICRS extremes, by astropy, of RA 150 to 155 and Dec 2 to 3 in FK4 B1950.
var extremesOfB1950 = []float64{150.645123, 155.646441, 1.758129, 2.747035}

const tenthOfArcsec = 0.1 / 3600

const cdsRule = "--------------------------------------------------------------------------------\n"

func readMe(records int, columns string) string {
	return fmt.Sprintf("File Summary:\n%s FileName Lrecl Records Explanations\n%[1]sstars.dat 80 %d Stars\n%[1]s\n"+
		"Byte-by-byte Description of file: stars.dat\n%[1]s Bytes Format Units Label Explanations\n%[1]s%[3]s%[1]s", cdsRule, records, columns)
}

const (
	splitColumns = ` 1- 2 I2 h      RAh Right ascension (B1950)
 4- 5 I2 min    RAm Right ascension (B1950)
    7 A1 ---    DE- Sign of declination (B1950)
 8- 9 I2 deg    DEd Declination (B1950)
11-12 I2 arcmin DEm Declination (B1950)
`
	degreeColumns = " 1- 5 F5.1 deg RAdeg Right ascension (J2000)\n 7-10 F4.1 deg DEdeg Declination (J2000)\n12-13 I2 --- n ? Visits\n"
	degreeRows    = "150.0  2.0  1\n155.0  3.0  2\n"
)

func voTable(above, rows, below string) string {
	return `<VOTABLE><RESOURCE>` + above + `<TABLE name="stars"><FIELD name="x" datatype="double" unit="deg" ucd="pos.eq.ra;meta.main"/>` +
		`<FIELD name="y" datatype="double" unit="deg" ucd="pos.eq.dec;meta.main"/><FIELD name="n" datatype="int"/>` +
		`<DATA><TABLEDATA>` + rows + `</TABLEDATA></DATA></TABLE>` + below + `</RESOURCE></VOTABLE>`
}

const voRows = "<TR><TD>150</TD><TD>2</TD><TD/></TR>\n<TR><TD>155</TD><TD>3</TD><TD>1</TD></TR>\n"

func TestEachArchiveFormKeepsItsFrameInTheOutput(t *testing.T) {
	vot := voTable(`<COOSYS system="eq_FK4" equinox="B1950"/>`, voRows, "")
	for _, c := range []struct {
		format catalog.Format
		files  []string
	}{
		{catalog.Parquet, []string{"a.vot", vot}},
		{catalog.Parquet, []string{"a.vot.gz", testkit.Pack(t, "gzip", vot)}},
		{catalog.Parquet, []string{"stars.dat.gz", testkit.Pack(t, "gzip", "10 00  02 00\n10 20 +03 00\n"), "ReadMe", readMe(2, splitColumns)}},
		{catalog.Parquet, []string{"a.txt", "Title: Stars\n" + readMe(2, splitColumns) + "10 00  02 00\n10 20 +03 00\n"}},
		{catalog.Text, []string{"a.cat", "# 1 ALPHA_B1950 Right ascension (B1950) [deg]\n# 2 DELTA_B1950 Declination (B1950) [deg]\n150 2\n155 3\n"}},
		{catalog.Text, []string{"a.tsv", "#Coosys\tB1950:\teq_FK4 B1950\n#Column\tRA\t(F3)\tRA\t[ucd=pos.eq.ra]\n#Column\tDE\t(F3)\tDE\t[ucd=pos.eq.dec]\n" +
			"RA\tDE\nh\tdeg\n---\t---\n10\t2\n10.33333333\t3\n"}},
	} {
		request := archiveRequest(t, c.files...)
		result := runArchive(t, request)
		assert.Empty(t, result.Warnings, c.files[0])
		assertExtremes(t, extremesOfB1950, result.Extremes, tenthOfArcsec, c.files[0])
		m := jobtest.Verified(t, request.Output)
		assert.Equal(t, c.format, m.Table.Format, c.files[0])
		again := runArchive(t, jobtest.Request(t, filepath.Join(request.Output, m.Cells[0].Files[0].Path)))
		assert.Equal(t, result.Extremes, again.Extremes, c.files[0])
	}
}

func TestWhatAnArchiveFileReportsReachesTheUser(t *testing.T) {
	for warning, files := range map[string][]string{
		"OVERFLOW":            {"a.vot", voTable("", voRows, `<INFO name="QUERY_STATUS" value="OVERFLOW"/>`)},
		"--table":             {"a.vot", voTable("", voRows, `<TABLE name="notes"><FIELD name="a" datatype="int"/></TABLE>`)},
		"77":                  {"stars.dat", degreeRows, "ReadMe", readMe(77, degreeColumns)},
		"lies beyond byte 13": {"stars.dat", "150.0  2.0  1 more\n155.0  3.0  2\n", "ReadMe", readMe(2, degreeColumns)},
	} {
		result := runArchive(t, archiveRequest(t, files...))
		require.Len(t, result.Warnings, 1, warning)
		assert.Contains(t, result.Warnings[0], warning)
	}
	for cause, content := range map[string]string{
		`the query failed: "Out of time"`: voTable("", voRows, `<INFO name="QUERY_STATUS" value="ERROR">Out of time</INFO>`),
		"the VOTable is truncated":        strings.TrimSuffix(voTable("", voRows, ""), "</VOTABLE>"),
	} {
		_, err := jobtest.Run(t.Context(), router.New(), archiveRequest(t, "a.vot", content), 1)
		assert.ErrorContains(t, err, cause)
	}
}

func TestWhatOnlySomeCDSRowsShowIsReportedOnce(t *testing.T) {
	plain := strings.Repeat(degreeRows, 100)
	for row, warning := range map[string]string{"151.0  2.0 NA\n": `null in "n"`, "151.0  2.0  1 more\n": "lies beyond byte 13"} {
		request := archiveRequest(t, "stars.dat", plain+row+plain+row, "ReadMe", readMe(402, degreeColumns))
		request.RangeBytes = 1000
		result := runArchive(t, request)
		require.Len(t, result.Warnings, 1, row)
		assert.Contains(t, result.Warnings[0], warning)
	}
	declared := readMe(1, strings.Replace(degreeColumns, "? Visits", "?=- Visits", 1))
	assert.Empty(t, runArchive(t, archiveRequest(t, "stars.dat", "151.0  2.0 --\n", "ReadMe", declared)).Warnings)
}

func TestABadValueInAnArchiveFileRejectsItsRow(t *testing.T) {
	for reject, files := range map[string][]string{
		"151|2|x":       {"a.vot", voTable("", strings.Repeat(voRows, 200)+"<TR><TD>151</TD><TD>2</TD><TD>x</TD></TR>", "")},
		"151.0  2.0  x": {"stars.dat", strings.Repeat(degreeRows, 200) + "151.0  2.0  x\n", "ReadMe", readMe(401, degreeColumns)},
		" 1.5  2.5  b":  {"a.tbl", "|ra  |dec |name|\n|real|real|char|\n" + strings.Repeat(" 1.5  2.5  a    \n", 400) + " 1.5  2.5  b"},
	} {
		request := archiveRequest(t, files...)
		request.RangeBytes = 1000
		assert.Equal(t, spec.Rows{Read: 401, Placed: 400, Rejected: 1}, runArchive(t, request).Rows, files[0])
		assert.Contains(t, jobtest.Files(t, request.Output)["rejected/rows.csv"], reject)
	}
}

func TestAReadMeIsUsedOnlyWhereItIsMeant(t *testing.T) {
	request := archiveRequest(t, "stars.dat", degreeRows, "ReadMe", readMe(2, degreeColumns))
	request.Settings.RA, request.Settings.Dec = "1", "2"
	assert.Equal(t, catalog.Text, jobtest.Must(t, request).Table.Format, "columns by number mean delimited text")

	request = archiveRequest(t, "stars.dat", "ra,dec\n150,2\n", "ReadMe", readMe(2, degreeColumns))
	assert.Equal(t, catalog.Text, jobtest.Must(t, request).Table.Format, "so does a line of names")

	request = archiveRequest(t, "renamed.txt", "150.0  2.0  1\n155.0-13.0\n155.0  3.0\n", "docs/layout", readMe(2, strings.Replace(degreeColumns, "7-10", "6-10", 1)))
	_, err := jobtest.Run(t.Context(), router.New(), request, 1)
	require.ErrorContains(t, err, "--readme")
	request.Settings.Readme = filepath.Join(filepath.Dir(request.Inputs[0]), "docs/layout")
	assertExtremes(t, []float64{150, 155, -13, 3}, runArchive(t, request).Extremes, 0)
}

func TestTheAdviceForDAOphotWorks(t *testing.T) {
	python := testkit.Python(t)
	request := archiveRequest(t, "a.mag", "#N RA        DEC       \\\n#U degrees   degrees   \\\n#F %-10.3f   %-10.3f\n#\n150.000   2.000     \n")
	_, err := jobtest.Run(t.Context(), router.New(), request, 1)
	require.ErrorContains(t, err, "DAOphot")
	_, advice, _ := strings.Cut(err.Error(), "astropy: ")
	convert := exec.CommandContext(t.Context(), python, "-c", "from astropy.table import Table; FILE = 'a.mag'; "+advice)
	convert.Dir = filepath.Dir(request.Inputs[0])
	testkit.Output(t, convert)
	request.Inputs[0] = filepath.Join(convert.Dir, "table.ecsv")
	assertExtremes(t, []float64{150, 150, 2, 2}, runArchive(t, request).Extremes, 0)
}
