package storage_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/storage"
	"skyshard/internal/storage/local"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

// tree makes files of equal content, and symbolic links from "name -> target".
func tree(t *testing.T, names ...string) string {
	dir := testkit.TempDir(t)
	for _, name := range names {
		link, target, isLink := strings.Cut(name, " -> ")
		if isLink {
			require.NoError(t, os.Symlink(target, filepath.Join(dir, link)))
		} else {
			testkit.WriteFile(t, filepath.Join(dir, name), "ra,dec\n1,2\n")
		}
	}
	return dir
}

func expand(t *testing.T, dir string, patterns ...string) storage.Inputs {
	t.Helper()
	for i := range patterns {
		patterns[i] = filepath.Join(dir, patterns[i])
	}
	inputs, err := storage.Expand(t.Context(), local.Store{}, patterns)
	require.NoError(t, err)
	return inputs
}

func below(dir string, inputs storage.Inputs) (names []string) {
	for _, file := range inputs.Files {
		names = append(names, strings.TrimPrefix(file.Location, dir+"/"))
	}
	return names
}

func TestAFileReachedTwiceIsReadOnceByItsRealName(t *testing.T) {
	for name, test := range map[string]struct {
		tree, patterns, want []string
		note                 string
	}{
		"link to a file":       {[]string{"m.csv", "a.csv -> m.csv", "z.csv -> a.csv"}, []string{""}, []string{"m.csv"}, "a.csv is m.csv, z.csv is m.csv"},
		"link to a directory":  {[]string{"v2/a.csv", "latest -> v2"}, []string{"*/*.csv"}, []string{"v2/a.csv"}, "latest/a.csv is v2/a.csv"},
		"named through a link": {[]string{"v2/a.csv", "latest -> v2"}, []string{"v2/a.csv", "latest/a.csv"}, []string{"v2/a.csv"}, "latest/a.csv is v2/a.csv"},
		"all below a link":     {[]string{"top/v2/a.csv", "top/latest -> v2", "in -> top"}, []string{"in"}, []string{"in/v2/a.csv"}, "in/latest/a.csv is in/v2/a.csv"},
		"only links":           {[]string{"_x", "b -> _x", "a -> _x"}, []string{""}, []string{"a"}, "b is a"},
		"overlapping patterns": {[]string{"a.csv", "b.csv"}, []string{"*.csv", "a.csv"}, []string{"a.csv", "b.csv"}, "more than once: a.csv."},
		"a loop":               {[]string{"d/a.csv", "d/self -> .", "d/up -> .."}, []string{""}, []string{"d/a.csv"}, "holds it: d/self, d/up."},
		"a loop under a glob":  {[]string{"d/a.csv", "d/self -> ."}, []string{"**/*.csv"}, []string{"d/a.csv"}, "holds it: d/self."},
	} {
		t.Run(name, func(t *testing.T) {
			dir := tree(t, test.tree...)
			inputs := expand(t, dir, test.patterns...)
			assert.Equal(t, test.want, below(dir, inputs))
			require.Len(t, inputs.Notes, 1)
			assert.Contains(t, strings.ReplaceAll(inputs.Notes[0], dir+"/", ""), test.note)
		})
	}
	t.Run("hard link, but not a copy", func(t *testing.T) {
		dir := tree(t, "a.csv", "copy.csv")
		require.NoError(t, os.Link(dir+"/a.csv", dir+"/b.csv"))
		stat, err := os.Stat(dir + "/a.csv")
		require.NoError(t, err)
		require.NoError(t, os.Chtimes(dir+"/copy.csv", stat.ModTime(), stat.ModTime()))
		inputs := expand(t, dir, "")
		assert.Equal(t, []string{"a.csv", "copy.csv"}, below(dir, inputs))
		assert.Empty(t, inputs.Files[0].Identity, "checkpoints must not hold what differs between machines")
	})
}

