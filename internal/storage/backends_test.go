package storage_test

import (
	"bytes"
	"io/fs"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	openstack "github.com/ncw/swift/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/hdfs"
	"skyshard/internal/storage/local"
	"skyshard/internal/storage/s3"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/storage/swift"
	"skyshard/internal/testkit"
)

const partSize = 5 << 20

func TestLocal(t *testing.T) { storagetest.Conform(t, local.Store{}, t.TempDir()) }

func TestLocalPatchesMeetExactly(t *testing.T) {
	content, path := storage.PageAligned(3<<20), filepath.Join(t.TempDir(), "file")
	for i := range content {
		content[i] = byte(i % 251)
	}
	// Out of order, and of sizes that do and do not go straight to the disk.
	for i, part := range [][2]int{{1<<20 + 13, 3 << 20}, {100, 1<<20 - 7}, {0, 100}, {1<<20 - 7, 1<<20 + 13}} {
		patch, err := local.Store{}.Patch(t.Context(), path, 3<<20)
		require.NoError(t, err)
		assert.Equal(t, i == 0, patch.Resized())
		n, err := patch.WriteAt(content[part[0]:part[1]], int64(part[0]))
		require.NoError(t, err)
		assert.Equal(t, part[1]-part[0], n)
		require.NoError(t, patch.Close())
	}
	assert.True(t, testkit.ReadFile(t, path) == string(content))
}

func TestS3(t *testing.T) {
	root := testkit.StartS3(t)
	storagetest.Conform(t, s3.New(partSize), root)
	_, err := s3.New(partSize).List(t.Context(), "s3://absent/x")
	assert.ErrorContains(t, err, `no bucket "absent"`)
}

func TestSwift(t *testing.T) {
	root, ctx := testkit.StartSwift(t), t.Context()
	store, client := swift.New(partSize), testkit.SwiftClient(t)
	storagetest.Conform(t, store, root)

	t.Run("no segment outlives its object", noSegmentIsLeft)
	t.Run("odd keys", func(t *testing.T) { oddKeys(t, store, root) })
	t.Run("directory markers", func(t *testing.T) {
		for name, content := range map[string]string{"marked/full": "", "marked/full/a.csv": "a", "marked/bare/empty": "", "marked/mislabelled.csv": "m"} {
			require.NoError(t, client.ObjectPutString(ctx, testkit.Bucket, name, content, "application/directory"))
		}
		assert.Equal(t, []string{"a", "m"}, contents(t, store, root+"/marked"))
	})
	t.Run("a dynamic large object has its true size", func(t *testing.T) {
		large, err := client.DynamicLargeObjectCreate(ctx, &openstack.LargeObjectOpts{Container: testkit.Bucket, ObjectName: "dlo/stars.csv", ChunkSize: 1000})
		require.NoError(t, err)
		content := bytes.Repeat([]byte("1,2\n"), 900)
		_, err = large.Write(content)
		require.NoError(t, err)
		require.NoError(t, large.Close())
		inputs, err := storage.Expand(ctx, store, []string{root + "/dlo"})
		require.NoError(t, err)
		assert.Equal(t, int64(len(content)), inputs.Files[0].Size)
		read, err := storage.ReadFile(ctx, store, root+"/dlo/stars.csv")
		require.NoError(t, err)
		assert.Equal(t, content, read)
	})
	t.Run("a wrong key is permanent and not echoed", func(t *testing.T) {
		t.Setenv("OS_PASSWORD", "wrong-secret")
		_, err := swift.New(partSize).List(ctx, root+"/dlo")
		require.ErrorIs(t, err, fs.ErrPermission)
		assert.NotContains(t, err.Error(), "wrong-secret")
	})
}

