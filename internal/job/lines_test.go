package job_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/coords"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

var secondAndThird = catalog.Options{Choice: coords.Choice{RA: "2", Dec: "3"}}

// stageOne runs a job that is stage 1 alone on a directory.
func stageOne(t *testing.T, dir string, settings spec.Settings, rangeBytes int64) *spec.Result {
	t.Helper()
	request := jobtest.Request(t, dir)
	settings.Frame = sky.ICRS
	request.Settings, request.RangeBytes = settings, rangeBytes
	request.Scratch, request.Output = request.Output, ""
	result, err := jobtest.Run(t.Context(), router.New(), request, 2)
	require.NoError(t, err)
	return result
}

func numberedRows(format string, count int) (rows string) {
	for i := range count {
		rows += fmt.Sprintf(format, i)
	}
	return rows
}

func TestSkippedLinesAreCountedAndRowLikeOnesWarn(t *testing.T) {
	const ecsv = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: id, datatype: string}\n# - {name: ra, datatype: float64}\n# - {name: dec, datatype: float64}\nid ra dec\n"
	hashRows, rows := numberedRows("#%d,10.5,20.5\n", 16), numberedRows("%d,10.5,20.5\n", 4)
	for name, c := range map[string]struct {
		files   []string
		options catalog.Options
		count   bool
		where   string
		rows    int64
		skipped spec.Lines
		warning string
	}{
		"a hash row with blanks":    {files: []string{"#a,10,10\n#b,,\nc,12,12\nd,13,13\n"}, count: true, rows: 4},
		"hash rows of words":        {files: []string{"#Sirius,H\n#Vega,K\nDeneb,J\n"}, count: true, skipped: spec.Lines{Header: 1, Comment: 2}, warning: "2 of the lines"},
		"hash rows first":           {files: []string{hashRows + rows}, options: secondAndThird, rows: 20},
		"hash rows in later files":  {files: []string{rows, "# note\n" + hashRows + rows, hashRows, "#1,200,3"}, options: secondAndThird, rows: 41, skipped: spec.Lines{Comment: 1}},
		"only hash rows":            {files: []string{hashRows}, options: secondAndThird, rows: 16},
		"hash rows under a comment": {files: []string{"#id,ra,dec\n" + hashRows + rows}, rows: 20, skipped: spec.Lines{Header: 1}},
		"only hash rows and names":  {files: []string{"#id,ra,dec\n" + hashRows, "id,ra,dec\n" + hashRows}, rows: 32, skipped: spec.Lines{Header: 2}},
		"hash rows above names":     {files: []string{hashRows + "id,ra,dec\n" + rows}, rows: 4, skipped: spec.Lines{Header: 1, Comment: 16}, warning: "16 of .*/0, line 1;"},
		"a row commented out":       {files: []string{rows, "# a\n# 7,1,2\n" + rows}, options: secondAndThird, rows: 8, skipped: spec.Lines{Comment: 2}, warning: "1 of .*/1, line 2;"},
		"a damaged hash row":        {files: []string{"id,ra,dec\n" + rows + "#5,400,2\n"}, rows: 4, skipped: spec.Lines{Header: 1, Comment: 1}, warning: "1 of .*/0, line 6;"},
		"a sparse row above names":  {files: []string{",1,2,,\nid,ra,dec,a,b\n1,2,3,4,5\n"}, rows: 1, skipped: spec.Lines{Header: 2}, warning: "1 of .*/0, line 1;"},
		"files of comments":         {files: []string{"#Date 2024 10 01\n\n", "id,ra,dec\n" + rows, "#Date 2024 10 01\n---\n# end"}, rows: 4, skipped: spec.Lines{Header: 1, Comment: 3, Rule: 1, Blank: 1}},
		"a long preamble":           {files: []string{rows, strings.Repeat("# a\n\n", 500) + rows}, options: secondAndThird, rows: 8, skipped: spec.Lines{Comment: 500, Blank: 500}},
		"a band is not a unit":      {files: []string{"star,band\nSirius,H\nVega,K\nDeneb,H\n", "star,band\nRigel,h\n"}, count: true, rows: 4, skipped: spec.Lines{Header: 2}},
		"units":                     {files: []string{"id,ra,dec\n,deg,deg\n" + rows, "id,ra,dec\n,deg,deg\n"}, count: true, rows: 4, skipped: spec.Lines{Header: 4}},
		"a row above a rule":        {files: []string{"id,ra,dec,a,b\nx,1,2,y,z\n---,---,---,---,---\nx,1,2,y,z\n"}, rows: 2, skipped: spec.Lines{Header: 1, Rule: 1}},
		"a filtered comment":        {files: []string{"id,ra,dec\n" + rows + "# a, b, c\n"}, where: "ra > 0", rows: 4, skipped: spec.Lines{Header: 1, Comment: 1}},
		"ECSV":                      {files: []string{ecsv + "a 1 2\n\n#b 1 2\n# note\n"}, count: true, rows: 1, skipped: spec.Lines{Header: 7, Comment: 2, Blank: 1}, warning: "1 of .*/0, line 10;"},
		"IPAC":                      {files: []string{"\\a = 1\n\n|ra  |dec |\n|real|real|\n 1.0  2.0  \n\n"}, rows: 1, skipped: spec.Lines{Header: 3, Blank: 2}},
		"skipped on request":        {files: []string{"1,2,3\n\nid,ra,dec\n" + rows}, options: catalog.Options{Overrides: text.Overrides{SkipRows: 2}}, rows: 4, skipped: spec.Lines{Header: 3}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := testkit.TempDir(t)
			for i, content := range c.files {
				testkit.WriteFile(t, fmt.Sprintf("%s/%d", dir, i), content)
			}
			settings := spec.Settings{Kind: spec.Bounds, Options: c.options}
			if c.count {
				settings.Kind, settings.Where = spec.Count, []string{"$1 is not null"}
			}
			if c.where != "" {
				settings.Where = []string{c.where}
			}
			for _, rangeBytes := range []int64{0, 90} {
				result := stageOne(t, dir, settings, rangeBytes)
				assert.Equal(t, spec.Rows{Read: c.rows, Placed: c.rows}, result.Rows)
				assert.Equal(t, &c.skipped, result.Skipped)
				if c.warning == "" {
					assert.Empty(t, result.Warnings)
				} else {
					assert.Regexp(t, "^"+c.warning, strings.Join(result.Warnings, "\n"))
				}
			}
		})
	}
}

