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
	// referred marks the lanes whose rows stay in the input.
	referred []bool
	// window holds the rows of as many lanes as fit; next is where each lane's next row goes.
	window []byte
	next   []int
	ranges []Range
}

// maxAssignments holds a chunk with its usual margins. Margins that multiply the rows
// make more spills, and take no more memory.
const maxAssignments = 2 << 20

// Route finds the lanes of each row of an index. It calls spill, which must
// call Spill, whenever it can hold no more, and at the end.
func (s *Sorter) Route(index Index, layout plan.Layout, spill func() error) (err error) {
	reset := func() { s.Reset(layout, index.Len()) }
	reset()
	index.route(layout, byByte, func(assignments []assignment) {
		if s.IsFull() && err == nil {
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

// Reset forgets the rows, and makes room for some.
func (s *Sorter) Reset(layout plan.Layout, rows int) {
	lanes := 2 * len(layout.Cells())
	s.assignments, s.loads, s.referred = slices.Grow(s.assignments[:0], rows), zeroed(s.loads, lanes), zeroed(s.referred, lanes)
}

// IsFull reports whether it is time to spill.
func (s *Sorter) IsFull() bool { return len(s.assignments) >= maxAssignments }

// AddLane takes rows whose lane is known, and which lie in the data from an offset on.
func (s *Sorter) AddLane(rows LaneRows, offset int) {
	_ = rows.EachRow(func(row []byte) error {
		s.assignments = append(s.assignments, assignment{rows.Lane, uint32(offset), uint32(len(row))})
		s.loads[rows.Lane].Add(len(row))
		offset += len(row)
		return nil
	})
}

func zeroed[T any](buffer []T, length int) []T {
	buffer = slices.Grow(buffer[:0], length)[:length]
	clear(buffer)
	return buffer
}

// windowSize holds a chunk with its usual margins in one pass. Margins that
// multiply the rows take more passes, not more memory.
const windowSize = 64 << 20

// spilledBytes is the size of a lane's rows, unless they are only referred to.
func (s *Sorter) spilledBytes(lane int) int {
	if s.referred[lane] {
		return 0
	}
	return int(s.loads[lane].Bytes)
}

// each visits, in order, each lane that has rows, with those that are spilled end to end.
func (s *Sorter) each(data []byte, visit func(lane Lane, rows []byte) error) error {
	s.next = zeroed(s.next, len(s.loads))
	end := 0
	for end < len(s.loads) {
		first, size := end, 0
		for ; end < len(s.loads) && (end == first || size+s.spilledBytes(end) <= windowSize); end++ {
			s.next[end] = size
			size += s.spilledBytes(end)
		}
		s.window = storage.Window(s.window, size, windowSize)
		// Reading in order and writing to a few streams suits the processor's
		// caches far better than fetching each lane's rows from all over the chunk.
		window, next := s.window, s.next[first:end]
		for _, a := range s.assignments {
			if lane := uint(int(a.lane) - first); lane < uint(len(next)) && !s.referred[a.lane] {
				next[lane] += copy(window[next[lane]:], data[a.offset:a.offset+a.length])
			}
		}
		for lane := first; lane < end; lane++ {
			if s.loads[lane].Rows == 0 {
				continue
			}
			if err := visit(Lane(lane), window[s.next[lane]-s.spilledBytes(lane):s.next[lane]]); err != nil {
				return err
			}
		}
	}
	return nil
}

// sortedRanges returns where every row lies, lane after lane.
func (s *Sorter) sortedRanges() []Range {
	s.next, s.ranges = zeroed(s.next, len(s.loads)), slices.Grow(s.ranges[:0], len(s.assignments))[:len(s.assignments)]
	for lane := 1; lane < len(s.loads); lane++ {
		s.next[lane] = s.next[lane-1] + int(s.loads[lane-1].Rows)
	}
	for _, a := range s.assignments {
		s.ranges[s.next[a.lane]] = Range{a.offset, a.offset + a.length}
		s.next[a.lane]++
	}
	return s.ranges
}
