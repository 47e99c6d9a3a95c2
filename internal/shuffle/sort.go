package shuffle

import (
	"slices"

	"skyshard/internal/plan"
	"skyshard/internal/storage"
)

// Sorter groups a chunk's rows by lane, keeping their order within each. It
// reuses its memory from chunk to chunk.
type Sorter struct {
	assignments []assignment
	loads       []plan.Load
	// window holds the rows of as many lanes as fit; next is where each lane's next row goes.
	window  []byte
	next    []int
	lengths []uint32
}

// maxAssignments holds a chunk with its usual margins. Margins that multiply the rows
// make more spills, and take no more memory.
const maxAssignments = 2 << 20

// Route finds the lanes of each row of an index. It calls spill, which must
// call Spill, whenever it can hold no more, and at the end.
func (s *Sorter) Route(index Index, layout plan.Layout, spill func() error) (err error) {
	reset := func() {
		s.assignments, s.loads = slices.Grow(s.assignments[:0], len(index)/EntrySize), zeroed(s.loads, 2*len(layout.Cells()))
	}
	reset()
	index.route(layout, byByte, func(assignments []assignment) {
		if len(s.assignments) >= maxAssignments && err == nil {
			err = spill()
			reset()
		}
		if err != nil {
			return
		}
		s.assignments = append(s.assignments, assignments...)
		for _, a := range assignments {
			s.loads[a.lane].Add(int(a.length))
		}
	})
	if err != nil {
		return err
	}
	return spill()
}

func zeroed[T any](buffer []T, length int) []T {
	buffer = slices.Grow(buffer[:0], length)[:length]
	clear(buffer)
	return buffer
}

// windowSize holds a chunk with its usual margins in one pass. Margins that
// multiply the rows take more passes, not more memory.
const windowSize = 64 << 20

// each visits, in order, each lane that has rows, with those rows end to end.
func (s *Sorter) each(data []byte, visit func(lane Lane, rows []byte) error) error {
	s.next = zeroed(s.next, len(s.loads))
	end := 0
	for end < len(s.loads) {
		first, size := end, 0
		for ; end < len(s.loads) && (end == first || size+int(s.loads[end].Bytes) <= windowSize); end++ {
			s.next[end] = size
			size += int(s.loads[end].Bytes)
		}
		s.window = storage.Window(s.window, size, windowSize)
		// Reading in order and writing to a few streams suits the processor's
		// caches far better than fetching each lane's rows from all over the chunk.
		window, next := s.window, s.next[first:end]
		for _, a := range s.assignments {
			if lane := uint(int(a.lane) - first); lane < uint(len(next)) {
				next[lane] += copy(window[next[lane]:], data[a.offset:a.offset+a.length])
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
	s.next, s.lengths = zeroed(s.next, len(s.loads)), zeroed(s.lengths, len(s.assignments))
	for lane := 1; lane < len(s.loads); lane++ {
		s.next[lane] = s.next[lane-1] + int(s.loads[lane-1].Rows)
	}
	for _, a := range s.assignments {
		s.lengths[s.next[a.lane]] = a.length
		s.next[a.lane]++
	}
	return s.lengths
}
