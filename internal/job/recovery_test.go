package job_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// smallJobs covers each way of writing. Each has a plain and a staged input, and a rejected row.
func smallJobs(t *testing.T) map[string]spec.Spec {
	stars := jobtest.Skies[1].Stars(testkit.Random(1), 60)
	inPlace := requestFor(t, jobtest.CSV(stars[:40], 0)+"bad,,,row\n", testkit.Pack(t, "gzip", jobtest.CSV(stars[40:], 40)))
	inPlace.Settings.MaxRows, inPlace.Settings.Margin, inPlace.RangeBytes = 45, sky.Margin{Degrees: 0.2}, 1500
	spilled, hats, filter := inPlace, inPlace, inPlace
	spilled.Service, hats.Settings.Format, hats.Settings.MaxRows, hats.Settings.Margin.Degrees = "cluster", spec.HATS, 0, 20
	filter.Settings = spec.Settings{Kind: spec.Filter, Where: []string{"dec > 2"}}
	hats.Settings.Index = "id"
	return map[string]spec.Spec{"in place": inPlace, "spilled": spilled, "hats": hats, "filter": filter}
}

// TestEveryStorageCallMayFail fails each call in turn. An odd one fails before
// it takes effect, and the store recovers; an even one takes effect and then
// the store is dead, as after a kill.
func TestEveryStorageCallMayFail(t *testing.T) {
	for name, base := range smallJobs(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, request := jobtest.Undisturbed(t, base), jobtest.Elsewhere(t, base)
			for failAt := int64(2); ; failAt++ {
				var calls atomic.Int64
				store := jobtest.Hooked(func(_, _ string, call func() error) error {
					switch n, killed := calls.Add(1), failAt%2 == 0; {
					case n < failAt/2 || n > failAt/2 && !killed:
						return call()
					case n == failAt/2 && killed:
						_ = call()
					}
					return jobtest.ErrInjected
				})
				require.NoError(t, os.RemoveAll(request.Output))
				_, err := jobtest.Run(t.Context(), store, request, 1)
				if err != nil {
					require.Equal(t, fault.Transient, fault.KindOf(err), "call %d: %v", failAt/2, err)
				}
				if _, missing := os.Stat(request.Output + "/_SUCCESS"); missing == nil {
					jobtest.Verified(t, request.Output)
				}
				_, err = jobtest.Run(t.Context(), router.New(), request, 1)
				require.NoError(t, err, "after call %d", failAt/2)
				jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), "after call %d", failAt/2)
				if calls.Load() < failAt/2 {
					t.Logf("failed each of %d calls", calls.Load())
					return
				}
			}
		})
	}
}

func checkpointFiles(t *testing.T, output string) (paths []string) {
	require.NoError(t, filepath.WalkDir(output+"/_work", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

var damages = map[string]func(path string, content []byte) error{
	"deleted":   func(path string, _ []byte) error { return os.Remove(path) },
	"truncated": func(path string, content []byte) error { return os.WriteFile(path, content[:len(content)/2], 0o600) },
	"corrupted": func(path string, content []byte) error {
		if len(content) > 0 {
			content[len(content)*2/3] ^= 0x10
		}
		return os.WriteFile(path, content, 0o600)
	},
}

func TestDamagedCheckpointsAreMadeAgain(t *testing.T) {
	for name, base := range smallJobs(t) {
		// Stopping before the write step, and before publishing, leaves each kind of checkpoint in use.
		for op, stop := range map[string]string{"create": "write/group", "rename": "manifest.json"} {
			t.Run(name+" "+stop, func(t *testing.T) {
				t.Parallel()
				want, request, saved := jobtest.Undisturbed(t, base), jobtest.Elsewhere(t, base), t.TempDir()
				jobtest.StopAt(t, request, op, stop)
				require.NoError(t, os.CopyFS(saved, os.DirFS(request.Output)))
				all := checkpointFiles(t, request.Output)
				victims := [][]string{all}
				for _, path := range all {
					victims = append(victims, []string{path})
				}
				for _, paths := range victims {
					for how, damage := range damages {
						require.NoError(t, errors.Join(os.RemoveAll(request.Output), os.CopyFS(request.Output, os.DirFS(saved))))
						for _, path := range paths {
							require.NoError(t, damage(path, []byte(testkit.ReadFile(t, path))))
						}
						_, err := jobtest.Run(t.Context(), router.New(), request, 2)
						require.NoError(t, err, "%s %v", how, paths)
						jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), "%s %v", how, paths)
					}
				}
			})
		}
	}
}

func TestAFileThatIsLostWhileItIsBeingFilledIsMadeAgain(t *testing.T) {
	base := smallJobs(t)["in place"]
	want := jobtest.Undisturbed(t, base)
	for _, how := range []string{"deleted", "truncated"} {
		for loseAt := 2; ; loseAt++ {
			request, opened := jobtest.Elsewhere(t, base), 0
			_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
				if op == "patch" && strings.HasSuffix(location, "/000000.0.0") {
					opened++
					if opened == loseAt {
						require.NoError(t, damages[how](location, []byte("ab")))
					}
				}
				return call()
			}), request, 1)
			if err != nil {
				require.Equal(t, fault.Transient, fault.KindOf(err), err)
				jobtest.Must(t, request)
			}
			jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), "%s before opening %d", how, loseAt)
			if opened < loseAt {
				require.Greater(t, opened, 3)
				break
			}
		}
	}
}

