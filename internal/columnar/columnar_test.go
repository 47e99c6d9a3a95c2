package columnar_test

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/zeebo/xxh3"

	"skyshard/internal/checksum"
	"skyshard/internal/columnar"
)

// table is the plain model of a batch: rows of values, with nil for a null.
type table [][][]byte

var widths = columnar.Widths{1, 4, 8, columnar.Variable, 8, columnar.Variable}

func randomTable(random *rand.Rand) table {
	rows := make(table, []int{0, 1, 7, 300, 3000}[random.IntN(5)])
	for _, width := range widths {
		nullShare, varyingBytes, symbols := []float64{0, 0.1, 0.9, 1}[random.IntN(4)], random.IntN(9), 1+random.IntN(256)
		for i := range rows {
			value := make([]byte, cmp.Or(width, random.IntN(1+varyingBytes)))
			for at := range min(len(value), varyingBytes) {
				value[at] = byte(255 - random.IntN(symbols))
			}
			if random.Float64() < nullShare {
				value = nil
			}
			rows[i] = append(rows[i], value)
		}
	}
	return rows
}

func batchOf(rows table) *columnar.Batch {
	batch := new(columnar.Batch)
	batch.Reserve(widths, len(rows)/2)
	for _, row := range rows {
		for i, value := range row {
			batch.Vectors[i].Append(value)
		}
		batch.Len++
	}
	return batch
}

func tableOf(t *testing.T, batch *columnar.Batch) table {
	t.Helper()
	rows := make(table, batch.Len)
	for _, v := range batch.Vectors {
		require.Equal(t, batch.Len, v.Len)
		for i := range rows {
			value := append([]byte{}, v.Bytes(i)...)
			if v.IsNull(i) {
				require.Equal(t, make([]byte, v.Width), value, "a null's value")
				value = nil
			}
			rows[i] = append(rows[i], value)
		}
	}
	return rows
}

func TestRowsSurviveEveryMove(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var packer, unpacker columnar.Packer
	for range 150 {
		want := randomTable(random)
		got := batchOf(want)
		for range 4 {
			rows := randomTable(random)
			from := columnar.Selection{Batch: batchOf(rows)}
			first, end, move := len(rows)/3, len(rows)-len(rows)/4, random.IntN(4)
			from.Rows = columnar.AppendSequence(nil, first, end)
			if move > 0 {
				random.Shuffle(len(from.Rows), func(i, j int) { from.Rows[i] = from.Rows[j] })
			}
			switch move {
			case 0:
				got.AppendRange(from.Batch, first, end)
			case 1:
				got.Gather(from)
			default:
				packer.Tight = move == 3
				block := packer.Pack(nil, from)
				require.Equal(t, (&columnar.Packer{Tight: packer.Tight}).Pack(nil, from), block, "what a packer did before must not show")
				rest, err := unpacker.Unpack(got, append(block, "next"...))
				require.NoError(t, err)
				require.Equal(t, "next", string(rest))
			}
			for _, row := range from.Rows {
				want = append(want, rows[row])
			}
		}
		require.Equal(t, want, tableOf(t, got))
	}
}

// The expected value follows the wording of docs/output.md.
func TestDigestIsAsDocumented(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	step := func(hash, word uint64) uint64 {
		hash = (hash ^ word) * 0x9e3779b97f4a7c15
		return hash ^ hash>>32
	}
	for range 30 {
		rows := randomTable(random)
		var want uint64
		for _, row := range rows {
			hash := uint64(0x9e3779b97f4a7c15)
			for i, value := range row {
				switch {
				case value == nil:
					hash = step(hash, 0xd6e8feb86659fd93)
				case widths[i] == columnar.Variable:
					hash = step(hash, xxh3.Hash(value))
				default:
					hash = step(hash, binary.LittleEndian.Uint64(append(slices.Clone(value), make([]byte, 8)...)))
				}
			}
			want += step(hash, 0)
		}
		var hasher columnar.Hasher
		hasher.Start(len(rows))
		for _, v := range batchOf(rows).Vectors {
			hasher.Add(&v)
		}
		require.Equal(t, checksum.Digest(want), hasher.Sum())
	}
}

func TestSortIsStable(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	var sorter columnar.Sorter
	for _, spread := range []int64{1, 5, 1000, 1 << 61} {
		for _, count := range []int{0, 1, 3, 5000} {
			keys := make([]int64, 2*count)
			var rows []uint32
			for row := range keys {
				keys[row] = random.Int64N(spread) >> (random.IntN(2) * 40)
				if row%2 == 1 {
					rows = append(rows, uint32(row))
				}
			}
			want := slices.Clone(rows)
			slices.SortStableFunc(want, func(a, b uint32) int { return cmp.Compare(keys[a], keys[b]) })
			sorter.Sort(rows, keys)
			require.Equal(t, want, rows)
		}
	}
}
