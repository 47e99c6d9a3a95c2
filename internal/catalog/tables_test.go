package catalog_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// Each of these writes a table for each name. Table i, from 1, has i rows at RA 100+i.

func fitsWithTables(names ...string) string {
	padded := func(content, with string) string {
		return content + strings.Repeat(with, (2880-len(content)%2880)%2880)
	}
	header := func(cards string) (text string) {
		for card := range strings.FieldsSeq(cards) {
			keyword, value, _ := strings.Cut(card, "=")
			text += fmt.Sprintf("%-8s= %-70s", keyword, value)
		}
		return padded(text+"END", " ")
	}
	content := header("SIMPLE=T BITPIX=8 NAXIS=0")
	for i, name := range names {
		content += header(fmt.Sprintf("XTENSION='BINTABLE' BITPIX=8 NAXIS=2 NAXIS1=16 NAXIS2=%d PCOUNT=0 GCOUNT=1 TFIELDS=2 "+
			"TTYPE1='ra' TFORM1='D' TTYPE2='dec' TFORM2='D' EXTNAME='%s'", i+1, name))
		row := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, math.Float64bits(float64(101+i))), math.Float64bits(2))
		content += padded(strings.Repeat(string(row), i+1), "\x00")
	}
	return content
}

func votableWithTables(names ...string) string {
	content := `<?xml version="1.0"?><VOTABLE><RESOURCE>`
	for i, name := range names {
		content += fmt.Sprintf(`<TABLE name="%s"><FIELD name="ra" datatype="double"/><FIELD name="dec" datatype="double"/><DATA><TABLEDATA>%s</TABLEDATA></DATA></TABLE>`,
			name, strings.Repeat(fmt.Sprintf("<TR><TD>%d</TD><TD>2</TD></TR>", 101+i), i+1))
	}
	return content + "</RESOURCE></VOTABLE>"
}

func vizierWithTables(names ...string) string {
	content := "#RESOURCE=yCat_1\n"
	for i, name := range names {
		content += fmt.Sprintf("#Table\tI_1_%[1]s:\n#Name: I/1/%[1]s\nra\tdec\ndeg\tdeg\n---\t---\n%s\n", name, strings.Repeat(fmt.Sprintf("%d\t2\n", 101+i), i+1))
	}
	return content
}

func TestTableChoosesAndWhatIsLeftIsReported(t *testing.T) {
	for name, write := range map[string]func(...string) string{"FITS": fitsWithTables, "VOTable": votableWithTables, "VizieR": vizierWithTables} {
		t.Run(name, func(t *testing.T) {
			content := write("one", "two", "three")
			dir := writeInputs(t, content, testkit.Pack(t, "gzip", content))
			for choice, want := range map[string][3]float64{"1": {2, 101, 101}, "3": {6, 103, 103}, "TWO": {4, 102, 102}, "all": {12, 101, 103}} {
				for _, rangeBytes := range []int64{0, int64(len(content) / 4)} {
					got := runJob(t, dir, withTable(choice), withRanges(rangeBytes))
					assert.Equal(t, want, [3]float64{float64(got.Rows.Read), got.Extremes.LonMin, got.Extremes.LonMax}, choice)
					if choice == "all" {
						assert.Empty(t, got.Warnings)
					} else {
						assert.Regexp(t, `^\S+/000: .* 2 of the 3 went unread: .*\n\S+/001: .* 2 of the 3 went unread: .*$`, strings.Join(got.Warnings, "\n"))
					}
				}
			}
			_, err := tryJob(t, dir, withTable("4"))
			assert.Regexp(t, `no table "4" \(--table\); its tables are 1 \(".*one"\), 2 `, err)

			later, err := tryJob(t, writeInputs(t, write("one"), testkit.Pack(t, "gzip", content)))
			if name == "VizieR" {
				assert.ErrorContains(t, err, "another table starts here; pick one with --table 1")
				return
			}
			require.NoError(t, err)
			assert.EqualValues(t, 2, later.Rows.Read)
			assert.Regexp(t, `^\S+/001: .* went unread: 2 \("two"\), 3 \("three"\);`, later.Warnings[0])
		})
	}
}

func TestWarningsAboutManyFilesAreCutShort(t *testing.T) {
	contents := make([]string, 30)
	for i := range contents {
		contents[i] = votableWithTables("one", "two")
	}
	dir := writeInputs(t, contents...)
	whole := runJob(t, dir).Warnings
	assert.Len(t, whole, 11)
	assert.Contains(t, whole[10], "20 more")
	assert.Equal(t, whole, runJob(t, dir, withRanges(400)).Warnings)
}

