package columnar

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// Sorter orders rows by a key. It reuses its memory, and its zero value is ready.
type Sorter struct {
	entries []sortEntry
	ends    []uint32
}

type sortEntry struct {
	key int64
	row uint32
}

// Sort puts rising row numbers in the order of their keys, which are not
// negative. Rows with equal keys keep their order.
//
// It scatters the rows into buckets by their keys' top bits, which leaves only
// a few in each to compare.
func (s *Sorter) Sort(rows []uint32, keys []int64) {
	low, high := int64(math.MaxInt64), int64(0)
	for _, row := range rows {
		low, high = min(low, keys[row]), max(high, keys[row])
	}
	bucketBits := bits.Len(uint(len(rows) / 4))
	shift := max(0, bits.Len64(uint64(high-low))-bucketBits)
	s.ends = padded(s.ends[:0], 1<<bucketBits+1)
	ends := s.ends
	for _, row := range rows {
		ends[(keys[row]-low)>>shift+1]++
	}
	for i := 1; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	s.entries = Resized(s.entries[:0], len(rows))
	entries := s.entries
	for _, row := range rows {
		end := &ends[(keys[row]-low)>>shift]
		entries[*end] = sortEntry{keys[row], row}
		*end++
	}
	start := uint32(0)
	for _, end := range ends {
		sortBucket(entries[start:end])
		start = end
	}
	for i := range entries {
		rows[i] = entries[i].row
	}
}

// Key returns that of a row by its rank in the latest sort, which is quicker than to look it up.
func (s *Sorter) Key(rank int) int64 { return s.entries[rank].key }

func sortBucket(entries []sortEntry) {
	if len(entries) > 32 {
		slices.SortFunc(entries, func(a, b sortEntry) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.row, b.row)) })
		return
	}
	for i := 1; i < len(entries); i++ {
		entry, at := entries[i], i
		for ; at > 0 && entries[at-1].key > entry.key; at-- {
			entries[at] = entries[at-1]
		}
		entries[at] = entry
	}
}
