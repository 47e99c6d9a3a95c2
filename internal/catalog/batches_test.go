package catalog_test

import (
	"bytes"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/typed/typedtest"
	"skyshard/internal/column"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestBatchesOfRealFilesHaveWhatTheirRowsDo(t *testing.T) {
	store, compared := router.New(), map[string]int{}
	require.NoError(t, filepath.WalkDir(filepath.Dir(testkit.Shared(t, "README.md")), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".fits") && !strings.HasSuffix(path, ".parquet") {
			return err
		}
		info, err := store.Stat(t.Context(), path)
		require.NoError(t, err)
		in, refusal := catalog.Describe(t.Context(), store, []storage.Info{info}, catalog.Options{}, false)
		if refusal == nil {
			compared[filepath.Ext(path)] += compareBatches(t, in, catalog.Range{File: info, End: math.MaxInt64})
		}
		return nil
	}))
	require.Greater(t, min(compared[".fits"], compared[".parquet"]), 5, compared)
}

// compareBatches returns 1 if the file has one table, which can be read both ways.
func compareBatches(t *testing.T, in *catalog.Input, at catalog.Range) int {
	inColumns, err := in.OpenBatches(t.Context(), router.New(), at)
	if err != nil {
		return 0
	}
	defer inColumns.Close()
	rows, err := in.Open(t.Context(), router.New(), at, nil)
	require.NoError(t, err)
	defer rows.Close()
	var want [][]byte
	for inColumns.Batches != nil && int64(len(want)) < inColumns.Batches.Len() {
		row, err := rows.Next()
		if err != nil {
			return 0
		}
		want = append(want, bytes.Clone(row))
	}
	if want == nil {
		return 0
	}
	columns := slices.DeleteFunc(slices.Clone(in.Columns), func(c column.Column) bool { return c.Unreadable != "" })
	if len(columns) < len(in.Columns) {
		return 0
	}
	require.NoError(t, typedtest.CompareBatches(inColumns.Batches, columns, want), at.File.Location)
	return 1
}
