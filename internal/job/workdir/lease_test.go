package workdir_test

import (
	"context"
	"io"
	"io/fs"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func at(seconds int) func() time.Time {
	return func() time.Time { return time.Unix(int64(seconds), 0) }
}

func saying(text string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}
}

func onEachStore(t *testing.T, test func(t *testing.T, store storage.Store, home string)) {
	t.Run("disk", func(t *testing.T) { test(t, router.New(), testkit.TempDir(t)) })
	t.Run("S3", func(t *testing.T) { test(t, router.New(), testkit.StartS3(t)+"/out") })
	t.Run("HDFS", func(t *testing.T) { test(t, router.New(), testkit.StartHDFS(t, "--datanodes", "1").URL+"/out") })
}

func TestALeaseKeepsOthersOutUntilItLapsesAndThenChangesNothing(t *testing.T) {
	onEachStore(t, func(t *testing.T, store storage.Store, home string) {
		ctx, file := t.Context(), storage.Join(home, "file")
		here := &spec.Spec{Output: home, Service: "localhost:7233/default", ServiceID: "here"}
		there := &spec.Spec{Output: home, Service: "localhost:7233/default", ServiceID: "there"}
		first, err := workdir.Acquire(ctx, store, here, at(0))
		require.NoError(t, err)
		require.NoError(t, first.Create(ctx, file, saying("first")))
		require.ErrorIs(t, first.Create(ctx, file, saying("again")), fs.ErrExist)
		step, err := first.Exclusive(ctx)
		require.NoError(t, err)

		_, err = workdir.Acquire(ctx, store, there, at(29))
		require.ErrorContains(t, err, "is being written by a live run")
		require.NoError(t, first.Check(ctx))
		second, err := workdir.Acquire(ctx, store, there, at(31))
		require.NoError(t, err)
		require.NoError(t, second.Replace(ctx, file, saying("second")))

		for _, revoked := range []workdir.Fence{first.Fence, step} {
			assert.ErrorIs(t, revoked.Replace(ctx, file, saying("late")), workdir.ErrRevoked)
			assert.ErrorIs(t, revoked.Create(ctx, file+"2", saying("late")), workdir.ErrRevoked)
			assert.ErrorIs(t, revoked.Delete(ctx, file), workdir.ErrRevoked)
		}
		assert.ErrorIs(t, first.Fail(ctx, spec.Failure{}), workdir.ErrRevoked)
		assert.ErrorIs(t, first.End(ctx, nil), workdir.ErrRevoked)
		_, err = first.Exclusive(ctx)
		assert.ErrorIs(t, err, workdir.ErrRevoked)
		content, err := storage.ReadFile(ctx, store, file)
		require.NoError(t, err)
		assert.Equal(t, "second", string(content))

		// Its own service knows that a run has ended, and need not wait.
		third, err := workdir.Acquire(ctx, store, there, at(32))
		require.NoError(t, err)
		require.NoError(t, third.Delete(ctx, file))
		require.NoError(t, third.End(ctx, nil))
		left, _ := store.List(ctx, home)
		assert.Empty(t, left)
	})
}

func TestHoldingALeaseRenewsItAndStopsWorkWhenItIsLost(t *testing.T) {
	store, home := router.New(), testkit.TempDir(t)
	var seconds atomic.Int64
	now := func() time.Time { return time.Unix(seconds.Load(), 0) }
	lease, err := workdir.Acquire(t.Context(), store, &spec.Spec{Output: home, Service: "one"}, now)
	require.NoError(t, err)
	seconds.Store(20)
	held, stop := lease.Hold(t.Context())
	defer stop()
	require.Eventually(t, func() bool {
		state, err := workdir.Inspect(t.Context(), store, home)
		return err == nil && state.Holders[0].Renewed.Equal(now())
	}, time.Minute, 10*time.Millisecond)

	_, err = workdir.Acquire(t.Context(), store, &spec.Spec{Output: home, Service: "another"}, at(51))
	require.NoError(t, err)
	seconds.Store(51)
	<-held.Done()
	assert.ErrorIs(t, context.Cause(held), workdir.ErrRevoked)
}

func TestALiveRunOfFormatVersion1KeepsOthersOut(t *testing.T) {
	store, home := router.New(), testkit.TempDir(t)
	require.NoError(t, store.MkdirAll(t.Context(), home+"/"+workdir.Path))
	require.NoError(t, checkpoint.Save(t.Context(), store, home+"/"+workdir.Path+"/lease", struct {
		Service, Lock, Host string
		PID                 int
		Renewed             time.Time
	}{Service: "temporal:7233/default", Renewed: at(0)()}))
	_, err := workdir.Acquire(t.Context(), store, &spec.Spec{Output: home}, at(1))
	require.ErrorContains(t, err, "on Temporal at temporal:7233/default")
	_, err = workdir.Acquire(t.Context(), store, &spec.Spec{Output: home, Service: "temporal:7233/default", ServiceID: "new"}, at(1))
	require.NoError(t, err)
}

func TestAFenceChangesNothingOutsideItsOutput(t *testing.T) {
	ctx, store, home, outside := t.Context(), router.New(), testkit.TempDir(t), testkit.TempDir(t)
	theirs, ours := testkit.WriteFile(t, outside+"/file", "theirs"), testkit.WriteFile(t, home+"/file", "ours")
	require.NoError(t, os.Symlink(outside, home+"/link"))
	lease, err := workdir.Acquire(ctx, store, &spec.Spec{Output: home}, at(0))
	require.NoError(t, err)
	for _, location := range []string{theirs, home + "/link/file"} {
		for _, err := range []error{
			lease.Delete(ctx, location), lease.Replace(ctx, location, saying("ours")), lease.Create(ctx, location+"2", saying("ours")),
			lease.Move(ctx, location, ours+"2"), lease.Move(ctx, ours, location+"2"), lease.MakeDir(ctx, location+"2"), lease.RemoveEmptyDir(ctx, location),
		} {
			assert.ErrorIs(t, err, workdir.ErrNotOurs)
		}
	}
	require.NoError(t, lease.RemoveEmptyDir(ctx, home+"/link"))
	entries, err := os.ReadDir(home + "/link")
	require.NoError(t, err)
	assert.Len(t, entries, 1)
	assert.Equal(t, "theirs", testkit.ReadFile(t, theirs))
}
