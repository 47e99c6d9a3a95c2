package job_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func requestFor(t *testing.T, contents ...string) spec.Spec {
	dir := testkit.TempDir(t)
	for i, content := range contents {
		testkit.WriteFile(t, filepath.Join(dir, string(rune('a'+i))+".csv"), content)
	}
	return jobtest.Request(t, dir)
}

var goodRows = strings.Repeat("1,100.5,20.5,x\n", 30)

func TestRejectedRowsAreKeptWithTheirReasons(t *testing.T) {
	bad := []string{"2,,1,x\n", "3,NULL,1,x\n", "4,1,NaN,x\n", "5,abc,1,\"two\nlines\"\n", "6,361,1,x\n", "7,1,-90.5,x\n", "8,10.5,2\n", "9,1,2,3,4\n"}
	content := jobtest.Header + goodRows + strings.Join(bad, "\n"+goodRows)
	for _, rangeBytes := range []int64{0, 97} {
		request := requestFor(t, content)
		request.RangeBytes = rangeBytes
		assert.Equal(t, spec.Rows{Read: 248, Placed: 240, Rejected: 8}, jobtest.Must(t, request).Rows)
		assert.Equal(t, jobtest.Header+strings.Join(bad, ""), testkit.ReadFile(t, request.Output+"/rejected/rows.csv"))
		reasons := json.NewDecoder(strings.NewReader(testkit.ReadFile(t, request.Output+"/rejected/reasons.jsonl")))
		for i, want := range []string{"RA is empty", "RA is empty or null", "Dec is NaN", `"abc" is not a number`, "out of range", "out of range", "3 fields, not 4", "5 fields"} {
			var got struct {
				File, Reason string
				Line, Offset int
			}
			require.NoError(t, reasons.Decode(&got))
			offset := strings.Index(content, "\n"+bad[i]) + 1
			assert.Contains(t, got.Reason, want)
			assert.Equal(t, []any{request.Inputs[0] + "/a.csv", offset, 1 + strings.Count(content[:offset], "\n")}, []any{got.File, got.Offset, got.Line})
		}
	}
}

func TestMaxRejects(t *testing.T) {
	request := requestFor(t, jobtest.Header+goodRows+strings.Repeat("2,,,x\n", 101))
	jobtest.MustFail(t, request, "101 of 131 rows were rejected, more than the 100 allowed")
	request.MaxRejects = "77%"
	jobtest.MustFail(t, request, "a.csv, line 32: RA is empty")
	request.MaxRejects = "101"
	assert.EqualValues(t, 101, jobtest.Must(t, request).Rows.Rejected)
}

func TestBadInputNamesItsCause(t *testing.T) {
	table, long := jobtest.Header+goodRows, strings.Repeat("x", 17<<20)
	for message, contents := range map[string][]string{
		"is empty: it has no header":                       {""},
		"has no rows":                                      {jobtest.Header},
		"no usable row":                                    {jobtest.Header + "1,,,x\n"},
		"no header names its 4 columns":                    {goodRows},
		"found no pair of position columns":                {"id,x,y,z\n" + goodRows},
		"the header on line 1 has 3 names":                 {"ra,dec,note\n" + goodRows},
		"a.csv, line 32: a quote opened":                   {table + "2,1,1,\"open\n" + goodRows},
		"line 32: a quote opened in this row is":           {table + "2,1,1,\"open\n" + goodRows + "3,1,1,\"closed\"\n"},
		"line 32: a quote opened in this row is not close": {table + "2,1,1,\"" + strings.Repeat(goodRows, 50000)},
		"no line ends within the limit":                    {long + long},
		"line 32: no line ends":                            {table + long},
		"limit of 8 MiB of comments":                       {strings.Repeat("# a comment\n", 3<<20) + table},
		"the limit is 10000":                               {"ra,dec" + strings.Repeat(",c", 10000) + "\n1,2" + strings.Repeat(",3", 10000) + "\n"},
		"gzip data is truncated":                           {table, testkit.Pack(t, "gzip", table)[:40]},
		`a.csv: column 2 is "ra" in the first and "dec"`:   {table, "id,dec,ra,note\n" + goodRows},
		"b.csv: its columns differ":                        {table, "id,ra,dec\n1,2,3\n"},
		"only one of them has a header":                    {table, goodRows},
		"and the second tab-separated":                     {table, strings.ReplaceAll(table, ",", "\t")},
		"another table starts here":                        {"ra\tdec\n1\t2\n\n#Table\tsecond\nplx\tmag\n3\t4\n"},
		"use --ra-unit deg":                                {"ra,dec\n100:30:00,1:00:00\n200:30:00,1:00:00\n10:30:00,1:00:00\n"},
		"the VOTable is truncated":                         {"<?xml version=\"1.0\"?>\n<VOTABLE>"},
		"a spreadsheet":                                    {"PK\x03\x04....[Content_Types].xml"},
		"an HTML page":                                     {"<!DOCTYPE html><title>503</title>"},
		"the Parquet file is cut short":                    {"PAR1\x15\x04\x15\x00 and no footer"},
	} {
		t.Run(message, func(t *testing.T) { jobtest.MustFail(t, requestFor(t, contents...), message) })
	}
}

