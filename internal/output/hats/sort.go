package hats

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"skyshard/internal/output"
	"skyshard/internal/storage"
)

// sortWindow is the most row data that a sort holds. A larger cell is read
// once for each window.
const sortWindow = 128 << 20

// sorter orders rows by a key, keeping input order among equal keys. It reuses
// its memory.
type sorter struct {
	limit int
	// key is that of the row being visited.
	key            int64
	entries, spare []sortEntry
	// offsets has each row's offset in the window, plus 1, or 0 if it is outside.
	offsets []uint32
	window  []byte
}

type sortEntry struct {
	key         int64
	index, size uint32
}

func (s *sorter) sorted(rows output.Rows, keyOf func([]byte) (int64, error)) output.Rows {
	return func(visit func([]byte) error) error {
		s.entries = s.entries[:0]
		err := rows(func(row []byte) error {
			key, err := keyOf(row)
			s.entries = append(s.entries, sortEntry{key, uint32(len(s.entries)), uint32(len(row))})
			return err
		})
		s.sortEntries()
		for rest := s.entries; err == nil && len(rest) > 0; {
			rest, err = s.visitWindow(rows, rest, visit)
		}
		return err
	}
}

// sortEntries scatters the entries into buckets by their keys' top bits, which
// leaves only a few in each to compare.
func (s *sorter) sortEntries() {
	low, high := int64(math.MaxInt64), int64(0)
	for _, entry := range s.entries {
		low, high = min(low, entry.key), max(high, entry.key)
	}
	bucketBits := bits.Len(uint(len(s.entries) / 4))
	shift := max(0, bits.Len64(uint64(high-low))-bucketBits)
	ends := make([]uint32, 1<<bucketBits+1)
	for _, entry := range s.entries {
		ends[(entry.key-low)>>shift+1]++
	}
	for i := 1; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	s.spare = slices.Grow(s.spare[:0], len(s.entries))[:len(s.entries)]
	for _, entry := range s.entries {
		end := &ends[(entry.key-low)>>shift]
		s.spare[*end] = entry
		*end++
	}
	s.entries, s.spare = s.spare, s.entries
	start := uint32(0)
	for _, end := range ends {
		slices.SortFunc(s.entries[start:end], func(a, b sortEntry) int {
			if a.key != b.key {
				return cmp.Compare(a.key, b.key)
			}
			return cmp.Compare(a.index, b.index)
		})
		start = end
	}
}

func (s *sorter) visitWindow(rows output.Rows, entries []sortEntry, visit func([]byte) error) (rest []sortEntry, err error) {
	s.offsets = slices.Grow(s.offsets[:0], len(s.entries))[:len(s.entries)]
	clear(s.offsets)
	count, size := 0, 0
	for ; count < len(entries) && (count == 0 || size+int(entries[count].size) <= s.limit); count++ {
		s.offsets[entries[count].index] = uint32(size) + 1
		size += int(entries[count].size)
	}
	s.window = storage.Window(s.window, size, s.limit)
	window, index := s.window[:size], 0
	err = rows(func(row []byte) error {
		if offset := s.offsets[index]; offset > 0 {
			copy(window[offset-1:], row)
		}
		index++
		return nil
	})
	for i := 0; err == nil && i < count; i++ {
		s.key = entries[i].key
		err = visit(window[:entries[i].size])
		window = window[entries[i].size:]
	}
	return entries[count:], err
}
