package jobtest

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

// Elsewhere gives a request a new output, in memory if possible: these tests make thousands of runs.
func Elsewhere(t testing.TB, request spec.Spec) spec.Spec {
	dir, err := os.MkdirTemp("/dev/shm", "skyshard-test-") // t.TempDir is on disk
	if err != nil {
		dir = testkit.TempDir(t)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	request.Output = filepath.Join(dir, "out")
	return request
}

// Undisturbed returns the Files of a request that nothing interferes with.
func Undisturbed(t *testing.T, request spec.Spec) map[string]string {
	request = Elsewhere(t, request)
	Must(t, request)
	return Files(t, request.Output)
}

// Hooked calls its hook for one call at a time.
func Hooked(hook func(op, location string, call func() error) error) storage.Store {
	var one sync.Mutex
	return storagetest.Hooked{Store: router.New(), Hook: func(op, location string, call func() error) error {
		one.Lock()
		defer one.Unlock()
		return hook(op, location, call)
	}}
}

// StopAt runs a job until it first does op on a location that contains part.
func StopAt(t *testing.T, request spec.Spec, op, part string) {
	t.Helper()
	_, err := Run(t.Context(), Hooked(func(did, location string, call func() error) error {
		if did == op && strings.Contains(location, part) {
			return ErrInjected
		}
		return call()
	}), request, 1)
	require.ErrorContains(t, err, ErrInjected.Error())
}

// ErrInjected is a transient fault that a test causes.
var ErrInjected = errors.New("injected fault")

// MustFail requires that a job fails for good, with a message.
func MustFail(t *testing.T, request spec.Spec, message string) {
	t.Helper()
	_, err := Run(t.Context(), router.New(), request, 2)
	require.ErrorContains(t, err, message)
	require.NotEqual(t, fault.Transient, fault.KindOf(err), "it must not be retried")
}

// TinyJob has two ranges, two cells and a rejected row, and so makes few storage calls.
func TinyJob(t *testing.T) spec.Spec {
	dir := testkit.TempDir(t)
	testkit.WriteFile(t, dir+"/a.csv", CSV(Skies[1].Stars(testkit.Random(1), 20), 0)+"bad,,,row\n")
	request := Request(t, dir)
	request.Settings.Grid, request.Settings.Margin, request.RangeBytes, request.Lock = [2]int{2, 1}, sky.Margin{Degrees: 0.2}, 700, "first"
	return request
}

// Published is Files without the work directory.
func Published(t *testing.T, output string) map[string]string {
	files := Files(t, output)
	maps.DeleteFunc(files, func(path, _ string) bool { return strings.HasPrefix(path, "_work/") })
	return files
}
