package swift_test

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	api "github.com/ncw/swift/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/swift"
	"skyshard/internal/testkit"
)

const (
	partSize = 1 << 10
	segments = testkit.Bucket + "_segments"
)

func roundTrip(t *testing.T, store storage.Store, location string, size int) []byte {
	t.Helper()
	content := make([]byte, size)
	_, _ = rand.Read(content)
	require.NoError(t, storage.WriteFile(t.Context(), store, location, content, storage.CreateOptions{}))
	holds(t, store, location, content)
	return content
}

func holds(t *testing.T, store storage.Store, location string, want []byte) {
	t.Helper()
	got, err := storage.ReadFile(t.Context(), store, location)
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got), "%s has other content", location)
}

func moves(t *testing.T, store storage.Store, from string, content []byte) {
	t.Helper()
	require.NoError(t, store.Rename(t.Context(), from, from+".moved"))
	holds(t, store, from+".moved", content)
	require.NoError(t, store.Remove(t.Context(), from+".moved"))
	for _, location := range []string{from, from + ".moved"} {
		_, err := store.Stat(t.Context(), location)
		require.ErrorIs(t, err, fs.ErrNotExist)
	}
}

func segmentCount(t *testing.T, client *api.Connection) int {
	names, err := client.ObjectNamesAll(t.Context(), segments, nil)
	require.NoError(t, err)
	return len(names)
}

// moreThanAThousandParts relies on the limit that both servers have by default.
func moreThanAThousandParts(t *testing.T, client *api.Connection, root string) {
	store, temp := swift.New(partSize), t.TempDir()
	t.Setenv("TMPDIR", temp)
	roundTrip(t, store, root+"/huge", 1100*partSize+1)
	require.NoError(t, store.Remove(t.Context(), root+"/huge"))
	assert.Zero(t, segmentCount(t, client))
	left, err := os.ReadDir(temp)
	require.NoError(t, err)
	assert.Empty(t, left)
}

// putReleased stores a large object as the first release did, with no record of its segments.
func putReleased(t *testing.T, client *api.Connection, name string) []byte {
	ctx, half := t.Context(), bytes.Repeat([]byte("1,2\n"), partSize)
	require.NoError(t, client.ContainerCreate(ctx, segments, nil))
	var entries []string
	for i := range 2 {
		segment := fmt.Sprintf("skyshard/RELEASED/%08d", i)
		require.NoError(t, client.ObjectPutBytes(ctx, segments, segment, half, ""))
		entries = append(entries, fmt.Sprintf(`{"path":"%s/%s","size_bytes":%d}`, segments, segment, len(half)))
	}
	_, _, err := client.Call(ctx, client.StorageUrl, api.RequestOpts{ //nolint:bodyclose // NoResponse closes it
		Container: testkit.Bucket, ObjectName: name, Operation: http.MethodPut, NoResponse: true,
		Parameters: url.Values{"multipart-manifest": {"put"}}, Body: strings.NewReader("[" + strings.Join(entries, ",") + "]"),
	})
	require.NoError(t, err)
	return bytes.Repeat(half, 2)
}

func TestLargeObjectsOnCeph(t *testing.T) {
	root, _ := testkit.StartRGW(t)
	store, client := swift.New(partSize), testkit.SwiftClient(t)

	t.Run("a moved object outlives its source", func(t *testing.T) {
		moves(t, store, root+"/large", roundTrip(t, store, root+"/large", 3*partSize))
		assert.Zero(t, segmentCount(t, client))
	})
	t.Run("more than a thousand parts", func(t *testing.T) { moreThanAThousandParts(t, client, root) })
	t.Run("a released object moves, and spares the copy that shares its segments", func(t *testing.T) {
		content := putReleased(t, client, "released")
		_, err := client.ObjectCopy(t.Context(), testkit.Bucket, "released", testkit.Bucket, "copy", nil)
		require.NoError(t, err)
		moves(t, store, root+"/released", content)
		holds(t, store, root+"/copy", content)
	})
}

func TestLargeObjectsOnSwift(t *testing.T) {
	root := testkit.StartSwift(t)
	client := testkit.SwiftClient(t)
	answer := func(matches func(*http.Request) bool, status int, body string) func(*front, http.ResponseWriter, *http.Request) bool {
		return func(_ *front, w http.ResponseWriter, r *http.Request) bool {
			if matches(r) {
				http.Error(w, body, status)
			}
			return matches(r)
		}
	}
	isInfo := func(r *http.Request) bool { return r.URL.Path == "/info" }
	isCopy := func(r *http.Request) bool { return r.Method == "COPY" }
	isManifest := func(r *http.Request) bool { return r.URL.Query().Get("multipart-manifest") == "put" }
	tooLarge := func(t *testing.T, size int, want string) {
		t.Helper()
		err := storage.WriteFile(t.Context(), swift.New(partSize), root+"/refused", make([]byte, size), storage.CreateOptions{})
		require.ErrorContains(t, err, want)
		assert.Equal(t, fault.Permanent, fault.KindOf(err))
		assert.Zero(t, segmentCount(t, client))
	}

	t.Run("a released object moves", func(t *testing.T) {
		moves(t, swift.New(partSize), root+"/released", putReleased(t, client, "released"))
		assert.Zero(t, segmentCount(t, client))
	})
	t.Run("a copy may outlast the client's 10 s", func(t *testing.T) {
		startFront(t, func(_ *front, _ http.ResponseWriter, r *http.Request) bool {
			if isCopy(r) {
				time.Sleep(11 * time.Second)
			}
			return false
		})
		store := swift.New(partSize)
		moves(t, store, root+"/slow", roundTrip(t, store, root+"/slow", 3*partSize))
	})
	t.Run("a copy that a gateway gives up on is made by the client", func(t *testing.T) {
		startFront(t, answer(isCopy, http.StatusGatewayTimeout, "too slow"))
		store := swift.New(partSize)
		moves(t, store, root+"/cut", roundTrip(t, store, root+"/cut", 3*partSize))
	})
	t.Run("a server's own limits", func(t *testing.T) {
		startFront(t, answer(isInfo, http.StatusOK, `{"slo": {"max_manifest_segments": 4}, "swift": {"max_file_size": 5200}}`))
		store := swift.New(partSize)
		const most = (1 + 1 + 2 + 5) * partSize
		for _, size := range []int{2*partSize + 1, 4 * partSize, most} {
			roundTrip(t, store, root+"/limited", size)
			assert.LessOrEqual(t, segmentCount(t, client), 4)
		}
		require.NoError(t, store.Remove(t.Context(), root+"/limited"))
		tooLarge(t, most+1, "4 segments")
	})
	t.Run("a refused manifest leaves no segment", func(t *testing.T) {
		startFront(t, answer(isManifest, http.StatusRequestEntityTooLarge, "too many segments"))
		tooLarge(t, 3*partSize, "413")
	})
	t.Run("more than a thousand parts, where limits are not published", func(t *testing.T) {
		startFront(t, answer(isInfo, http.StatusForbidden, "not exposed"))
		moreThanAThousandParts(t, client, root)
	})
}
