package shuffle_test

import (
	"bytes"
	"hash/crc32"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
	"skyshard/internal/testkit"
)

// Every row is in every cell's margin, so the lanes are many times the size of one window.
func TestLanesLargerThanAWindowKeepTheirRowsInOrder(t *testing.T) {
	layout := plan.NewGrid(sky.Box{LonMax: 10, LatMax: 10}, 5, 4, sky.Margin{Degrees: 90})
	random, want := testkit.Random(1), map[shuffle.Lane]uint32{}
	var index shuffle.Index
	var data []byte
	for i := range 4000 {
		p, row := sky.Position{Lon: 10 * random.Float64(), Lat: 10 * random.Float64()}, bytes.Repeat([]byte{byte(i)}, 1+random.IntN(4000))
		index.AddRow(p, len(row))
		index.AddGap(2)
		data = append(append(data, row...), "--"...)
		for cell := range layout.Cells() {
			lane := shuffle.MarginLane(cell)
			if cell == int(p.Lon/2)*4+int(p.Lat/2.5) {
				lane = shuffle.OwnLane(cell)
			}
			want[lane] = crc32.Update(want[lane], crc32.IEEETable, row)
		}
	}
	got := map[shuffle.Lane]uint32{}
	var sorter shuffle.Sorter
	var spill bytes.Buffer
	require.NoError(t, sorter.Route(index, layout, func() error {
		_, err := sorter.Spill(&spill, data, func(shuffle.Lane) int { return 0 })
		return err
	}))
	var extents []shuffle.Extent
	for _, rows := range shuffle.ParseSegment(spill.Bytes()) {
		got[rows.Lane] = crc32.ChecksumIEEE(rows.Data)
		extents = append(extents, shuffle.Extent{Lane: rows.Lane, Offset: 1001 * int64(rows.Lane), Size: int64(len(rows.Data))})
	}
	require.Equal(t, want, got)

	clear(got)
	var scatterer shuffle.Scatterer
	emitted := map[shuffle.Lane]int64{}
	scatterer.Start(layout, extents, func(lane shuffle.Lane, offset int64, content []byte) error {
		require.Equal(t, 1001*int64(lane)+emitted[lane], offset)
		require.Equal(t, int(offset)%storage.PageSize, storage.IntoPage(content))
		got[lane], emitted[lane] = crc32.Update(got[lane], crc32.IEEETable, content), emitted[lane]+int64(len(content))
		return nil
	})
	require.NoError(t, scatterer.Scatter(index, data, layout))
	require.NoError(t, scatterer.Finish())
	require.Equal(t, want, got)

	scatterer.Start(layout, extents[1:], func(shuffle.Lane, int64, []byte) error { return nil })
	require.ErrorContains(t, scatterer.Scatter(index, data, layout), "cell 0 has a row that was not counted")
}

func TestMarginCopiesDoNotGrowASortersMemory(t *testing.T) {
	const rows, cells = 24_000, 400
	layout, random := plan.NewGrid(sky.Box{LonMax: 10, LatMax: 10}, 20, 20, sky.Margin{Degrees: 90}), testkit.Random(1)
	var index shuffle.Index
	data := make([]byte, rows)
	for i := range data {
		data[i] = byte(i)
		index.AddRow(sky.Position{Lon: 10 * random.Float64(), Lat: 10 * random.Float64()}, 1)
	}
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	var sorter shuffle.Sorter
	before, copies, spills := heap(), make([]int, cells), 0
	require.NoError(t, sorter.Route(index, layout, func() error {
		var spill bytes.Buffer
		_, err := sorter.Spill(&spill, data, func(shuffle.Lane) int { return 0 })
		for _, rows := range shuffle.ParseSegment(spill.Bytes()) {
			copies[rows.Lane.Cell()] += rows.Rows
		}
		spills++
		return err
	}))
	require.Equal(t, slices.Repeat([]int{rows}, cells), copies)
	require.Greater(t, spills, 1)
	require.Less(t, heap()-before, int64(6*rows*cells), "holding every copy takes 17 bytes for each")
	runtime.KeepAlive(&sorter)
}