// messyFile returns rows among every kind of skipped line, and adds up what it wrote.
func messyFile(random *rand.Rand, header bool, rows *int64, skipped *spec.Lines) string {
	var lines []string
	add := func(count *int64, line string) {
		*count++
		lines = append(lines, line)
	}
	addRemark := func() {
		switch random.IntN(3) {
		case 0:
			add(&skipped.Blank, strings.Repeat(" ", random.IntN(3)))
		case 1:
			add(&skipped.Comment, `# it's 5" wide`)
		default:
			add(&skipped.Rule, "--------")
		}
	}
	for range random.IntN(7) {
		addRemark()
	}
	if header {
		add(&skipped.Header, "id,ra,dec,note")
	}
	for i := range random.IntN(9) {
		add(rows, fmt.Sprintf("#%d,10.5,20.5,x", i))
	}
	for i := range 10 + random.IntN(20) {
		add(rows, fmt.Sprintf("%d,10.5,20.5,%s", i, []string{"x", "y", "\"a\n\n# b\n---\nc\""}[random.IntN(3)]))
		for random.IntN(3) == 0 {
			addRemark()
		}
	}
	return strings.Join(lines, "\n") + "\n"
}

func TestEveryLineIsARowOrIsCounted(t *testing.T) {
	for seed := range 12 {
		random, dir := testkit.Random(seed), testkit.TempDir(t)
		settings := spec.Settings{Kind: spec.Bounds, Options: secondAndThird}
		var rows, lines, linesWithinRows int64
		var skipped spec.Lines
		for file := range 3 {
			content := messyFile(random, seed%2 == 0, &rows, &skipped)
			lines += int64(strings.Count(content, "\n"))
			linesWithinRows += 4 * int64(strings.Count(content, `"a`))
			switch random.IntN(3) {
			case 0:
				content = testkit.Pack(t, "gzip", content)
			case 1:
				content = strings.ReplaceAll(content, "\n", "\r\n")
			}
			testkit.WriteFile(t, fmt.Sprintf("%s/%d", dir, file), content)
		}
		for _, rangeBytes := range []int64{0, 30 + random.Int64N(200)} {
			result := stageOne(t, dir, settings, rangeBytes)
			got := result.Skipped
			require.Equal(t, lines, result.Rows.Read+linesWithinRows+got.Header+got.Comment+got.Rule+got.Blank, "seed %d", seed)
			require.Equal(t, spec.Rows{Read: rows, Placed: rows}, result.Rows, "seed %d", seed)
			require.Equal(t, skipped, *got, "seed %d", seed)
			require.Empty(t, result.Warnings, "seed %d", seed)
		}
	}
}

func TestTheManifestCountsSkippedLinesOfTextOnly(t *testing.T) {
	request := jobtest.Request(t, testkit.WriteFile(t, testkit.TempDir(t)+"/a.csv", "# a\nra,dec\n1,2\n\n"))
	request.Settings.Format = spec.Parquet
	assert.Equal(t, &spec.Lines{Header: 1, Comment: 1, Blank: 1}, jobtest.Must(t, request).Skipped)
	assert.Nil(t, jobtest.Must(t, jobtest.Request(t, request.Output+"/cells")).Skipped)
}
