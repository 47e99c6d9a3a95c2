package jobtest

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/job"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/testkit"
)

// Attempt prepares a job and runs none of its steps, for a test of one stage.
func Attempt(t testing.TB, store storage.Store, request spec.Spec) (attempt *job.Attempt) {
	t.Helper()
	runner := job.NewRunner(store)
	prepared, err := runner.Prepare(t.Context(), request)
	require.NoError(t, err)
	require.NoError(t, runner.Step(t.Context(), prepared.Ref, func(_ context.Context, opened *job.Attempt) error {
		attempt = opened
		return nil
	}))
	return attempt
}

// Stars returns a request for a file of stars.
func Stars(t testing.TB, stars []Star) spec.Spec {
	return Request(t, testkit.WriteFile(t, testkit.TempDir(t)+"/stars.csv", CSV(stars, 0)))
}
