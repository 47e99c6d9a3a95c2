package storage_test

import (
	"fmt"
	"io/fs"
	"net/http"
	"strings"
	"testing"

	openstack "github.com/ncw/swift/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/s3"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/storage/swift"
	"skyshard/internal/testkit"
)

func TestCephGateway(t *testing.T) {
	swiftRoot, s3Root := testkit.StartRGW(t)
	ctx, swiftStore, s3Store, client := t.Context(), swift.New(partSize), s3.New(partSize), testkit.SwiftClient(t)

	t.Run("swift", func(t *testing.T) { storagetest.Conform(t, swiftStore, swiftRoot+"/swift") })
	t.Run("no segment outlives its object", func(t *testing.T) {
		require.NoError(t, swiftStore.RemoveAll(ctx, swiftRoot+"/swift/reads"))
		noSegmentIsLeft(t)
	})
	t.Run("s3", func(t *testing.T) { storagetest.Conform(t, s3Store, s3Root+"/s3") })
	t.Run("odd keys on swift", func(t *testing.T) { oddKeys(t, swiftStore, swiftRoot+"/swift") })
	t.Run("odd keys on s3", func(t *testing.T) { oddKeys(t, s3Store, s3Root+"/s3") })

	t.Run("a key that starts with a slash", func(t *testing.T) {
		require.NoError(t, client.ContainerCreate(ctx, "leading", nil))
		put(t, s3Store, "s3://leading//a.csv", "a")
		assert.Equal(t, []string{"a"}, contents(t, router.New(), "s3://leading/"))
		assert.Equal(t, []string{"a"}, contents(t, router.New(), "swift://leading/"))
	})
	t.Run("a segmented object has its true size, and a version", func(t *testing.T) {
		var versions []string
		for _, row := range []string{"1,2\n", "3,4\n"} {
			content := strings.Repeat(row, partSize/2)
			put(t, swiftStore, swiftRoot+"/large/stars.csv", content)
			entries, err := swiftStore.List(ctx, swiftRoot+"/large")
			require.NoError(t, err)
			stat, err := swiftStore.Stat(ctx, swiftRoot+"/large/stars.csv")
			require.NoError(t, err)
			assert.Equal(t, []storage.Info{stat}, entries)
			assert.Equal(t, int64(len(content)), entries[0].Size)
			versions = append(versions, stat.Version)
		}
		assert.NotEqual(t, versions[0], versions[1])
	})
	t.Run("a short page is not the last", func(t *testing.T) {
		const dirs = 1200
		var writes errgroup.Group
		writes.SetLimit(8)
		for i := range 5 * dirs {
			writes.Go(func() error {
				return client.ObjectPutString(ctx, testkit.Bucket, fmt.Sprintf("many/%04d/%d", i/5, i%5), "x", "")
			})
		}
		require.NoError(t, writes.Wait())
		page, err := client.Objects(ctx, testkit.Bucket, &openstack.ObjectsOpts{Prefix: "many/", Delimiter: '/', Limit: 1000})
		require.NoError(t, err)
		require.Less(t, len(page), 1000, "this Ceph no longer cuts pages short")
		for root, store := range map[string]storage.Store{swiftRoot: swiftStore, s3Root: s3Store} {
			entries, err := store.List(ctx, root+"/many")
			require.NoError(t, err)
			assert.Len(t, entries, dirs, root)
		}
	})
}

func noSegmentIsLeft(t *testing.T) {
	segments, err := testkit.SwiftClient(t).ObjectNamesAll(t.Context(), testkit.Bucket+"_segments", nil)
	require.NoError(t, err)
	assert.Empty(t, segments)
}

func TestOddKeys(t *testing.T) {
	oddKeys(t, storage.ObjectStore{Objects: storagetest.NewMemoryObjects()}, "s3://stars")
}

