package shuffle

import (
	"slices"

	"skyshard/internal/plan"
	"skyshard/internal/storage"
)

// Lane is the own rows, or the margin rows, of one cell. Lanes sort in the
// order in which rows are written.
type Lane int32

// OwnLane is the lane of a cell's own rows.
func OwnLane(cell int) Lane { return Lane(2 * cell) }

// MarginLane is the lane of a cell's margin rows.
func MarginLane(cell int) Lane { return Lane(2*cell + 1) }

// Cell is the index of the lane's cell.
func (l Lane) Cell() int { return int(l / 2) }

// IsMargin reports whether the lane has margin rows.
func (l Lane) IsMargin() bool { return l%2 == 1 }

// Of picks the lane's share of its cell's count.
func (l Lane) Of(count plan.Count) plan.Load {
	if l.IsMargin() {
		return count.Margin
	}
	return count.Own
}

// trip is one row on its way to one lane.
type trip struct {
	lane           Lane
	offset, length uint32
}

// Sorter groups a chunk's rows by lane, keeping their order within each. It
// reuses its memory from chunk to chunk.
type Sorter struct {
	trips []trip
	loads []plan.Load
	// window holds the rows of as many lanes as fit; next is where each lane's next row goes.
	window  []byte
	next    []int
	lengths []uint32
}

// Route finds the lanes of each row of an index.
func (s *Sorter) Route(index Index, layout plan.Layout) {
	trips, loads := slices.Grow(s.trips[:0], len(index)/EntrySize), zeroed(s.loads, 2*len(layout.Cells()))
	add := func(lane Lane, offset, length int) {
		trips = append(trips, trip{lane, uint32(offset), uint32(length)})
		loads[lane].Rows++
		loads[lane].Bytes += int64(length)
	}
	var margins []int32
	for offset := 0; len(index) > 0; index = index[EntrySize:] {
		p, length, isRow := index.first()
		if isRow {
			var owner int32
			owner, margins = layout.Route(p, margins[:0])
			add(OwnLane(int(owner)), offset, length)
			for _, cell := range margins {
				add(MarginLane(int(cell)), offset, length)
			}
		}
		offset += length
	}
	s.trips, s.loads = trips, loads
}

func zeroed[T any](buffer []T, length int) []T {
	buffer = slices.Grow(buffer[:0], length)[:length]
	clear(buffer)
	return buffer
}

// windowSize holds a chunk with its usual margins in one pass. Margins that
// multiply the rows take more passes, not more memory.
const windowSize = 64 << 20

// Each visits, in order, each lane that has rows, with those rows end to end.
//
// If fileOffset is not nil, it gives where a lane's rows are bound for in a
// file, and they are laid as far into a page of memory as they will be into a
// page of the file. That lets the disk take them without another copy.
func (s *Sorter) Each(data []byte, fileOffset func(Lane) int64, visit func(lane Lane, rows []byte) error) error {
	s.next = zeroed(s.next, len(s.loads))
	for first, end := 0, 0; first < len(s.loads); first = end {
		size := 0
		for ; end < len(s.loads) && (end == first || size+int(s.loads[end].Bytes) <= windowSize); end++ {
			if fileOffset != nil && s.loads[end].Bytes >= storage.MinDirectWrite {
				size += (int(fileOffset(Lane(end))) - size) & (storage.PageSize - 1)
			}
			s.next[end] = size
			size += int(s.loads[end].Bytes)
		}
		if len(s.window) < size {
			s.window = storage.PageAligned(max(size, min(2*size, windowSize+storage.PageSize)))
		}
		// Reading in order and writing to a few streams suits the processor's
		// caches far better than fetching each lane's rows from all over the chunk.
		window, next := s.window, s.next[first:end]
		for _, t := range s.trips {
			if lane := uint(int(t.lane) - first); lane < uint(len(next)) {
				next[lane] += copy(window[next[lane]:], data[t.offset:t.offset+t.length])
			}
		}
		for lane := first; lane < end; lane++ {
			if size := int(s.loads[lane].Bytes); size > 0 {
				if err := visit(Lane(lane), window[s.next[lane]-size:s.next[lane]]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// sortedLengths returns the length of every row, lane after lane.
func (s *Sorter) sortedLengths() []uint32 {
	s.next, s.lengths = zeroed(s.next, len(s.loads)), zeroed(s.lengths, len(s.trips))
	for lane := 1; lane < len(s.loads); lane++ {
		s.next[lane] = s.next[lane-1] + int(s.loads[lane-1].Rows)
	}
	for _, t := range s.trips {
		s.lengths[s.next[t.lane]] = t.length
		s.next[t.lane]++
	}
	return s.lengths
}
