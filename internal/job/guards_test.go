package job_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestAWildcardNeverReadsTheRunsOwnOutput(t *testing.T) {
	for pattern, settings := range map[string]spec.Settings{
		"/**/*.tsv": jobtest.Request(t).Settings, "/*/*.tsv": {Kind: spec.Filter}, "/**/[ap0]*v": {Kind: spec.Filter},
	} {
		dir := testkit.TempDir(t)
		testkit.WriteFile(t, dir+"/night/a.tsv", strings.ReplaceAll(jobtest.Header+goodRows, ",", "\t"))
		request := spec.Spec{Inputs: []string{dir + pattern}, Output: dir + "/out", Settings: settings}
		if strings.HasSuffix(pattern, "*v") {
			jobtest.MustFail(t, request, "is inside the input")
			continue
		}
		jobtest.StopAt(t, request, "rename", "_SUCCESS")
		assert.EqualValues(t, 30, jobtest.Must(t, request).Rows.Read, "resuming")
		request.Overwrite = true
		result, err := jobtest.Run(t.Context(), router.New(), request, 1)
		require.NoError(t, err)
		assert.EqualValues(t, 30, result.Rows.Read)
		assert.Contains(t, result.Notes, "Skipped 1 file of this run's own output, which a wildcard matches.")

		if settings.Kind == spec.Partition {
			dry := request
			dry.DryRun, dry.Scratch = true, testkit.TempDir(t)+"/scratch"
			result, err = jobtest.Run(t.Context(), router.New(), dry, 1)
			require.NoError(t, err)
			assert.EqualValues(t, 30, result.Rows.Read)
		}

		// Another command's rows would be read, and then replaced.
		request.Inputs = append(request.Inputs, dir+"/night")
		jobtest.MustFail(t, request, "is inside the output")
		require.NoError(t, os.Symlink(dir+"/out", dir+"/night/link"))
		request.Inputs = []string{dir + "/night/**/*.tsv"}
		jobtest.MustFail(t, request, "is inside the output")
	}
}

func TestARerunKeepsTheLimitOnRejects(t *testing.T) {
	for limit, rejects := range map[spec.RejectLimit]int{"": 101, "0": 1, "150": 151} {
		request := requestFor(t, jobtest.Header+goodRows)
		request.MaxRejects = limit
		jobtest.Must(t, request)
		want := jobtest.Files(t, request.Output)
		testkit.WriteFile(t, request.Inputs[0]+"/a.csv", jobtest.Header+goodRows+strings.Repeat("2,,,x\n", rejects))
		again := rerunOf(t, request.Output)
		again.Overwrite = true
		jobtest.MustFail(t, again, fmt.Sprintf("more than the %d allowed", rejects-1))
		assert.Equal(t, want, jobtest.Published(t, request.Output))

		// Once the input is fixed, the rerun that the failure suggests completes the overwrite.
		testkit.WriteFile(t, request.Inputs[0]+"/a.csv", jobtest.Header+goodRows+goodRows)
		assert.EqualValues(t, 60, jobtest.Must(t, rerunOf(t, request.Output)).Rows.Placed)
	}
}

func rerunOf(t *testing.T, output string) spec.Spec {
	status, err := job.NewRunner(router.New()).Status(t.Context(), output)
	require.NoError(t, err)
	return status.Spec
}

// rewriteQuietly changes a file, and keeps its size and time.
func rewriteQuietly(t *testing.T, path, from, to string) {
	before, err := os.Stat(path)
	require.NoError(t, err)
	testkit.WriteFile(t, path, strings.ReplaceAll(testkit.ReadFile(t, path), from, to))
	require.NoError(t, os.Chtimes(path, before.ModTime(), before.ModTime()))
}

