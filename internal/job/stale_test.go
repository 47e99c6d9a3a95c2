package job_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/job/publish"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// requireWhole requires that any _SUCCESS stands over exactly one of some results.
func requireWhole(t *testing.T, output, when string, results ...map[string]string) {
	t.Helper()
	if _, err := os.Stat(output + "/_SUCCESS"); err != nil {
		return
	}
	found := jobtest.Published(t, output)
	require.True(t, slices.ContainsFunc(results, func(result map[string]string) bool { return assert.ObjectsAreEqual(result, found) }), when)
	jobtest.Verified(t, output)
}

// releasePoints says after how many of its successor's changes a stale process wakes.
func releasePoints(pausedAt, changes int) []int {
	if !exhaustive() {
		// Most of what can go wrong does so while the successor publishes, at its end.
		random := testkit.Random(pausedAt)
		return []int{pick(random, random.IntN(changes), changes-random.IntN(40), math.MaxInt)}
	}
	points := []int{math.MaxInt}
	for point := range changes {
		points = append(points, point)
	}
	return points
}

// runCase gives each case a test of its own, whose end frees its processes and their buffers.
func runCase(t *testing.T, pausedAt, wakesAt int, test func(*testing.T)) {
	if !t.Run(fmt.Sprint(pausedAt, "-", wakesAt), test) {
		t.FailNow()
	}
}

func countChanges(p *process) (changes int) {
	for p.runFor(0) {
		changes++
	}
	return changes
}

// A run that replaces an earlier output is frozen before each of its calls in
// turn. Another takes over, and the first wakes at some point of that one.
func TestASupersededRunChangesNothingWheneverItWakes(t *testing.T) {
	for name, change := range map[string]func(successor *spec.Spec){
		"the successor resumes":    func(*spec.Spec) {},
		"the successor overwrites": func(s *spec.Spec) { s.Overwrite, s.Settings.Grid = true, [2]int{1, 2} },
		"on another service":       func(s *spec.Spec) { s.Overwrite, s.Settings.Grid, s.Service = true, [2]int{1, 2}, "cluster" },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			stale := jobtest.Elsewhere(t, jobtest.TinyJob(t))
			earlier, successor, saved := stale, stale, t.TempDir()
			earlier.Settings.Grid, stale.Overwrite, successor.Lock = [2]int{3, 1}, true, "second"
			change(&successor)
			results := []map[string]string{jobtest.Undisturbed(t, successor), jobtest.Undisturbed(t, earlier), jobtest.Undisturbed(t, stale)}
			jobtest.Must(t, earlier)
			require.NoError(t, os.CopyFS(saved, os.DirFS(stale.Output)))
			changes, cases := countChanges(startRun(t, new(clock), stale)), 0
			for pausedAt := range changes {
				for _, wakesAt := range releasePoints(pausedAt, changes) {
					require.NoError(t, os.RemoveAll(stale.Output))
					require.NoError(t, os.CopyFS(stale.Output, os.DirFS(saved)))
					runCase(t, pausedAt, wakesAt, func(t *testing.T) { supersede(t, stale, successor, pausedAt, wakesAt, results) })
					cases++
				}
			}
			t.Logf("%d cases, of a run with %d points to pause at", cases, changes)
		})
	}
}

func supersede(t *testing.T, stale, successor spec.Spec, pausedAt, wakesAt int, results []map[string]string) {
	var c clock
	first := startRun(t, &c, stale)
	first.runFor(pausedAt)
	status, err := job.NewRunner(router.New()).Status(t.Context(), stale.Output)
	require.NoError(t, err)
	// Before a run has begun, whichever begins last is the successor.
	hasBegun := status.State != job.Finished || slices.Equal(status.Spec.Settings.Grid[:], stale.Settings.Grid[:])
	c.lapse()
	second := startRun(t, &c, successor)
	second.runFor(wakesAt)
	when := fmt.Sprintf("frozen before %s, and thawed before %s", first.last, second.last)
	requireWhole(t, stale.Output, when, results...)
	before, secondEnded := jobtest.Published(t, stale.Output), second.hasEnded()
	first.finish()
	requireWhole(t, stale.Output, when, results...)
	if hasBegun && secondEnded {
		require.Equal(t, before, jobtest.Published(t, stale.Output), when)
	}
	second.finish()
	requireWhole(t, stale.Output, when, results...)
	if !hasBegun {
		return
	}
	if second.err != nil {
		// It costs a second try, and no more, if an empty directory is removed
		// late, or if the first run finishes while the second takes its first look.
		require.Regexp(t, "no such file|holds a finished run|has just published", second.err.Error(), when)
		require.NoError(t, startRun(t, &c, successor).finish().err, when)
	}
	require.Equal(t, results[0], jobtest.Published(t, stale.Output), when)
}

func TestFilesPublishedSinceAFirstLookAreNotCalledForeign(t *testing.T) {
	request := jobtest.TinyJob(t)
	earlier := request
	earlier.Settings.Grid, request.Overwrite = [2]int{3, 1}, true
	jobtest.Must(t, earlier)
	seen, err := publish.Inspect(t.Context(), router.New(), request.Output)
	require.NoError(t, err)
	jobtest.Must(t, request)
	err = seen.RefuseForeign(t.Context(), nil)
	require.ErrorContains(t, err, "has just published")
	require.Equal(t, fault.Transient, fault.KindOf(err))
}

