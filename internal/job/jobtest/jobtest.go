// Package jobtest runs the real workflows and activities in the test's own
// process, with no Temporal server, for the many tests that are about what a
// job produces.
package jobtest

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/manifest"
	"skyshard/internal/output/formats"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
	"skyshard/internal/verify"
)

// Request returns a partition with the command line's defaults and a new output.
func Request(t testing.TB, inputs ...string) spec.Spec {
	return spec.Spec{
		Inputs: inputs, Output: filepath.Join(testkit.TempDir(t), "out"),
		Settings: spec.Settings{Kind: spec.Partition, Frame: sky.ICRS, MaxSize: spec.DefaultMaxSize, Overload: spec.Split},
	}
}

// Must runs a job that has to succeed and verify, and returns its manifest.
func Must(t testing.TB, request spec.Spec) *manifest.Manifest {
	t.Helper()
	_, err := Run(t.Context(), router.New(), request, 2)
	require.NoError(t, err)
	return Verified(t, request.Output)
}

// Verified requires that an output verifies, and returns its manifest.
func Verified(t testing.TB, output string) *manifest.Manifest {
	t.Helper()
	report, err := verify.Run(t.Context(), router.New(), output)
	require.NoError(t, err)
	require.Empty(t, report.Problems)
	m, err := manifest.Read(t.Context(), router.New(), output)
	require.NoError(t, err)
	return m
}

// Files returns the content of every file of an output, by path, leaving out
// the report, which has times, and the manifest, which names the inputs.
func Files(t testing.TB, output string) map[string]string {
	t.Helper()
	files, store := map[string]string{}, router.New()
	require.NoError(t, storage.Walk(t.Context(), store, output, func(entry storage.Info) bool {
		if path, _ := storage.Rel(output, entry.Location); !entry.IsDir && path != manifest.Report && !strings.HasSuffix(path, manifest.Name) {
			content, err := storage.ReadFile(t.Context(), store, entry.Location)
			require.NoError(t, err)
			files[path] = string(content)
		}
		return true
	}))
	return files
}

// RequireSame compares two sets of Files, without printing them.
func RequireSame(t testing.TB, want, got map[string]string, context ...any) {
	t.Helper()
	for path, content := range got {
		if other, found := want[path]; !found || other != content {
			require.Fail(t, path+" is extra or differs", context...)
		}
	}
	require.Equal(t, len(want), len(got), context...)
}

// EachRow visits the rows of one file of a finished output, as they are stored.
func EachRow(t testing.TB, output string, file manifest.File, visit func(row []byte, index int64) error) {
	t.Helper()
	stored, err := formats.Open(t.Context(), router.New(), output)
	require.NoError(t, err)
	require.NoError(t, stored.EachRow(t.Context(), file, visit))
}
