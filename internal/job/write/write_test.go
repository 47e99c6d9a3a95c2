package write_test

import (
	"hash/crc32"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/checksum"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
	"skyshard/internal/testkit"
)

// writeAll runs stage 3, and returns each file's content and the kinds of storage call that it made.
func writeAll(t *testing.T, request spec.Spec) (contents []string, calls map[string]bool) {
	calls, request.Output = map[string]bool{}, filepath.Join(testkit.TempDir(t), "out")
	var mu sync.Mutex
	stage, err := jobtest.Attempt(t, storagetest.Hooked{Store: router.New(), OnNetwork: true, Hook: func(op, location string, call func() error) error {
		mu.Lock()
		defer mu.Unlock()
		calls[op], calls["spill"] = true, calls["spill"] || strings.Contains(location, ".spill")
		return call()
	}}, request).Writing(t.Context())
	require.NoError(t, err)
	cells, err := stage.Result(t.Context(), false)
	require.NoError(t, err)
	for _, cell := range cells {
		for _, file := range cell.Written {
			content := testkit.ReadFile(t, file.Location)
			require.Equal(t, checksum.Sum{Size: int64(len(content)), CRC: crc32.Checksum([]byte(content), crc32.MakeTable(crc32.Castagnoli))}, file.Sum)
			contents = append(contents, content)
		}
	}
	return contents, calls
}

func TestWritingInPlaceAndThroughSpillsGiveTheSameBytes(t *testing.T) {
	for _, marginFiles := range []bool{false, true} {
		request := jobtest.Stars(t, jobtest.Skies[1].Stars(testkit.Random(1), 1000))
		request.Settings.MaxRows, request.Settings.Margin, request.Settings.MarginFiles, request.RangeBytes = 40, sky.Margin{Degrees: 0.02}, marginFiles, 9000
		inPlace, calls := writeAll(t, request)
		assert.True(t, calls["patch"] && !calls["spill"], calls)
		request.Service = "cluster"
		spilled, calls := writeAll(t, request)
		assert.True(t, calls["spill"] && !calls["patch"], calls)
		require.Greater(t, len(inPlace), 25)
		assert.Equal(t, inPlace, spilled)
	}
}

func TestACellThatOverflowsIsNotWrittenInPlace(t *testing.T) {
	request := jobtest.Stars(t, slices.Repeat([]jobtest.Star{{RA: 100, Dec: 10, Note: "x"}}, 25))
	request.Settings.MaxRows = 10
	files, calls := writeAll(t, request)
	assert.Len(t, files, 3)
	assert.False(t, calls["patch"])
}

func TestARecheckWritesAgainAFileThatWasDamaged(t *testing.T) {
	for _, service := range []string{"", "cluster"} {
		request := jobtest.Stars(t, jobtest.WholeSky.Stars(testkit.Random(1), 100))
		request.Service = service
		stage, err := jobtest.Attempt(t, router.New(), request).Writing(t.Context())
		require.NoError(t, err)
		cells, err := stage.Result(t.Context(), false)
		require.NoError(t, err)
		location := cells[0].Written[0].Location
		testkit.WriteFile(t, location, strings.ToUpper(testkit.ReadFile(t, location)))
		_, err = stage.Result(t.Context(), true)
		require.NoError(t, err)
		assert.Equal(t, testkit.ReadFile(t, request.Inputs[0]), testkit.ReadFile(t, location))
	}
}
