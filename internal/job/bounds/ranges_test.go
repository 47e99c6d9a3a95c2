package bounds

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/storage"
)

func TestRangesFollowBlocksAndJoinSmallFiles(t *testing.T) {
	files := []storage.Info{{Size: 10}, {Size: 0}, {Size: 20}, {Size: 250}, {Size: 330, BlockSize: 160}, {Size: 200, BlockSize: 40}, {Size: 5}}
	var got [][5]int64
	for _, r := range cutRanges(files, 100) {
		got = append(got, [5]int64{int64(r.FirstFile), int64(r.LastFile), r.Start, r.End, r.Bytes})
	}
	assert.Equal(t, [][5]int64{
		{0, 2, 0, 10, 30},
		{3, 3, 0, 83, 83}, {3, 3, 83, 166, 83}, {3, 3, 166, 250, 84},
		{4, 4, 0, 80, 80}, {4, 4, 80, 160, 80}, {4, 4, 160, 240, 80}, {4, 4, 240, 320, 80}, {4, 4, 320, 330, 10},
		{5, 5, 0, 80, 80}, {5, 5, 80, 160, 80}, {5, 5, 160, 200, 40},
		{6, 6, 0, 5, 5},
	}, got)
}
