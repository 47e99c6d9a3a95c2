package publish_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestResumingReplacesNoForeignFile(t *testing.T) {
	base := jobtest.TinyJob(t)
	want := jobtest.Undisturbed(t, base)
	for _, stop := range [][2]string{{"create", "/plan/"}, {"rename", "manifest.json"}, {"mkdir", "/cells"}} {
		for _, path := range []string{"report.html", "cells/0.0.csv", "cells/9.csv", "rejected/rows.csv", "rejected", "manifest.json"} {
			request := jobtest.Elsewhere(t, base)
			jobtest.StopAt(t, request, stop[0], stop[1])
			location := filepath.Join(request.Output, path)
			if _, err := os.Stat(location); err == nil {
				continue
			}
			// Where it can, it has the very size of the file that belongs there.
			content := strings.Repeat("?", max(len(want[path]), 1000*strings.Count(path, "html"), 1))
			testkit.WriteFile(t, location, content)
			jobtest.MustFail(t, request, "it holds "+path+", which Skyshard did not write")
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
	request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
	other := jobtest.Elsewhere(t, request)
	other.Settings.Grid = [2]int{1, 2}
	jobtest.Must(t, other)
	jobtest.StopAt(t, request, "create", "/plan/")
	require.NoError(t, os.CopyFS(request.Output, os.DirFS(other.Output)))
	jobtest.MustFail(t, request, "it holds manifest.json")
	assert.Equal(t, jobtest.Files(t, other.Output), jobtest.Published(t, request.Output))
}

func TestARebuildRepairsADamagedFile(t *testing.T) {
	request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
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
			request, big := jobtest.Elsewhere(t, jobtest.TinyJob(t)), testkit.TempDir(t)
			for _, path := range []string{"skyshard/thesis.tex", "job", "0.0.csv", "attempt/held"} {
				testkit.WriteFile(t, filepath.Join(big, path), "not ours")
			}
			want := jobtest.Files(t, big)
			if finished {
				jobtest.Must(t, request)
			} else {
				jobtest.StopAt(t, request, "create", "/plan/")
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

func TestSuccessComesLastAndARebuildKeepsTheOldResultWhole(t *testing.T) {
	request := jobtest.TinyJob(t)
	var changes []string
	_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
		if path, _ := storage.Rel(request.Output, location); (op == "commit" || op == "rename" || op == "sync") && !strings.HasPrefix(path, "_work") {
			changes = append(changes, op+" "+path)
		}
		return call()
	}), request, 1)
	require.NoError(t, err)
	assert.Equal(t, []string{"sync ", "rename _SUCCESS", "sync "}, changes[len(changes)-3:])
	assert.Contains(t, changes, "sync cells")

	want := jobtest.Files(t, request.Output)
	request.From = spec.StagePlan
	_, err = jobtest.Run(t.Context(), jobtest.Hooked(func(_, _ string, call func() error) error {
		for path, content := range want {
			found, err := os.ReadFile(filepath.Join(request.Output, path))
			assert.True(t, err == nil && string(found) == content, path)
		}
		return call()
	}), request, 1)
	require.NoError(t, err)
	jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
}

func TestADamagedOutputCanBeReplacedWheneverItLosesItsSuccess(t *testing.T) {
	for name, loseSuccess := range map[string]func(spec.Spec){
		"by hand": func(request spec.Spec) { require.NoError(t, os.Remove(request.Output+"/_SUCCESS")) },
		"as an overwrite is killed": func(request spec.Spec) {
			_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(_, _ string, call func() error) error {
				if _, missing := os.Stat(request.Output + "/_SUCCESS"); missing != nil {
					return jobtest.ErrInjected
				}
				return call()
			}), request, 1)
			require.Error(t, err)
		},
	} {
		for _, overwriteAgain := range []bool{false, true} {
			request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
			jobtest.Must(t, request)
			want := jobtest.Files(t, request.Output)
			testkit.WriteFile(t, request.Output+"/cells/0.0.csv", strings.ToUpper(want["cells/0.0.csv"]))
			require.NoError(t, os.Truncate(request.Output+"/cells/1.0.csv", 10))
			request.Overwrite = true
			loseSuccess(request)
			request.Overwrite = overwriteAgain
			jobtest.Must(t, request)
			jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), name)
		}
	}
}

func TestResumingAnOverwriteKeepsAFileThatWasSwappedInMeanwhile(t *testing.T) {
	request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
	jobtest.Must(t, request)
	request.Overwrite, request.Settings.Grid = true, [2]int{1, 2}
	jobtest.StopAt(t, request, "create", "/plan/")
	testkit.WriteFile(t, request.Output+"/cells/0.0.csv", "someone's own")
	request.Overwrite = false
	jobtest.MustFail(t, request, "it holds cells/0.0.csv")
	assert.Equal(t, "someone's own", testkit.ReadFile(t, request.Output+"/cells/0.0.csv"))
}
