package shuffle_test

import (
	"bytes"
	"hash/crc32"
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
	var sorter shuffle.Sorter
	sorter.Route(index, layout)
	got, offset := map[shuffle.Lane]uint32{}, func(lane shuffle.Lane) int64 { return 1001 * int64(lane) }
	require.NoError(t, sorter.Each(data, offset, func(lane shuffle.Lane, rows []byte) error {
		got[lane] = crc32.ChecksumIEEE(rows)
		require.Equal(t, int(offset(lane))%storage.PageSize, storage.IntoPage(rows))
		return nil
	}))
	require.Equal(t, want, got)
}
