package text

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOffsetsMatchAPlainLoop(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 3000 {
		c, size, rarity := byte(random.IntN(256)), random.IntN(300), 1+random.IntN(40)
		if round%100 == 0 {
			size += random.IntN(50_000)
		}
		// Matches lie on both sides of the block, within its capacity or not.
		buffer := make([]byte, 7+size+random.IntN(80))
		for i := range buffer {
			buffer[i] = byte(random.IntN(256))
			if random.IntN(rarity) == 0 {
				buffer[i] = c
			}
		}
		block, want := buffer[7:7+size], []uint32{99}
		for i := range block {
			if block[i] == c {
				want = append(want, uint32(i))
			}
		}
		require.Equal(t, want, appendOffsets([]uint32{99}, block, c))
		portable := make([]uint32, size)
		require.Equal(t, want[1:], portable[:findInWords(portable, block, c, 0)])
	}
}
