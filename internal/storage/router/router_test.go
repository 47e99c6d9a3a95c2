package router_test

import (
	"io/fs"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestOnlyAllowedLocationsAreTouched(t *testing.T) {
	dir, ctx, bucket := testkit.TempDir(t), t.Context(), testkit.StartS3(t)
	inside, outside := testkit.WriteFile(t, dir+"/data/file", "x"), testkit.WriteFile(t, dir+"/data-private/file", "private")
	for link, target := range map[string]string{
		"/data/to-file": outside, "/data/to-dir": "../data-private", "/data/dangling": "../data-private/new", "/data/fine": "file", "/data-private/back": inside,
	} {
		require.NoError(t, os.Symlink(target, dir+link))
	}
	store := router.New().Only([]string{dir + "/data", bucket + "/data"})
	for _, location := range []string{
		outside, dir, dir + "/data/../data-private/file", dir + "/data/to-file", dir + "/data/to-dir/file", dir + "/data/to-dir/new/deep",
		dir + "/data/dangling", "data/file", "file://" + outside, bucket + "/data-private/file", bucket + "/data/../other",
	} {
		_, statErr := store.Stat(ctx, location)
		_, openErr := store.Open(ctx, location)
		_, listErr := store.List(ctx, location)
		_, patchErr := store.Patch(ctx, location, 1)
		for i, err := range []error{
			statErr, openErr, listErr, patchErr, storage.WriteFile(ctx, store, location, nil, storage.CreateOptions{}), store.MkdirAll(ctx, location),
			store.Rename(ctx, inside, location), store.Rename(ctx, location, inside), store.Remove(ctx, location), store.RemoveAll(ctx, location), store.SyncDir(ctx, location),
		} {
			require.ErrorIs(t, err, fs.ErrPermission, "call %d on %s", i, location)
		}
	}
	require.ErrorIs(t, store.Remove(ctx, dir+"/data-private/back"), fs.ErrPermission)
	assert.Equal(t, "private", testkit.ReadFile(t, outside))
	assert.NoFileExists(t, dir+"/data-private/new")

	content, err := storage.ReadFile(ctx, store, dir+"/data/fine")
	require.NoError(t, err)
	assert.Equal(t, "x", string(content))
	require.NoError(t, storage.WriteFile(ctx, store, bucket+"/data/file", nil, storage.CreateOptions{}))
}