func TestOverwriteStartsAfresh(t *testing.T) {
	for _, columns := range [][]string{nil, {"ra", "dec", "note"}} {
		request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
		request.Settings.Columns = columns
		jobtest.StopAt(t, request, "create", "/plan/")
		rewriteQuietly(t, request.Inputs[0]+"/a.csv", ",nx", ",ny")
		if columns == nil {
			_, err := jobtest.Run(t.Context(), router.New(), request, 1)
			require.Equal(t, fault.InputChanged, fault.KindOf(err), err)
		}
		request.Overwrite = true
		jobtest.Must(t, request)
		got := jobtest.Files(t, request.Output)
		assert.Contains(t, got["cells/0.0.csv"], ",ny")
		jobtest.RequireSame(t, jobtest.Undisturbed(t, request), got)
	}
}

func TestAFiltersFilesDoNotDependOnRanges(t *testing.T) {
	stars := jobtest.WholeSky.Stars(testkit.Random(1), 500)
	var kept string
	for id, star := range stars {
		if star.Dec > -30 {
			kept += star.Line(id)
		}
	}
	var want map[string]string
	for _, rangeBytes := range []int64{0, 700, 1999, 9000} {
		request := requestFor(t, jobtest.CSV(stars[:200], 0), jobtest.CSV(stars[200:], 200))
		request.Settings, request.RangeBytes = spec.Settings{Kind: spec.Filter, Where: []string{"dec > -30"}, MaxSize: 4000}, rangeBytes
		var rows string
		for file := range jobtest.Must(t, request).CellFiles() {
			rows += strings.TrimPrefix(testkit.ReadFile(t, filepath.Join(request.Output, file.Path)), jobtest.Header)
		}
		require.Equal(t, kept, rows)
		if want == nil {
			want = jobtest.Files(t, request.Output)
			require.Greater(t, len(want), 5)
		}
		jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), rangeBytes)
	}
}

func TestFilesThatAreLeftOutAreReported(t *testing.T) {
	request := requestFor(t, jobtest.Header+goodRows)
	dir := request.Inputs[0]
	testkit.WriteFile(t, dir+"/b.csv._COPYING_", jobtest.Header+goodRows)
	require.NoError(t, os.Symlink("a.csv", dir+"/latest.csv"))
	result, err := jobtest.Run(t.Context(), router.New(), request, 1)
	require.NoError(t, err)
	assert.EqualValues(t, 30, result.Rows.Read)
	assert.Contains(t, strings.Join(result.Notes, "\n"), "latest.csv")
	assert.Contains(t, strings.Join(jobtest.Verified(t, request.Output).Warnings, "\n"), "b.csv._COPYING_")
}

func TestOnlyTheJobThatWasToldToOverwriteMayDoSo(t *testing.T) {
	for _, overwrite := range []bool{false, true} {
		request := requestFor(t, jobtest.Header+goodRows+"2,,,x\n")
		jobtest.Must(t, request)
		want, failing := jobtest.Files(t, request.Output), request
		failing.From, failing.Overwrite, failing.MaxRejects = spec.StageBounds, overwrite, "0"
		jobtest.MustFail(t, failing, "more than the 0 allowed")

		otherInput, otherJob := request, request
		otherInput.Inputs, otherJob.Settings = requestFor(t, jobtest.Header+goodRows).Inputs, spec.Settings{Kind: spec.Filter}
		jobtest.MustFail(t, otherInput, "holds a finished run with other flags or inputs")
		jobtest.MustFail(t, otherJob, "holds a finished run with other flags or inputs")
		assert.Equal(t, want, jobtest.Published(t, request.Output))
	}
}

func TestAnOverwriteWhoseWorkIsDeletedStillHappens(t *testing.T) {
	for _, grid := range [][2]int{{2, 1}, {1, 2}} {
		request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
		jobtest.Must(t, request)
		rewriteQuietly(t, request.Inputs[0]+"/a.csv", ",nx", ",ny")
		request.Overwrite, request.Settings.Grid = true, grid
		p := startRun(t, new(clock), request).runTo(t, "create", "/plan/")
		require.NoError(t, os.RemoveAll(request.Output+"/_work"))
		require.NoError(t, p.finish().err)
		jobtest.RequireSame(t, jobtest.Undisturbed(t, request), jobtest.Files(t, request.Output))
	}
}
