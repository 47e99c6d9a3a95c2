// Package storagetest holds the tests that every storage back end must pass,
// and a store that fails on demand.
package storagetest

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

type suite struct {
	*testing.T
	ctx   context.Context
	store storage.Store
	dir   string
}

// Conform checks a store against the contract of storage.Store, below root.
func Conform(t *testing.T, store storage.Store, root string) {
	for name, test := range map[string]func(suite){
		"missing": missing, "commit": commit, "reads": reads, "listing": listing, "rename": rename, "removal": removal, "racing": racing, "globs": globs,
		"lengths": lengths,
	} {
		t.Run(name, func(t *testing.T) {
			s := suite{t, t.Context(), store, storage.Join(root, name)}
			require.NoError(t, store.MkdirAll(s.ctx, s.dir))
			test(s)
		})
	}
}

func (s suite) at(name string) string { return storage.Join(s.dir, name) }

func (s suite) put(name string, content []byte) {
	require.NoError(s, s.store.MkdirAll(s.ctx, storage.Dir(s.at(name))))
	require.NoError(s, storage.WriteFile(s.ctx, s.store, s.at(name), content, storage.CreateOptions{}))
}

func (s suite) get(name string) string {
	content, err := storage.ReadFile(s.ctx, s.store, s.at(name))
	require.NoError(s, err)
	return string(content)
}

func (s suite) exists(name string) bool {
	exists, err := storage.Exists(s.ctx, s.store, s.at(name))
	require.NoError(s, err)
	return exists
}

func missing(s suite) {
	_, err := s.store.Stat(s.ctx, s.at("none"))
	require.ErrorIs(s, err, fs.ErrNotExist)
	_, err = s.store.Open(s.ctx, s.at("none"))
	require.ErrorIs(s, err, fs.ErrNotExist)
	_, err = s.store.List(s.ctx, s.at("none"))
	require.ErrorIs(s, err, fs.ErrNotExist)
	require.ErrorIs(s, s.store.Rename(s.ctx, s.at("none"), s.at("other")), fs.ErrNotExist)
	require.NoError(s, s.store.Remove(s.ctx, s.at("none")))
	require.NoError(s, s.store.RemoveAll(s.ctx, s.at("none")))
}

func commit(s suite) {
	s.put("file", []byte("old"))
	before, err := s.store.Stat(s.ctx, s.at("file"))
	require.NoError(s, err)
	for _, commit := range []bool{false, true} {
		writer, err := s.store.Create(s.ctx, s.at("file"), storage.CreateOptions{})
		require.NoError(s, err)
		_, err = writer.Write([]byte("newer"))
		require.NoError(s, err)
		assert.Equal(s, "old", s.get("file"))
		if commit {
			require.NoError(s, writer.Commit())
		}
		writer.Abort()
	}
	assert.Equal(s, "newer", s.get("file"))
	entries, err := s.store.List(s.ctx, s.dir)
	require.NoError(s, err)
	require.Len(s, entries, 1, "no temporary file is left")
	assert.NotEqual(s, []any{before.Size, before.Version}, []any{entries[0].Size, entries[0].Version})
	s.put("empty", nil)
	assert.Empty(s, s.get("empty"))
	require.NoError(s, s.store.SyncDir(s.ctx, s.dir))
}

// reads uses a file of several HDFS blocks or upload parts.
func reads(s suite) {
	var content []byte
	for i := 0; len(content) < 12<<20; i++ {
		content = fmt.Appendf(content, "%d,", i)
	}
	s.put("staged", content)
	require.NoError(s, s.store.Rename(s.ctx, s.at("staged"), s.at("large")))
	require.True(s, s.get("large") == string(content))
	file, err := s.store.Open(s.ctx, s.at("large"))
	require.NoError(s, err)
	defer file.Close()
	part := make([]byte, 1000)
	for _, offset := range []int{5<<20 - 500, 5<<20 + 500, 0, 10<<20 - 1, 3, len(content) - 1000} {
		n, _ := file.ReadAt(part, int64(offset))
		require.Equal(s, content[offset:offset+1000], part[:n], offset)
	}
	for left := range 2 {
		n, err := file.ReadAt(part, int64(len(content)-left))
		require.ErrorIs(s, err, io.EOF)
		assert.Equal(s, left, n)
	}
}

func lengths(s suite) {
	s.put("file", []byte("12345"))
	entries, err := s.store.List(s.ctx, s.dir)
	require.NoError(s, err)
	file, err := storage.OpenListed(s.ctx, s.store, entries[0])
	require.NoError(s, err)
	require.NoError(s, file.Close())

	for _, content := range []string{"", "1234", "123456"} {
		s.put("file", []byte(content))
		_, err := storage.OpenListed(s.ctx, s.store, entries[0])
		var mismatch *storage.LengthError
		require.ErrorAs(s, err, &mismatch)
		assert.Equal(s, storage.LengthError{Location: s.at("file"), Listed: 5, Actual: int64(len(content))}, *mismatch)
		assert.Equal(s, fault.Permanent, fault.KindOf(err))
	}
}

