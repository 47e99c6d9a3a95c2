package tasks_test

import (
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/job/tasks"
	"skyshard/internal/storage/local"
	"skyshard/internal/testkit"
)

func TestPagesHoldEachUnfinishedItemOnce(t *testing.T) {
	const count = 20_000
	for _, cost := range []tasks.Cost{tasks.Ordinary, tasks.Light, tasks.Unknown} {
		dir, isDone := t.TempDir(), func(item int) bool { return item%997 == 3 }
		items := tasks.Items{
			Count: count, Cost: cost, Bytes: func(int) int64 { return 10 },
			Label:      func(first, last int) string { return tasks.Span(strconv.Itoa(first), strconv.Itoa(last)) },
			Checkpoint: func(item int) string { return filepath.Join(dir, strconv.Itoa(item)) },
		}
		var want, got []int
		for item := range count {
			if isDone(item) {
				testkit.WriteFile(t, items.Checkpoint(item), "")
			} else {
				want = append(want, item)
			}
		}
		for from, pages := 0, 0; pages == 0 || from > 0; pages++ {
			page, err := items.Page(t.Context(), local.Store{}, from)
			require.NoError(t, err)
			require.LessOrEqual(t, len(page.Tasks), tasks.PageSize)
			require.Equal(t, []int64{10 * count, int64(10 * (count - len(want)))}, []int64{page.Total, page.Done})
			for _, task := range page.Tasks {
				require.True(t, cost != tasks.Unknown || task.Label == strconv.Itoa(task.First), "it has a task of its own")
				for item := task.First; item < task.End; item++ {
					got = append(got, item)
				}
			}
			from = page.Next
		}
		require.Equal(t, want, got)
	}
}
