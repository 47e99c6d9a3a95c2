package catalog_test

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// FuzzTablesOfText requires that --table all accounts for every line of a text file that it can read.
func FuzzTablesOfText(f *testing.F) {
	f.Add(vizierWithTables("one", "two", "three"))
	f.Add("#Coosys\tJ2000:\teq_FK5 J2000\n#Table\tempty:\n" + vizierWithTables("one") + "#Table\tlast")
	path := testkit.TempDir(f) + "/input"
	f.Fuzz(func(t *testing.T, content string) {
		// Only in ASCII with plain line ends is a line what strings.Lines takes it for.
		if strings.ContainsFunc(content, func(c rune) bool { return c > '~' || c < ' ' && c != '\t' && c != '\n' }) {
			return
		}
		info, err := router.New().Stat(t.Context(), testkit.WriteFile(t, path, content))
		require.NoError(t, err)
		in, err := catalog.Describe(t.Context(), router.New(), []storage.Info{info}, catalog.Options{Table: catalog.AllTables}, false)
		if err != nil || in.Format != catalog.Text {
			return
		}
		rows, err := in.Open(t.Context(), router.New(), catalog.Range{File: info, End: math.MaxInt64}, nil)
		if err != nil {
			return
		}
		defer rows.Close()
		var lines int64
		for err == nil {
			var row []byte
			row, err = rows.Next()
			lines += int64(strings.Count(string(row), "\n"))
		}
		if errors.Is(err, io.EOF) {
			skipped := rows.Skipped()
			lines += skipped.Header + skipped.Comment + skipped.Rule + skipped.Blank
			require.EqualValues(t, strings.Count(strings.TrimSuffix(content, "\n"), "\n")+1, lines)
		}
	})
}
