package hdfs

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	hadoop "github.com/colinmarc/hdfs/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/testkit"
)

func TestApplyUmask(t *testing.T) {
	for umask, want := range map[string]fs.FileMode{
		"": 0o755, "077": 0o700, " 0027\n": 0o750, "000": 0o777,
		"u=rwx,g=rx,o=": 0o750, "ug=rwx, o=r": 0o774, "u+rwx": 0o700, "a=rx,u=rwx": 0o755, "=rwx,o-w": 0o770,
	} {
		got, err := applyUmask(0o777, umask)
		require.NoError(t, err, umask)
		assert.Equal(t, want, got, umask)
	}
	for _, umask := range []string{"088", "1022", "private", "u=rwX", "u=rwx g=rx", ","} {
		_, err := applyUmask(0o777, umask)
		assert.ErrorContains(t, err, umaskProperty, umask)
	}
}

func TestModesAreThoseOfHadoopsClient(t *testing.T) {
	cluster, ctx := testkit.StartHDFS(t, "--datanodes", "1"), t.Context()
	client, err := hadoop.New("")
	require.NoError(t, err)
	defer client.Close()
	mode := func(path string) fs.FileMode {
		stat, err := client.Stat(path)
		require.NoError(t, err)
		return stat.Mode().Perm()
	}
	site := filepath.Join(cluster.Dir, "conf", "core-site.xml")
	original := testkit.ReadFile(t, site)
	configure := func(umask string) *Store {
		property := "<property><name>" + umaskProperty + "</name><value>" + umask + "</value></property>"
		testkit.WriteFile(t, site, strings.Replace(original, "</configuration>", property+"</configuration>", 1))
		return new(Store)
	}

	for i, umask := range []string{"077", "u=rwx,g=rwx,o=", "a=rwx,o-w"} {
		store, ours, theirs := configure(umask), fmt.Sprint("/ours", i), fmt.Sprint("/theirs", i)
		require.NoError(t, store.MkdirAll(ctx, cluster.URL+ours+"/dir"))
		require.NoError(t, storage.WriteFile(ctx, store, cluster.URL+ours+"/dir/file", []byte("x"), storage.CreateOptions{}))
		local := t.TempDir()
		testkit.WriteFile(t, local+"/dir/file", "x")
		cluster.Do(t, "dfs", "-put", local, theirs)
		for _, below := range []string{"", "/dir", "/dir/file"} {
			assert.Equal(t, mode(theirs+below), mode(ours+below), "%s with %s", below, umask)
			assert.Zero(t, mode(ours+below)&0o007, "%s with %s", below, umask)
		}
	}

	t.Run("a bad umask stops writing, but not reading", func(t *testing.T) {
		store := configure("private")
		_, err := storage.ReadFile(ctx, store, cluster.URL+"/ours0/dir/file")
		require.NoError(t, err)
		for _, err := range []error{
			store.MkdirAll(ctx, cluster.URL+"/bad"),
			storage.WriteFile(ctx, store, cluster.URL+"/bad", nil, storage.CreateOptions{}),
		} {
			require.ErrorContains(t, err, umaskProperty+` is "private"`)
			assert.Equal(t, fault.Permanent, fault.KindOf(err))
		}
	})
}
