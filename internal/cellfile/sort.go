package cellfile

import (
	"cmp"
	"slices"
)

// sortWindow is the most row data that a sort holds. A larger cell is read
// once for each window.
const sortWindow = 256 << 20

// sorter orders rows by a key, keeping input order among equal keys. It reuses
// its memory.
type sorter struct {
	limit   int
	entries []sortEntry
	// places has each row's offset in the window, plus 1, or 0 if it is outside.
	places []uint32
	window []byte
}

type sortEntry struct {
	key         int64
	index, size uint32
}

func (s *sorter) sorted(rows Rows, keyOf func([]byte) (int64, error)) Rows {
	return func(visit func([]byte) error) error {
		s.entries = s.entries[:0]
		err := rows(func(row []byte) error {
			key, err := keyOf(row)
			s.entries = append(s.entries, sortEntry{key, uint32(len(s.entries)), uint32(len(row))})
			return err
		})
		slices.SortFunc(s.entries, func(a, b sortEntry) int {
			if a.key != b.key {
				return cmp.Compare(a.key, b.key)
			}
			return cmp.Compare(a.index, b.index)
		})
		for rest := s.entries; err == nil && len(rest) > 0; {
			rest, err = s.visitWindow(rows, rest, visit)
		}
		return err
	}
}

func (s *sorter) visitWindow(rows Rows, entries []sortEntry, visit func([]byte) error) (rest []sortEntry, err error) {
	s.places = slices.Grow(s.places[:0], len(s.entries))[:len(s.entries)]
	clear(s.places)
	count, size := 0, 0
	for ; count < len(entries) && (count == 0 || size+int(entries[count].size) <= s.limit); count++ {
		s.places[entries[count].index] = uint32(size) + 1
		size += int(entries[count].size)
	}
	if cap(s.window) < size {
		s.window = make([]byte, min(max(size, s.limit), 2*size))
	}
	window, index := s.window[:size], 0
	err = rows(func(row []byte) error {
		if place := s.places[index]; place > 0 {
			copy(window[place-1:], row)
		}
		index++
		return nil
	})
	for i := 0; err == nil && i < count; i++ {
		err = visit(window[:entries[i].size])
		window = window[entries[i].size:]
	}
	return entries[count:], err
}