func TestExpansionMakesNoCallForEachFile(t *testing.T) {
	names := []string{"v2/0.csv", "latest -> v2"}
	for i := 1; i < 200; i++ {
		names = append(names, fmt.Sprintf("v2/%d.csv", i))
	}
	dir, calls := tree(t, names...), 0
	store := storagetest.Hooked{Store: local.Store{}, Hook: func(_, _ string, call func() error) error {
		calls++
		return call()
	}}
	inputs, err := storage.Expand(t.Context(), store, []string{dir})
	require.NoError(t, err)
	assert.Len(t, inputs.Files, 200)
	assert.Equal(t, 4, calls)
	assert.Contains(t, inputs.Notes[0], "and 195 more")
}

func TestUnfinishedCopiesAreSkipped(t *testing.T) {
	for _, names := range [][]string{
		{"b.csv._COPYING_"}, {"b.csv.crdownload"}, {"b.csv.part"}, {"b.csv.filepart"}, {"b.csv_.gstmp"}, {"b.csv.tmp"},
		{"b.csv.partial"}, {"b.csv.0a1b2c3d.partial"}, {"b.csv.6eF5b5dA"}, {"b.csv.download/b.csv"},
		{"b.csv", "b.csv.aria2"}, {"b.csv", "b.csv.lftp-pget-status"},
	} {
		dir := tree(t, append(names, "a.csv")...)
		for _, pattern := range []string{"", "*", "*.csv", "**/*.csv"} {
			inputs := expand(t, dir, pattern)
			assert.Equal(t, []string{"a.csv"}, below(dir, inputs), names)
			require.Len(t, inputs.Warnings, 1, names)
			assert.Contains(t, inputs.Warnings[0], "skipped as unfinished copies or downloads: "+dir+"/"+strings.Split(names[0], "/")[0])
		}
		assert.Empty(t, expand(t, dir, "a*").Warnings)
		assert.Equal(t, names[:1], below(dir, expand(t, dir, names[0])), "a file that is named is read")
	}

	dir := tree(t, "part-00000._COPYING_")
	_, err := storage.Expand(t.Context(), local.Store{}, []string{dir})
	require.ErrorContains(t, err, "only unfinished copies or downloads, such as "+dir+"/part-00000._COPYING_")
	assert.Contains(t, expand(t, dir, "part-00000._COPYING_").Warnings[0], "read, but named like unfinished")
}

func TestDataWithSimilarNamesIsRead(t *testing.T) {
	names := []string{"0.part", "a.csv.20240101", "data.part1.csv", "data.partial.csv", "download", "old.v2.tmp/a.csv", "part-00000", "stars.csv.part1"}
	dir := tree(t, names...)
	inputs := expand(t, dir, "")
	assert.Equal(t, names, below(dir, inputs))
	assert.Empty(t, slices.Concat(inputs.Notes, inputs.Warnings))

	for _, name := range []string{"north.part", "stars.1.partial", "a.csv.deadbeef"} {
		dir := tree(t, name)
		inputs := expand(t, dir, "")
		assert.Equal(t, []string{name}, below(dir, inputs))
		assert.Equal(t, []string{"read, but named like unfinished copies or downloads: " + dir + "/" + name}, inputs.Warnings)
	}
}

// listsAsEmpty is a store whose listings give no sizes.
type listsAsEmpty struct{ local.Store }

func (s listsAsEmpty) List(ctx context.Context, dir string) ([]storage.Info, error) {
	entries, err := s.Store.List(ctx, dir)
	for i := range entries {
		entries[i].Size = 0
	}
	return entries, err
}

func TestAFileThatIsListedAsEmptyMustBeEmpty(t *testing.T) {
	dir := tree(t, "a.csv")
	_, err := storage.Expand(t.Context(), listsAsEmpty{}, []string{dir})
	require.ErrorContains(t, err, dir+"/a.csv was listed with 0 bytes but has 11")
}

func TestAPipeInADirectoryIsRefusedAsOne(t *testing.T) {
	dir := testkit.TempDir(t)
	require.NoError(t, syscall.Mkfifo(dir+"/pipe", 0o600))
	_, err := storage.OpenListed(t.Context(), local.Store{}, expand(t, dir, "").Files[0])
	require.ErrorContains(t, err, "is a pipe or device")
}
