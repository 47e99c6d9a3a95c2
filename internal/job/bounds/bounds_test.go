package bounds_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/dataset"
	"skyshard/internal/job/mirror"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output/textfile"
	"skyshard/internal/shuffle"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/local"
	"skyshard/internal/testkit"
)

// newStage reads a table in ranges of a few rows, and keeps its scans in scanDir.
func newStage(t *testing.T, scanDir, content string, where ...string) *bounds.Stage {
	store := local.Store{}
	file, err := store.Stat(t.Context(), testkit.WriteFile(t, filepath.Join(t.TempDir(), "stars"), content))
	require.NoError(t, err)
	inputs, request := new(dataset.Selection), &spec.Spec{Settings: spec.Settings{Where: where}, RangeBytes: 40}
	inputs.Files = []storage.Info{file}
	table, err := bounds.Describe(t.Context(), store, inputs, request, bounds.Needs{Positions: true, Rows: true})
	require.NoError(t, err)
	return &bounds.Stage{
		Store: mirror.New(store, table.Files, mirror.Config{}), Buffers: new(reuse.Pool[shuffle.Buffers]), Table: &table, ScanDir: scanDir, ResultDir: t.TempDir(),
		Options: bounds.Options{Where: where, Frame: sky.ICRS, Output: textfile.Format},
	}
}

func readBack(t *testing.T, result *bounds.Result) (string, error) {
	var rows strings.Builder
	var memory shuffle.Buffers
	keep := func(row []byte) error {
		_, err := rows.Write(row)
		return err
	}
	for _, batch := range result.Batches {
		err := result.EachChunk(t.Context(), batch.Chunks, &memory, new(tasks.Progress), func() error { return memory.Index.EachRow(memory.Data, keep) })
		if err != nil {
			return "", err
		}
	}
	return rows.String(), nil
}

func TestTwoTablesOfOneJobKeepApart(t *testing.T) {
	scanDir := t.TempDir()
	leftRows, rightRows := strings.Repeat("1,359,-5\n2,1,5\n", 10), strings.Repeat("20\t100\ta\n30\t110\tb\n", 7)
	left, right := newStage(t, scanDir, "id,ra,dec\n"+leftRows), newStage(t, scanDir, "dec\tra\tname\n"+rightRows)
	for stage, want := range map[*bounds.Stage]struct {
		rows   string
		region sky.Box
	}{
		left:  {leftRows, sky.Box{LonMin: 359, LonMax: 1, LatMin: -5, LatMax: 5}},
		right: {rightRows, sky.Box{LonMin: 100, LonMax: 110, LatMin: 20, LatMax: 30}},
	} {
		require.Greater(t, stage.Ranges().Count, 2)
		result, err := stage.Result(t.Context())
		require.NoError(t, err)
		assert.Equal(t, want.region, result.Region())
		rows, err := readBack(t, result)
		require.NoError(t, err)
		assert.Equal(t, want.rows, rows)
	}
}

func TestLostChunksAreScannedAgainUnlessTheInputHasChanged(t *testing.T) {
	const header, bright, faint = "ra,dec,mag\n", "100,10,5\n", "101,11,9\n"
	stage := newStage(t, t.TempDir(), header+strings.Repeat(bright+faint, 10), "mag < 6")
	result, err := stage.Result(t.Context())
	require.NoError(t, err)
	assert.Equal(t, spec.Rows{Read: 20, Placed: 10, Filtered: 10}, result.Summary().Rows)
	loseScans := func() {
		require.NoError(t, os.RemoveAll(stage.ScanDir))
		require.NoError(t, os.Mkdir(stage.ScanDir, 0o750))
	}

	loseScans()
	rows, err := readBack(t, result)
	require.NoError(t, err)
	assert.Equal(t, strings.Repeat(bright, 10), rows)

	loseScans()
	testkit.WriteFile(t, stage.Table.Files[0].Location, header+strings.Repeat("100,10,4\n"+faint, 10))
	_, err = readBack(t, result)
	assert.Equal(t, fault.InputChanged, fault.KindOf(err), err)
}