// oddKeys tests the keys that no path could spell.
func oddKeys(t *testing.T, store storage.Store, root string) {
	ctx := t.Context()
	fill := func(dir string, objects map[string]string) string {
		dir = root + "/odd/" + dir
		for key, content := range objects {
			put(t, store, dir+key, content)
		}
		return dir
	}
	refused := func(pattern, want string) {
		t.Helper()
		_, err := storage.Expand(ctx, store, []string{pattern})
		require.ErrorContains(t, err, want)
		assert.Equal(t, fault.Permanent, fault.KindOf(err))
	}

	dir := fill("slashes", map[string]string{"/a.csv": "1", "//a.csv": "2", "///d//b.csv": "3", "/c.csv": "4", "/e/": ""})
	assert.Equal(t, []string{"3", "2", "1", "4"}, contents(t, store, dir))
	assert.Equal(t, []string{"2", "1", "4"}, contents(t, store, dir+"/*.csv"))
	assert.Equal(t, []string{"3"}, contents(t, store, dir+"///d/*"))
	assert.Equal(t, []string{"2"}, contents(t, store, dir+"//a.csv"))
	assert.Equal(t, []string{"4"}, contents(t, store, dir+"//c.csv"), "no key has these slashes")
	put(t, store, dir, "named as the directory")
	require.NoError(t, store.RemoveAll(ctx, dir))
	_, err := store.List(ctx, dir)
	require.ErrorIs(t, err, fs.ErrNotExist)
	assert.Equal(t, []string{"named as the directory"}, contents(t, store, dir))

	dir = fill("shared", map[string]string{"/x": "1", "/x/a": "2", "/marked": "", "/marked/a": "3"})
	assert.Equal(t, []string{"", "3", "1", "2"}, contents(t, store, dir))
	assert.Equal(t, []string{"3"}, contents(t, store, dir+"/marked"))
	refused(dir+"/x", "both an object and the directory of "+dir+"/x/a")
	assert.Equal(t, []string{"2"}, contents(t, store, dir+"/x/*"))

	dir = fill("trailing", map[string]string{"/a": "1", "/b/": "2"})
	refused(dir, dir+"/b/ holds 1 bytes")

	outside := fill("outside", map[string]string{"": "kept"})
	for name, key := range map[string]string{"dot": "/./", "dots": "/../"} {
		dir = fill(name, map[string]string{"/a": "1", key + "outside": "2"})
		refused(dir, dir+key)
		refused(dir+"/*", dir+key)
		require.ErrorContains(t, store.RemoveAll(ctx, dir), dir+key)
	}
	assert.Equal(t, []string{"kept"}, contents(t, store, outside))
}

func TestS3ListingsAreFollowedToTheEnd(t *testing.T) {
	const more = "<IsTruncated>true</IsTruncated>"
	object := func(key string) string { return "<Contents><Key>" + key + "</Key><Size>1</Size></Contents>" }
	next := func(token string) string {
		return more + "<NextContinuationToken>" + token + "</NextContinuationToken>"
	}
	pages := map[string]string{
		"gaps/": next("1"), "gaps/1": object("gaps/a") + next("2"), "gaps/2": next("3"), "gaps/3": object("gaps/b"),
		"cut/": object("cut/a") + more,
	}
	testkit.ServeS3(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodHead {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		page := pages[r.FormValue("prefix")+r.FormValue("continuation-token")]
		_, _ = fmt.Fprintf(w, "<ListBucketResult>%s</ListBucketResult>", page)
	}))
	inputs, err := storage.Expand(t.Context(), s3.New(partSize), []string{"s3://stars/gaps"})
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b"}, below("s3://stars/gaps", inputs))
	_, err = storage.Expand(t.Context(), s3.New(partSize), []string{"s3://stars/cut"})
	require.ErrorContains(t, err, "cut the listing short")
}

func TestDoubledSlashesSurviveInInputsAndStayWithinWhatIsAllowed(t *testing.T) {
	for typed, want := range map[string]string{
		"s3a://b/a//x/": "s3://b/a//x", "swift://c.service//x": "swift://c//x", "s3://b/a//../x": "s3://b/x", "hdfs:///a//x": "hdfs:///a/x", "/a//x": "/a/x",
	} {
		got, err := storage.CanonicalInput(typed)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	root := testkit.StartS3(t)
	store := router.New().Only([]string{root + "/a//b"})
	for key, want := range map[string]error{"/a//b/x": fs.ErrNotExist, "/a/b//x": fs.ErrNotExist, "/a//x": fs.ErrPermission, "/a//b/../x": fs.ErrPermission} {
		_, err := store.Open(t.Context(), root+key)
		require.ErrorIs(t, err, want, key)
	}
}

func put(t *testing.T, store storage.Store, location, content string) {
	t.Helper()
	require.NoError(t, storage.WriteFile(t.Context(), store, location, []byte(content), storage.CreateOptions{}))
}

// contents reads each file that a pattern names, to its listed length.
func contents(t *testing.T, store storage.Store, pattern string) (all []string) {
	t.Helper()
	inputs, err := storage.Expand(t.Context(), store, []string{pattern})
	require.NoError(t, err)
	for _, file := range inputs.Files {
		content := make([]byte, file.Size)
		require.NoError(t, storage.ReadRange(t.Context(), store, file.Location, 0, content))
		all = append(all, string(content))
	}
	return all
}
