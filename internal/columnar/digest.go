package columnar

import (
	"github.com/zeebo/xxh3"

	"skyshard/internal/checksum"
)

// A row's hash takes in one word for each column: the value if it has a fixed
// width, its XXH3-64 if not, and nullWord for a null. Manifests hold the sum of
// these hashes, so none of this may change; docs/output.md states it.
const (
	multiplier = 0x9e3779b97f4a7c15
	nullWord   = 0xd6e8feb86659fd93
)

// Mix takes a word into a hash.
func Mix(hash, word uint64) uint64 {
	hash = (hash ^ word) * multiplier
	return hash ^ hash>>32
}

// Hasher hashes rows a column at a time. It reuses its memory, and its zero value is ready.
type Hasher struct{ hashes []uint64 }

// Start begins some rows.
func (h *Hasher) Start(rows int) {
	h.hashes = Resized(h.hashes[:0], rows)
	fill(h.hashes, multiplier)
}

// Add takes in their next column.
func (h *Hasher) Add(v *Vector) {
	switch v.Width {
	case 8:
		mixIn(h.hashes, As[uint64](v.Data), v.Nulls)
	case 4:
		mixIn(h.hashes, As[uint32](v.Data), v.Nulls)
	case 1:
		mixIn(h.hashes, v.Data, v.Nulls)
	default:
		for row, hash := range h.hashes {
			word := uint64(nullWord)
			if !v.IsNull(row) {
				word = xxh3.Hash(v.Bytes(row))
			}
			h.hashes[row] = Mix(hash, word)
		}
	}
}

func mixIn[T uint8 | uint32 | uint64](hashes []uint64, values []T, nulls []byte) {
	values = values[:len(hashes)]
	if len(nulls) == 0 {
		for row, value := range values {
			hashes[row] = Mix(hashes[row], uint64(value))
		}
		return
	}
	nulls = nulls[:len(hashes)]
	for row, value := range values {
		hashes[row] = Mix(hashes[row], uint64(value)|nullWord&-uint64(nulls[row]))
	}
}

// Of returns the digest of one row, after its last column.
func (h *Hasher) Of(row int) checksum.Digest { return checksum.Digest(Mix(h.hashes[row], 0)) }

// Sum returns the digest of all the rows, after their last column.
func (h *Hasher) Sum() (digest checksum.Digest) {
	for row := range h.hashes {
		digest += h.Of(row)
	}
	return digest
}