func TestHDFSWithHighAvailability(t *testing.T) {
	cluster, ctx, store := testkit.StartHDFS(t, "--ha", "--block-size", "1m"), t.Context(), new(hdfs.Store)
	storagetest.Conform(t, store, cluster.URL+"/suite")

	t.Run("a file fits in one block", func(t *testing.T) {
		require.NoError(t, storage.WriteFile(ctx, store, "hdfs:///suite/cell", make([]byte, 3<<20), storage.CreateOptions{MaxSize: 3<<20 + 1}))
		info, err := store.Stat(ctx, cluster.URL+"/suite/cell")
		require.NoError(t, err)
		assert.GreaterOrEqual(t, info.BlockSize, info.Size)
	})
	t.Run("a file with several spellings is read once", func(t *testing.T) { spellings(t, store, cluster.URL) })
	t.Run("a file that is open for writing is refused", func(t *testing.T) { stillOpen(t, store, cluster.URL) })
	t.Run("HADOOP_USER_NAME decides permissions", func(t *testing.T) {
		t.Setenv("HADOOP_USER_NAME", "visitor")
		err := storage.WriteFile(ctx, new(hdfs.Store), cluster.URL+"/suite/forbidden", nil, storage.CreateOptions{})
		require.ErrorIs(t, err, fs.ErrPermission)
		assert.Equal(t, fault.Permanent, fault.KindOf(err))
	})
	t.Run("erasure coding is refused", func(t *testing.T) {
		require.NoError(t, store.MkdirAll(ctx, cluster.URL+"/coded"))
		cluster.Do(t, "erasure-code", "/coded")
		cluster.Do(t, "dfs", "-put", testkit.Root("examples", "stars.csv"), "/coded/")
		_, err := store.Open(ctx, cluster.URL+"/coded/stars.csv")
		require.ErrorContains(t, err, "erasure-coded")
		require.ErrorContains(t, store.MkdirAll(ctx, cluster.URL+"/coded/out"), "erasure-coded")
	})
	t.Run("one client outlives failovers", func(t *testing.T) {
		for range 2 {
			cluster.Do(t, "failover")
			require.EventuallyWithT(t, func(c *assert.CollectT) {
				err := storage.WriteFile(ctx, store, cluster.URL+"/suite/after", []byte("x"), storage.CreateOptions{})
				require.Equal(t, fault.Transient, fault.KindOf(err))
				require.NoError(c, err)
			}, time.Minute, time.Second)
		}
	})
}

func TestHDFSWithKerberos(t *testing.T) {
	testkit.Need(t, "krb5kdc")
	cluster, ctx := testkit.StartHDFS(t, "--kerberos", "--datanodes", "1"), t.Context()
	keytab, cache := filepath.Join(cluster.Dir, "astronomer.keytab"), filepath.Join(t.TempDir(), "tickets")
	t.Setenv("KRB5_CONFIG", filepath.Join(cluster.Dir, "krb5.conf"))
	t.Setenv("KRB5CCNAME", "FILE:"+cache)
	roundTrip := func() error {
		store := new(hdfs.Store)
		if err := storage.WriteFile(ctx, store, cluster.URL+"/file", []byte("encrypted on the wire"), storage.CreateOptions{}); err != nil {
			return err
		}
		content, err := storage.ReadFile(ctx, store, cluster.URL+"/file")
		assert.Equal(t, "encrypted on the wire", string(content))
		return err
	}
	require.ErrorContains(t, roundTrip(), "run kinit")
	t.Run("keytab", func(t *testing.T) {
		t.Setenv("KRB5_CLIENT_KTNAME", keytab)
		require.NoError(t, roundTrip())
	})
	t.Run("ticket cache", func(t *testing.T) {
		testkit.Output(t, exec.CommandContext(ctx, testkit.Need(t, "kinit"), "-k", "-t", keytab, "astronomer"))
		require.NoError(t, roundTrip())
	})
}

func TestCanonical(t *testing.T) {
	for typed, want := range map[string]string{
		"/a/../b/": "/b", "file:///a%20b/c": "/a b/c", "hdfs://nn:8020/a/./b/": "hdfs://nn:8020/a/b", "hdfs:///a": "hdfs:///a",
		"S3A://bucket/../key": "s3://bucket/key", "swift://stars.service/a": "swift://stars/a", "s3://bucket": "s3://bucket/",
	} {
		got, err := storage.Canonical(typed)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, typed := range []string{"", "ftp://host/a", "s3:///key", "file://host/a", "s3://id:secret@bucket/a", "s3://id:secret/x@bucket/a"} {
		_, err := storage.Canonical(typed)
		require.Equal(t, fault.Usage, fault.KindOf(err), typed)
		assert.NotContains(t, err.Error(), "secret")
	}
}
