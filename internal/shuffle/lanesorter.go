package shuffle

import (
	"encoding/binary"
	"io"
	"slices"

	"skyshard/internal/columnar"
	"skyshard/internal/plan"
)

// Placement is one row on its way to one lane.
type Placement struct {
	Lane Lane
	Row  uint32
}

// Place gives visit the placements of every row, in order, a few hundred at a
// time. Rows count from 0, and a row's own lane comes after its margin lanes.
func (x Index) Place(layout plan.Layout, visit func([]Placement)) {
	var placements []Placement
	x.route(layout, byRow, func(assignments []assignment) {
		placements = placements[:0]
		for _, a := range assignments {
			placements = append(placements, Placement{a.lane, a.offset})
		}
		visit(placements)
	})
}

// LaneSorter groups the rows of a batch by lane, keeping their order within
// each. It moves only their numbers, and reuses its memory.
type LaneSorter struct {
	Placements []Placement

	// After Sort, lane first+i has rows[ends[i]:ends[i+1]].
	first      Lane
	ends, rows []uint32
	// referred, unless it is empty, marks from first on the lanes whose rows stay in the input.
	referred []bool
}

// Reset forgets the placements.
func (s *LaneSorter) Reset() { s.Placements = s.Placements[:0] }

// Expect makes room for some rows, with their usual margins.
func (s *LaneSorter) Expect(rows int) { s.Placements = slices.Grow(s.Placements, rows+rows/16) }

// IsFull reports whether it is time to spill.
func (s *LaneSorter) IsFull() bool { return len(s.Placements) >= maxAssignments }

// Add places the rows from first up to end in one lane.
func (s *LaneSorter) Add(lane Lane, first, end int) {
	s.Placements = slices.Grow(s.Placements, end-first)
	for row := first; row < end; row++ {
		s.Placements = append(s.Placements, Placement{lane, uint32(row)})
	}
}

// Sort comes between the last placement and RowsOf or SpillLanes.
func (s *LaneSorter) Sort() {
	s.ends, s.referred = s.ends[:0], s.referred[:0]
	if len(s.Placements) == 0 {
		return
	}
	first, last := s.Placements[0].Lane, Lane(0)
	for _, p := range s.Placements {
		first, last = min(first, p.Lane), max(last, p.Lane)
	}
	s.first, s.ends, s.rows = first, zeroed(s.ends, int(last-first)+3), columnar.Resized(s.rows[:0], len(s.Placements))
	for _, p := range s.Placements {
		s.ends[p.Lane-first+2]++
	}
	for i := 1; i < len(s.ends); i++ {
		s.ends[i] += s.ends[i-1]
	}
	for _, p := range s.Placements {
		next := &s.ends[p.Lane-first+1]
		s.rows[*next] = p.Row
		*next++
	}
}

// RowsOf returns the numbers of a lane's rows.
func (s *LaneSorter) RowsOf(lane Lane) []uint32 {
	if at := int(lane - s.first); at >= 0 && at+1 < len(s.ends) {
		return s.rows[s.ends[at]:s.ends[at+1]]
	}
	return nil
}

// SpillLanes is Sorter.Spill for a batch whose Lanes are sorted. Each segment is a uvarint count
// of lanes, the number and the rows of each as uvarints, and one block with all their rows.
// A reference has instead, as varints, the steps from each row's number to the next's.
func (b *Buffers) SpillLanes(w io.Writer, batch *columnar.Batch, groupOf func(Lane) int) (segments []Segment, err error) {
	s, likelyBytes := &b.Lanes, batch.ValueBytes()/max(1, batch.Len)
	var offset int64
	var head []byte
	var rows []uint32
	for lane, end := s.first, s.first+Lane(len(s.ends)-2); lane < end; {
		segment, lanes := Segment{Group: -1, Offset: offset}, 0
		for head, rows = head[:0], rows[:0]; lane < end; lane++ {
			ofLane := s.RowsOf(lane)
			if len(ofLane) == 0 || groupOf(lane) < 0 {
				continue
			}
			if lanes > 0 && groupOf(lane) != segment.Group {
				break
			}
			segment.Group, lanes, rows = groupOf(lane), lanes+1, append(rows, ofLane...)
			segment.Refers = len(s.referred) > 0 && s.referred[lane-s.first]
			head = binary.AppendUvarint(binary.AppendUvarint(head, uint64(lane)), uint64(len(ofLane)))
		}
		if lanes == 0 {
			break
		}
		if segment.Rows = len(rows); segment.Refers {
			b.Data, segment.Rows = appendReference(append(binary.AppendUvarint(b.Data[:0], uint64(lanes)), head...), rows)
		} else {
			b.Data = append(binary.AppendUvarint(b.Room(likelyBytes * len(rows))[:0], uint64(lanes)), head...)
			b.Data = b.Packer.Pack(b.Data, columnar.Selection{Batch: batch, Rows: rows})
		}
		if _, err := segment.Tee(w).Write(b.Data); err != nil {
			return nil, err
		}
		segments, offset = append(segments, segment), offset+segment.Size
	}
	return segments, nil
}

// AddSegment places the rows of a segment that SpillLanes wrote, counting from first. It returns their block.
func (s *LaneSorter) AddSegment(segment []byte, first int) (block []byte) {
	next := func() int {
		number, size := binary.Uvarint(segment)
		segment = segment[size:]
		return int(number)
	}
	for range next() {
		lane, count := Lane(next()), next()
		s.Add(lane, first, first+count)
		first += count
	}
	return segment
}