func TestARowLargerThanTheCapIsNamedWithItsLine(t *testing.T) {
	request := requestFor(t, jobtest.Header+goodRows+"2,1,1,"+strings.Repeat("x", 200)+"\n"+goodRows)
	request.Settings.MaxSize, request.RangeBytes = 200, 100
	jobtest.MustFail(t, request, "a.csv, line 32: the row takes 207 bytes, but the cap leaves room for 185; raise --max-size")
}

func TestOutputsThatAreNotOursAreLeftAlone(t *testing.T) {
	base := requestFor(t, jobtest.Header+goodRows)
	base.Overwrite = true
	input := base.Inputs[0]
	for _, foreign := range []string{"thesis.tex", "cells/0.csv", "manifest.json", "_SUCCESS", "_work/notes", ".git/HEAD"} {
		request := base
		request.Output = testkit.TempDir(t)
		testkit.WriteFile(t, filepath.Join(request.Output, foreign), `{"format_version": 1}`)
		jobtest.MustFail(t, request, "it holds "+foreign)
		entries, err := os.ReadDir(request.Output)
		require.NoError(t, err)
		assert.Len(t, entries, 1)
		assert.FileExists(t, filepath.Join(request.Output, foreign))
	}
	link := filepath.Join(testkit.TempDir(t), "link")
	require.NoError(t, os.Symlink(input, link))
	for _, c := range [][3]string{
		{input, input + "/out", "is inside the input"}, {input + "/*", input + "/out", "is inside the input"}, {input, link + "/out", "is inside the input"},
		{input + "/a.csv", input, "is inside the output"}, {input + "/none.csv", base.Output, "does not exist"}, {input + "/*.fits", base.Output, "names no files"},
	} {
		request := base
		request.Inputs, request.Output = []string{c[0]}, c[1]
		jobtest.MustFail(t, request, c[2])
		assert.NoDirExists(t, input+"/out")
		assert.NoDirExists(t, base.Output)
	}
}

func TestAFinishedOutputIsNeverMixedWithAnother(t *testing.T) {
	request := requestFor(t, jobtest.Header+goodRows+"2,,,x\n3,200,0,x\n")
	request.Settings.Grid = [2]int{2, 2}
	jobtest.Must(t, request)
	result, err := jobtest.Run(t.Context(), router.New(), request, 1)
	require.NoError(t, err)
	assert.True(t, result.AlreadyDone)

	request.Settings.Grid = [2]int{}
	jobtest.MustFail(t, request, "--grid was [2,2] and is now not set")
	testkit.WriteFile(t, request.Inputs[0]+"/a.csv", jobtest.Header+goodRows)
	jobtest.MustFail(t, request, "a.csv has changed")
	request.Overwrite = true
	jobtest.Must(t, request)
	assert.Equal(t, map[string]string{"_SUCCESS": "", "cells/0.csv": jobtest.Header + goodRows}, jobtest.Files(t, request.Output))
	assert.NoDirExists(t, request.Output+"/rejected")
}

func TestWhereAndColumnsWhilePartitioning(t *testing.T) {
	request := requestFor(t, "id,ra,dec,mag\r\n1,100,10,5\r\n2,,,20\r\n3,101,11,NULL\r\n4,,,6\r\n5,102,12,7")
	request.Settings.Where, request.Settings.Columns = []string{"mag < 10"}, []string{"dec", "RA"}
	assert.Equal(t, spec.Rows{Read: 5, Placed: 2, Filtered: 2, Rejected: 1}, jobtest.Must(t, request).Rows)
	assert.Equal(t, "dec,ra\r\n10,100\r\n12,102\n", testkit.ReadFile(t, request.Output+"/cells/0.csv"))
	request.Settings.Columns = []string{"id", "ra"}
	jobtest.MustFail(t, request, "--columns must keep the position columns")
}

func TestFilteringATableWithNoPositions(t *testing.T) {
	for where, want := range map[string]string{"kind != 'b'": "note\n\"x, y\"\n\"\"\n", "kind = 'z'": "note\n"} {
		request := requestFor(t, "kind,note\na,\"x, y\"\nb,no\nc,\n")
		request.Settings = spec.Settings{Kind: spec.Filter, Where: []string{where}, Columns: []string{"note"}}
		jobtest.Must(t, request)
		assert.Equal(t, map[string]string{"_SUCCESS": "", "part-00000.csv": want}, jobtest.Files(t, request.Output))
	}
}