// An activity's worker freezes before each of its calls in turn. Temporal gives
// the activity to another, and the first wakes at some later point of the run.
func TestALateDuplicateOfAnActivityChangesNothingWheneverItWakes(t *testing.T) {
	for _, service := range []string{"", "cluster"} {
		t.Run("service "+service, func(t *testing.T) {
			t.Parallel()
			request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
			earlier, saved := request, t.TempDir()
			earlier.Settings.Grid, request.Overwrite, request.Service = [2]int{3, 1}, true, service
			results := []map[string]string{jobtest.Undisturbed(t, request), jobtest.Undisturbed(t, earlier)}
			jobtest.Must(t, earlier)
			require.NoError(t, os.CopyFS(saved, os.DirFS(request.Output)))
			changes, cases := countChanges(startRun(t, new(clock), request)), 0
			for pausedAt := range changes {
				for _, wakesAt := range releasePoints(pausedAt, changes) {
					if wakesAt < math.MaxInt && wakesAt > changes-pausedAt+30 && exhaustive() {
						continue // the run has ended by then
					}
					require.NoError(t, os.RemoveAll(request.Output))
					require.NoError(t, os.CopyFS(request.Output, os.DirFS(saved)))
					runCase(t, pausedAt, wakesAt, func(t *testing.T) { duplicate(t, request, pausedAt, wakesAt, results) })
					cases++
				}
			}
			t.Logf("%d cases, of a run with %d points to pause at", cases, changes)
		})
	}
}

func duplicate(t *testing.T, request spec.Spec, pausedAt, wakesAt int, results []map[string]string) {
	var c clock
	stale, current := newProcess(t, &c), newProcess(t, &c)
	// The first worker takes each activity, until it has frozen in one.
	work, done, silent := make(chan func()), make(chan struct{}), make(chan struct{})
	stale.start(func() {
		for activity := range work {
			activity()
		}
	})
	go func() {
		stale.runFor(pausedAt)
		close(silent)
	}()
	dispatch := func(call jobtest.Activity) (any, error) {
		var staleResult any
		var staleErr error
		select {
		case work <- func() {
			staleResult, staleErr = call(stale.runner)
			select {
			case done <- struct{}{}:
			case <-silent:
			}
		}:
			select {
			case <-done:
				return staleResult, staleErr
			case <-silent:
			}
		case <-silent:
		}
		const tries = 3
		result, err := call(current.runner)
		for try := 1; jobtest.IsTransient(err) && try < tries; try++ {
			result, err = call(current.runner)
		}
		return result, err
	}
	current.start(func() { _, current.err = jobtest.RunOn(context.WithoutCancel(t.Context()), dispatch, request, 1) })
	current.runFor(wakesAt)
	close(work)
	<-silent
	when := fmt.Sprintf("frozen before %s, and thawed before %s", stale.last, current.last)
	stale.finish()
	requireWhole(t, request.Output, when, results...)
	require.NoError(t, current.finish().err, when)
	require.Equal(t, results[0], jobtest.Published(t, request.Output), when)
	jobtest.Verified(t, request.Output)
}

func TestAFileThatALateWriterRecreatesIsNotPublished(t *testing.T) {
	for name, loseFile := range map[string]func(*testing.T, *process, string){
		"it was deleted": func(t *testing.T, finishing *process, file string) {
			finishing.runTo(t, "create", "rejected-rows.csv")
			require.NoError(t, os.Remove(file))
		},
		"it had been moved into place": func(t *testing.T, finishing *process, _ string) {
			finishing.runTo(t, "rename", "report.html")
		},
	} {
		t.Run(name, func(t *testing.T) {
			var c clock
			request := jobtest.Elsewhere(t, jobtest.TinyJob(t))
			late := startRun(t, &c, request).runTo(t, "patch", "/000000.0.0")
			file := late.last[len("patch "):]
			c.lapse()
			// The second worker's Finish fails once, after all its files are in place.
			second, tries := newProcess(t, &c), 0
			second.start(func() {
				_, second.err = jobtest.RunOn(context.WithoutCancel(t.Context()), func(call jobtest.Activity) (any, error) {
					result, err := call(second.runner)
					if jobtest.IsTransient(err) {
						tries++
						return call(job.NewRunner(router.New()))
					}
					return result, err
				}, request, 1)
			})
			loseFile(t, second, file)
			time.Sleep(20 * time.Millisecond) // a file's time moves in ticks
			late.runFor(0)
			require.FileExists(t, file)
			second.kill()
			require.NoError(t, second.err)
			require.Equal(t, 1, tries)
			require.Equal(t, jobtest.Undisturbed(t, request), jobtest.Published(t, request.Output))
		})
	}
}

func TestASupersededRunStopsAndLeavesItsSuccessorsLease(t *testing.T) {
	var c clock
	first := jobtest.Elsewhere(t, jobtest.TinyJob(t))
	first.Service, first.ServiceID, first.Overwrite = "localhost:7233/default", "one host's", true
	second, third := first, first
	second.ServiceID, second.Settings.Grid, third.ServiceID = "another host's", [2]int{1, 2}, "a third host's"

	stale := startRun(t, &c, first).runTo(t, "create", "/plan/")
	require.ErrorContains(t, startRun(t, &c, second).finish().err, "is being written by a live run (on Temporal at localhost:7233/default")
	c.lapse()
	successor := startRun(t, &c, second).runTo(t, "create", "/plan/")
	require.ErrorContains(t, stale.finish().err, "this run lost its lease")
	require.ErrorContains(t, startRun(t, &c, third).finish().err, "is being written by a live run")
	require.NoError(t, successor.finish().err)
	require.Equal(t, jobtest.Undisturbed(t, second), jobtest.Files(t, first.Output))
}
