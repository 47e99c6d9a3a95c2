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
	var shares []shuffle.Share
	for _, run := range shuffle.Runs(spill.Bytes()) {
		got[run.Lane] = crc32.ChecksumIEEE(run.Data)
		shares = append(shares, shuffle.Share{Lane: run.Lane, Offset: 1001 * int64(run.Lane), Size: int64(len(run.Data))})
	}
	require.Equal(t, want, got)

	clear(got)
	var dealer shuffle.Dealer
	dealt := map[shuffle.Lane]int64{}
	dealer.Start(layout, shares, func(lane shuffle.Lane, offset int64, content []byte) error {
		require.Equal(t, 1001*int64(lane)+dealt[lane], offset)
		require.Equal(t, int(offset)%storage.PageSize, storage.IntoPage(content))
		got[lane], dealt[lane] = crc32.Update(got[lane], crc32.IEEETable, content), dealt[lane]+int64(len(content))
		return nil
	})
	require.NoError(t, dealer.Deal(index, data, layout))
	require.NoError(t, dealer.Finish())
	require.Equal(t, want, got)

	dealer.Start(layout, shares[1:], func(shuffle.Lane, int64, []byte) error { return nil })
	require.ErrorContains(t, dealer.Deal(index, data, layout), "cell 0 has a row that was not counted")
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
		for _, run := range shuffle.Runs(spill.Bytes()) {
			copies[run.Lane.Cell()] += run.Rows
		}
		spills++
		return err
	}))
	require.Equal(t, slices.Repeat([]int{rows}, cells), copies)
	require.Greater(t, spills, 1)
	require.Less(t, heap()-before, int64(6*rows*cells), "holding every copy takes 17 bytes for each")
	runtime.KeepAlive(&sorter)
}