func TestFilledFilesThatAreLostBeforeTheyAreFinalizedAreMadeAgain(t *testing.T) {
	base := requestFor(t, jobtest.CSV(jobtest.Skies[1].Stars(testkit.Random(1), 300), 0))
	base.Settings.MaxRows, base.RangeBytes = 4, 500
	want, request, runner := jobtest.Undisturbed(t, base), jobtest.Elsewhere(t, base), job.NewRunner(router.New())
	lost := 0
	// One runner does it all, as in an embedded run whose activities are retried.
	_, err := jobtest.RunOn(t.Context(), func(call jobtest.Activity) (any, error) {
		result, err := call(runner)
		for try := 1; err != nil && try < 12; try++ {
			result, err = call(runner)
		}
		if page, isPage := result.(*spec.Page); isPage && len(page.Tasks) > 0 && strings.HasPrefix(page.Tasks[0].Label, "cells") {
			filled, _ := filepath.Glob(request.Output + "/_work/skyshard/*/files/*")
			for _, path := range filled {
				assert.NoError(t, os.Remove(path))
				lost++
			}
		}
		return result, err
	}, request, 1)
	require.NoError(t, err)
	require.Greater(t, lost, 50)
	jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
}

func TestResumingRedoesNoFinishedWork(t *testing.T) {
	for name, base := range smallJobs(t) {
		for from, want := range map[spec.Stage]string{"": "", spec.StageWrite: "files", spec.StagePlan: "files plan", spec.StageBounds: "files plan scan"} {
			request := jobtest.Elsewhere(t, base)
			jobtest.StopAt(t, request, "rename", "manifest.json")
			made := map[string]bool{}
			request.From = from
			_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
				if dir := filepath.Base(filepath.Dir(location)); (op == "create" || op == "patch") && (dir != "files" || strings.HasPrefix(filepath.Base(location), "0")) {
					made[dir] = true
				}
				return call()
			}), request, 1)
			require.NoError(t, err)
			for _, dir := range []string{"files", "plan", "scan"} {
				assert.Equal(t, strings.Contains(want, dir) && (name != "filter" || dir != "plan"), made[dir], "%s from %q: %s", name, from, dir)
			}
		}
	}
}

func TestAnInputThatChangesBetweenStagesFailsTheRun(t *testing.T) {
	for name, change := range map[string]func(path string) error{
		"rewritten, with its size and time kept": func(path string) error {
			before, _ := os.Stat(path)
			content := strings.Replace(testkit.ReadFile(t, path), ",nx", ",ny", 1)
			return errors.Join(os.WriteFile(path, []byte(content), 0o600), os.Chtimes(path, before.ModTime(), before.ModTime()))
		},
		"appended to": func(path string) error {
			return os.WriteFile(path, []byte(testkit.ReadFile(t, path)+"1,2,3,x\n"), 0o600)
		},
		"truncated": func(path string) error { return os.Truncate(path, 100) },
		"deleted":   os.Remove,
	} {
		request, changed := smallJobs(t)["in place"], false
		_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
			if op == "create" && strings.Contains(location, "/plan/") && !changed {
				changed = true
				require.NoError(t, change(request.Inputs[0]+"/a.csv"))
			}
			return call()
		}), request, 1)
		require.ErrorContains(t, err, "a.csv", name)
		require.ErrorContains(t, err, "changed", name)
		assert.Equal(t, fault.InputChanged, fault.KindOf(err), name)
		assert.NoFileExists(t, request.Output+"/_SUCCESS")
	}
}

func TestALiveRunOnOneServiceRefusesAnother(t *testing.T) {
	request := smallJobs(t)["spilled"]
	jobtest.StopAt(t, request, "create", "/plan/")
	request.Service = "another cluster"
	jobtest.MustFail(t, request, "is being written by a live run (on Temporal at cluster")
}