// listing has more files than one page of a listing does.
func listing(s suite) {
	want := []string{"a b+c%20é?#.csv", "dir", "dir.csv"}
	s.put(want[0], []byte("odd"))
	s.put("dir/deep/file", []byte("x"))
	s.put(want[2], []byte("x"))
	var writes errgroup.Group
	writes.SetLimit(8)
	for i := range 1010 {
		name := fmt.Sprintf("part-%04d", i)
		want = append(want, name)
		writes.Go(func() error {
			return storage.WriteFile(s.ctx, s.store, s.at(name), []byte("x"), storage.CreateOptions{Rebuildable: true})
		})
	}
	require.NoError(s, writes.Wait())
	entries, err := s.store.List(s.ctx, s.dir)
	require.NoError(s, err)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Location[len(s.dir)+1:])
	}
	require.Equal(s, want, got)
	assert.Equal(s, []any{int64(3), false, true}, []any{entries[0].Size, entries[0].IsDir, entries[1].IsDir})
	for _, entry := range entries[:2] {
		stat, err := s.store.Stat(s.ctx, entry.Location)
		require.NoError(s, err)
		assert.Equal(s, []any{entry.IsDir, entry.Version}, []any{stat.IsDir, stat.Version})
	}
}

func rename(s suite) {
	s.put("a b+é", []byte("new"))
	s.put("dir/Npix=1", []byte("old"))
	require.ErrorIs(s, storage.RenameNew(s.ctx, s.store, s.at("a b+é"), s.at("dir/Npix=1")), fs.ErrExist)
	assert.Equal(s, "old", s.get("dir/Npix=1"))
	require.NoError(s, s.store.Rename(s.ctx, s.at("a b+é"), s.at("dir/Npix=1")))
	require.NoError(s, storage.RenameNew(s.ctx, s.store, s.at("dir/Npix=1"), s.at("dir/Npix=2")))
	assert.Equal(s, "new", s.get("dir/Npix=2"))
	assert.False(s, s.exists("a b+é"))
}

func removal(s suite) {
	for _, name := range []string{"dir/a", "dir/deep/b", "dir2/c"} {
		s.put(name, []byte("x"))
	}
	require.NoError(s, s.store.Remove(s.ctx, s.at("dir")))
	assert.True(s, s.exists("dir/a"))
	require.NoError(s, s.store.RemoveAll(s.ctx, s.at("dir")))
	assert.False(s, s.exists("dir"))
	assert.True(s, s.exists("dir2/c"))
	require.NoError(s, s.store.Remove(s.ctx, s.at("dir2/c")))
	require.NoError(s, s.store.Remove(s.ctx, s.at("dir2")))
	assert.False(s, s.exists("dir2"))
}

func racing(s suite) {
	content := bytes.Repeat([]byte("duplicate attempts write the same bytes\n"), 5000)
	var writes errgroup.Group
	for range 6 {
		writes.Go(func() error { return storage.WriteFile(s.ctx, s.store, s.at("file"), content, storage.CreateOptions{}) })
	}
	require.NoError(s, writes.Wait())
	assert.True(s, s.get("file") == string(content))
}

func globs(s suite) {
	for _, name := range []string{"a.csv", "b.txt", "d/part-00000", "d/e/c.csv", "_SUCCESS", "d/.hidden.csv", "_temporary/x.csv", "[1].csv", "_[a]/z.csv"} {
		s.put(name, []byte("x"))
	}
	for pattern, want := range map[string][]string{
		"": {"[1].csv", "a.csv", "b.txt", "d/e/c.csv", "d/part-00000"}, "/?.*": {"a.csv", "b.txt"}, "/**/?.csv": {"a.csv", "d/e/c.csv"},
		"/*/e": {"d/e/c.csv"}, "/{a,b}.csv": {"a.csv"}, "/[1].csv": {"[1].csv"}, "/_SUCCESS": {"_SUCCESS"}, "/_[a]/*": {"_[a]/z.csv"},
	} {
		inputs, err := storage.Expand(s.ctx, s.store, []string{s.dir + pattern, s.dir + pattern})
		require.NoError(s, err, pattern)
		var got []string
		for _, file := range inputs.Files {
			got = append(got, file.Location[len(s.dir)+1:])
		}
		assert.Equal(s, want, got, pattern)
	}
}
