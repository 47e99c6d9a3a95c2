package local_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/storage/local"
	"skyshard/internal/testkit"
)

func TestLinksResolveAsTheKernelDoes(t *testing.T) {
	dir := testkit.TempDir(t)
	testkit.WriteFile(t, dir+"/a/b/file", "")
	for link, target := range map[string]string{
		"deep": "a/b/", "up": "deep/..", "chain": "up/./b/file", "absolute": dir + "/up", "root": "/", "dangling": "deep/../new", "loop": "loop/loop",
	} {
		require.NoError(t, os.Symlink(target, dir+"/"+link))
	}
	for _, path := range []string{"deep", "deep/file", "up", "chain", "absolute/b/file", "root", "root" + dir + "/chain"} {
		want, err := filepath.EvalSymlinks(dir + "/" + path)
		require.NoError(t, err)
		assert.Equal(t, want, local.Resolve(dir+"/"+path), path)
	}
	entry, target := local.ResolveEntry(dir + "/root" + dir + "/dangling")
	assert.Equal(t, []string{dir + "/dangling", dir + "/a/new"}, []string{entry, target})
	assert.Equal(t, dir+"/a/b/not/yet", local.Resolve(dir+"/deep/not/yet"))
	assert.Contains(t, local.Resolve(dir+"/loop"), dir+"/loop")
}
