package hats

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

func TestSortingInSeveralWindowsIsStable(t *testing.T) {
	random, rows := testkit.Random(1), make([]string, 500)
	for i := range rows {
		rows[i] = fmt.Sprintf("%c%d%s", 'a'+random.IntN(9), i, strings.Repeat("x", random.IntN(3)*150))
	}
	source := func(visit func([]byte) error) error {
		for _, row := range rows {
			require.NoError(t, visit([]byte(row)))
		}
		return nil
	}
	want := slices.Clone(rows)
	slices.SortStableFunc(want, func(a, b string) int { return int(a[0]) - int(b[0]) })
	for _, limit := range []int{200, 5000, 1 << 20} {
		var got []string
		s := sorter{limit: limit}
		require.NoError(t, s.sorted(source, func(row []byte) (int64, error) { return int64(row[0]), nil })(func(row []byte) error {
			got = append(got, string(row))
			return nil
		}))
		require.Equal(t, want, got)
	}
}