func TestARejectedRowInALaterTableHasItsPlaceInTheFile(t *testing.T) {
	got := runJob(t, writeInputs(t, "#Coosys\tJ2000:\teq_FK5 J2000\n"+vizierWithTables("one", "two")+"400\t2\n"), withTable("2"))
	assert.Contains(t, got.said(), "000, line 18: RA 400")
	assert.Equal(t, &spec.Lines{Header: 2, Comment: 2, Rule: 1, Blank: 1}, got.Skipped)

	got = runJob(t, writeInputs(t, strings.Replace(votableWithTables("one", "two"), "102", "x", 1)), withTable("all"))
	assert.Equal(t, spec.Rows{Read: 3, Placed: 2, Rejected: 1}, got.Rows)
	assert.Contains(t, got.said(), "000, row 2: ")
	assert.Equal(t, "ra,dec\nx|2\n", testkit.ReadFile(t, got.Output+"/rejected/rows.csv"))
}

func TestALateTableOfALargeStreamMustFitThoseBefore(t *testing.T) {
	small := votableWithTables("one", "two")
	at := strings.LastIndex(small, "<DATA>")
	small = small[:at] + `<FIELD name="extra" datatype="int"/>` + strings.ReplaceAll(small[at:], "</TR>", "<TD>7</TD></TR>")
	_, rows := runJob(t, writeInputs(t, small), withTable("all")).typed()
	assert.Equal(t, []string{"101.0|2.0|null", "102.0|2.0|7", "102.0|2.0|7"}, rows)

	large := writeInputs(t, strings.Replace(small, "</TABLE>", "</TABLE>"+strings.Repeat(" ", 5<<20), 1))
	_, err := tryJob(t, large, withTable("all"))
	assert.ErrorContains(t, err, `table 2 ("two"): column "extra" is in no earlier table`)
	_, err = tryJob(t, large, withTable("all"), withFormat(spec.CSV))
	assert.ErrorContains(t, err, `column "extra"`)
	assert.EqualValues(t, 3, runJob(t, large, withTable("all"), withColumns("ra", "dec")).Rows.Placed)
	assert.EqualValues(t, 2, runJob(t, large, withTable("2")).Rows.Placed)
}

const starsReadMe = `File Summary:
--------------------------------------------------------------------------------
 FileName  Lrecl  Records  Explanations
--------------------------------------------------------------------------------
stars.dat      7        9  Stars
--------------------------------------------------------------------------------

Byte-by-byte Description of file: stars.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  4  F4.0  deg     RAdeg     Right ascension
   5-  7  F3.0  deg     DEdeg     Declination
--------------------------------------------------------------------------------
`

func TestADeclaredRowCountIsCheckedAcrossRanges(t *testing.T) {
	document := strings.Replace(votableWithTables("one"), "<TABLE ", `<TABLE nrows="5" `, 1)
	assert.Regexp(t, `000: .*\b5\b`, runJob(t, writeInputs(t, document)).said())

	for rows, warning := range map[int]string{9: "^$", 8: `^\S+/stars.dat: it has 8 rows, but is declared to have 9`} {
		dir := writeTree(t, map[string]string{"docs/ReadMe": starsReadMe, "stars.dat": strings.Repeat("150.12.\n", rows)})
		for _, rangeBytes := range []int64{0, 20} {
			got := runJob(t, dir+"/stars.dat", withRanges(rangeBytes), func(s *spec.Spec) { s.Settings.Readme = dir + "/docs/ReadMe" })
			assert.Regexp(t, warning, strings.Join(got.Warnings, "\n"))
		}
	}
}

func TestAWorkerThatReachesOnlyTheSurveysRootsCanReadTheReadMe(t *testing.T) {
	rows := strings.Repeat("150.12.\n", 9)
	dir := writeTree(t, map[string]string{"ReadMe": starsReadMe, "stars.dat": rows, "elsewhere/stars.dat": rows})
	for input, readme := range map[string]string{"/stars.dat": "", "/elsewhere/stars.dat": dir + "/ReadMe"} {
		request := jobtest.Request(t, dir+input)
		request.Settings.Readme = readme
		survey, err := job.NewRunner(router.New()).Survey(t.Context(), request)
		require.NoError(t, err)
		result, err := jobtest.Run(t.Context(), router.New().Only(append(survey.Roots, request.Output)), request, 1)
		require.NoError(t, err)
		assert.EqualValues(t, 9, result.Rows.Placed)
	}
}
