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
			mustFail(t, request, "is inside the input")
			continue
		}
		stopAt(t, request, "rename", "_SUCCESS")
		assert.EqualValues(t, 30, jobtest.Must(t, request).Rows.Read, "resuming")
		request.Overwrite = true
		result, err := jobtest.Run(t.Context(), router.New(), request, 1)
		require.NoError(t, err)
		assert.EqualValues(t, 30, result.Rows.Read)
		assert.Contains(t, result.Notes, "Skipped 1 file of this run's own output, which a wildcard matches.")

		// Another command's rows would be read, and then replaced.
		request.Inputs = append(request.Inputs, dir+"/night")
		mustFail(t, request, "is inside the output")
		require.NoError(t, os.Symlink(dir+"/out", dir+"/night/link"))
		request.Inputs = []string{dir + "/night/**/*.tsv"}
		mustFail(t, request, "is inside the output")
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
		mustFail(t, again, fmt.Sprintf("more than the %d allowed", rejects-1))
		assert.Equal(t, want, published(t, request.Output))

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

func TestResumingReplacesNoForeignFile(t *testing.T) {
	base := tinyJob(t)
	want := undisturbed(t, base)
	for _, stop := range [][2]string{{"create", "/plan/"}, {"rename", "manifest.json"}, {"mkdir", "/cells"}} {
		for _, path := range []string{"report.html", "cells/0.0.csv", "cells/9.csv", "rejected/rows.csv", "rejected", "manifest.json"} {
			request := elsewhere(t, base)
			stopAt(t, request, stop[0], stop[1])
			location := filepath.Join(request.Output, path)
			if _, err := os.Stat(location); err == nil {
				continue
			}
			// Where it can, it has the very size of the file that belongs there.
			content := strings.Repeat("?", max(len(want[path]), 1000*strings.Count(path, "html"), 1))
			testkit.WriteFile(t, location, content)
			mustFail(t, request, "it holds "+path+", which Skyshard did not write")
			require.Equal(t, content, testkit.ReadFile(t, location))
			require.NoFileExists(t, request.Output+"/_SUCCESS")

			require.NoError(t, os.Rename(location, request.Output+"/moved aside"))
			jobtest.Must(t, request)
			require.NoError(t, os.Remove(request.Output+"/moved aside"))
			jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
		}
	}
}

func TestResumingReplacesNoOutputThatWasCopiedInMeanwhile(t *testing.T) {
	request := elsewhere(t, tinyJob(t))
	other := elsewhere(t, request)
	other.Settings.Grid = [2]int{1, 2}
	jobtest.Must(t, other)
	stopAt(t, request, "create", "/plan/")
	require.NoError(t, os.CopyFS(request.Output, os.DirFS(other.Output)))
	mustFail(t, request, "it holds manifest.json")
	assert.Equal(t, jobtest.Files(t, other.Output), published(t, request.Output))
}

func TestARebuildRepairsADamagedFile(t *testing.T) {
	request := elsewhere(t, tinyJob(t))
	jobtest.Must(t, request)
	want := jobtest.Files(t, request.Output)
	testkit.WriteFile(t, request.Output+"/cells/0.0.csv", strings.ToUpper(want["cells/0.0.csv"]))
	request.From = spec.StageWrite
	jobtest.Must(t, request)
	jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
}

func TestNothingIsDeletedThroughALink(t *testing.T) {
	for _, link := range []string{"_work", "_work/skyshard", "_work/skyshard/leases", "_work/skyshard/scan", "cells"} {
		for _, finished := range []bool{true, false} {
			request, big := elsewhere(t, tinyJob(t)), testkit.TempDir(t)
			for _, path := range []string{"skyshard/thesis.tex", "job", "0.0.csv", "attempt/held"} {
				testkit.WriteFile(t, filepath.Join(big, path), "not ours")
			}
			want := jobtest.Files(t, big)
			if finished {
				jobtest.Must(t, request)
			} else {
				stopAt(t, request, "create", "/plan/")
			}
			location := filepath.Join(request.Output, link)
			require.NoError(t, os.RemoveAll(location))
			require.NoError(t, os.MkdirAll(filepath.Dir(location), 0o750))
			require.NoError(t, os.Symlink(big, location))
			for _, request.Overwrite = range []bool{false, true} {
				_, err := jobtest.Run(t.Context(), router.New(), request, 1)
				if err != nil {
					require.Equal(t, fault.Permanent, fault.KindOf(err))
					require.ErrorContains(t, err, link)
				}
				require.Equal(t, want, jobtest.Files(t, big), "%s, finished %v, overwrite %v", link, finished, request.Overwrite)
			}
		}
	}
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
		request := elsewhere(t, tinyJob(t))
		request.Settings.Columns = columns
		stopAt(t, request, "create", "/plan/")
		rewriteQuietly(t, request.Inputs[0]+"/a.csv", ",nx", ",ny")
		if columns == nil {
			_, err := jobtest.Run(t.Context(), router.New(), request, 1)
			require.Equal(t, fault.InputChanged, fault.KindOf(err), err)
		}
		request.Overwrite = true
		jobtest.Must(t, request)
		got := jobtest.Files(t, request.Output)
		assert.Contains(t, got["cells/0.0.csv"], ",ny")
		jobtest.RequireSame(t, undisturbed(t, request), got)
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
