package job_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

var errInjected = errors.New("injected fault")

// smallJobs covers each way of writing. Each has a plain and a staged input, and a rejected row.
func smallJobs(t *testing.T) map[string]spec.Spec {
	stars := jobtest.Skies[1].Stars(testkit.Random(1), 60)
	inPlace := requestFor(t, jobtest.CSV(stars[:40], 0)+"bad,,,row\n", testkit.Pack(t, "gzip", jobtest.CSV(stars[40:], 40)))
	inPlace.Settings.MaxRows, inPlace.Settings.Margin, inPlace.RangeBytes = 45, sky.Margin{Degrees: 0.2}, 1500
	spilled, hats, filter := inPlace, inPlace, inPlace
	spilled.Service, hats.Settings.Format, hats.Settings.MaxRows, hats.Settings.Margin.Degrees = "cluster", spec.HATS, 0, 20
	filter.Settings = spec.Settings{Kind: spec.Filter, Where: []string{"dec > 2"}}
	return map[string]spec.Spec{"in place": inPlace, "spilled": spilled, "hats": hats, "filter": filter}
}

// elsewhere gives a request a new output, in memory if possible: these tests make thousands of runs.
func elsewhere(t *testing.T, request spec.Spec) spec.Spec {
	dir, err := os.MkdirTemp("/dev/shm", "skyshard-test-") // t.TempDir is on disk
	if err != nil {
		dir = testkit.TempDir(t)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	request.Output = filepath.Join(dir, "out")
	return request
}

func undisturbed(t *testing.T, request spec.Spec) map[string]string {
	request = elsewhere(t, request)
	jobtest.Must(t, request)
	return jobtest.Files(t, request.Output)
}

// hooked calls its hook for one call at a time.
func hooked(hook func(op, location string, call func() error) error) storage.Store {
	var one sync.Mutex
	return storagetest.Hooked{Store: router.New(), Hook: func(op, location string, call func() error) error {
		one.Lock()
		defer one.Unlock()
		return hook(op, location, call)
	}}
}

// TestEveryStorageCallMayFail fails each call in turn. An odd one fails before
// it takes effect, and the store recovers; an even one takes effect and then
// the store is dead, as after a kill.
func TestEveryStorageCallMayFail(t *testing.T) {
	for name, base := range smallJobs(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want, request := undisturbed(t, base), elsewhere(t, base)
			for failAt := int64(2); ; failAt++ {
				var calls atomic.Int64
				store := hooked(func(_, _ string, call func() error) error {
					switch n, killed := calls.Add(1), failAt%2 == 0; {
					case n < failAt/2 || n > failAt/2 && !killed:
						return call()
					case n == failAt/2 && killed:
						_ = call()
					}
					return errInjected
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

// stopAt runs a job until it first does op on a location that contains part.
func stopAt(t *testing.T, request spec.Spec, op, part string) {
	t.Helper()
	_, err := jobtest.Run(t.Context(), hooked(func(did, location string, call func() error) error {
		if did == op && strings.Contains(location, part) {
			return errInjected
		}
		return call()
	}), request, 1)
	require.ErrorContains(t, err, errInjected.Error())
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
				want, request, saved := undisturbed(t, base), elsewhere(t, base), t.TempDir()
				stopAt(t, request, op, stop)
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
	want := undisturbed(t, base)
	for _, how := range []string{"deleted", "truncated"} {
		for loseAt := 2; ; loseAt++ {
			request, opened := elsewhere(t, base), 0
			_, err := jobtest.Run(t.Context(), hooked(func(op, location string, call func() error) error {
				if op == "patch" && strings.HasSuffix(location, "/000000.0.0") {
					if opened++; opened == loseAt {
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
	want, request, runner := undisturbed(t, base), elsewhere(t, base), job.NewRunner(router.New())
	lost := 0
	// One runner does it all, as in an embedded run whose activities are retried.
	_, err := jobtest.RunOn(t.Context(), func(call jobtest.Activity) (any, error) {
		result, err := call(runner)
		for try := 1; err != nil && try < 12; try++ {
			result, err = call(runner)
		}
		if page, isPage := result.(*spec.Page); isPage && strings.HasPrefix(page.Tasks[0].Label, "cells") {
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
			request := elsewhere(t, base)
			stopAt(t, request, "rename", "manifest.json")
			made := map[string]bool{}
			request.From = from
			_, err := jobtest.Run(t.Context(), hooked(func(op, location string, call func() error) error {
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

func TestSuccessComesLastAndARebuildKeepsTheOldResultWhole(t *testing.T) {
	request := smallJobs(t)["in place"]
	var changes []string
	_, err := jobtest.Run(t.Context(), hooked(func(op, location string, call func() error) error {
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
	_, err = jobtest.Run(t.Context(), hooked(func(_, _ string, call func() error) error {
		for path, content := range want {
			found, err := os.ReadFile(filepath.Join(request.Output, path))
			assert.True(t, err == nil && string(found) == content, path)
		}
		return call()
	}), request, 1)
	require.NoError(t, err)
	jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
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
		_, err := jobtest.Run(t.Context(), hooked(func(op, location string, call func() error) error {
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
	stopAt(t, request, "create", "/plan/")
	request.Service = "another cluster"
	mustFail(t, request, "is being written by a live run (on Temporal at cluster")
}
