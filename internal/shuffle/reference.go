package shuffle

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// Where a segment's rows lie close together in an input that can be read again,
// the segment only refers to them, and its reader takes them from there. In
// text, such a segment has each row's offset in the place of its bytes.

// Range is some bytes of a chunk.
type Range struct{ Start, End uint32 }

// readCost adds up what it takes to read some things that come in order.
type readCost struct {
	end          uint32
	needed, cost int64
}

// add is told what a new request costs, in the same units. A smaller gap is read through.
func (c *readCost) add(start, end uint32, request int64) {
	if gap := int64(start) - int64(c.end); c.needed == 0 || gap >= 0 {
		if c.needed == 0 {
			gap = request
		}
		c.cost, c.end = c.cost+min(gap, request)+int64(end-start), end
	}
	c.needed += int64(end - start)
}

// beatsSpilling weighs the cost against that of reading the rows, writing them and reading them again.
func (c *readCost) beatsSpilling() bool { return c.needed > 0 && c.cost <= 3*c.needed }

// appendRange adds a range that starts no earlier than the others, and joins it to the last if that is near.
func appendRange(ranges []Range, next Range, request int64) []Range {
	if last := len(ranges) - 1; last >= 0 && int64(next.Start) <= int64(ranges[last].End)+request {
		ranges[last].End = max(ranges[last].End, next.End)
		return ranges
	}
	return append(ranges, next)
}

// Refer picks the segments of the routed rows that are to be references, given
// how many bytes a request is worth. If there are any, it returns the ranges
// that hold the other rows, which are all that Spill needs of the data.
func (s *Sorter) Refer(groupOf func(Lane) int, request int64) (needed []Range, refers bool) {
	costs := make([]*readCost, len(s.loads))
	for lane, last := 0, -1; lane < len(costs); lane++ {
		switch group := groupOf(Lane(lane)); {
		case s.loads[lane].Rows == 0 || group < 0:
		case last >= 0 && groupOf(Lane(last)) == group:
			costs[lane] = costs[last]
		default:
			costs[lane], last = new(readCost), lane
		}
	}
	for _, a := range s.assignments {
		if cost := costs[a.lane]; cost != nil {
			cost.add(a.offset, a.offset+a.length, request)
		}
	}
	for lane, cost := range costs {
		if cost != nil && cost.beatsSpilling() {
			s.referred[lane], refers = true, true
		}
	}
	for i := 0; refers && i < len(s.assignments); i++ {
		if a := s.assignments[i]; costs[a.lane] != nil && !s.referred[a.lane] {
			needed = appendRange(needed, Range{a.offset, a.offset + a.length}, request)
		}
	}
	return needed, refers
}

// eachReferred visits the rows that a lane of a reference refers to.
func (r LaneRows) eachReferred(visit func(Range)) {
	var row Range
	for gaps, lengths := r.Data, r.lengths; len(lengths) > 0; {
		gap, gapSize := binary.Uvarint(gaps)
		length, size := binary.Uvarint(lengths)
		row = Range{row.End + uint32(gap), row.End + uint32(gap+length)}
		visit(row)
		gaps, lengths = gaps[gapSize:], lengths[size:]
	}
}

// RangesOf returns the ranges of its chunk that the lanes of a reference need.
func RangesOf(lanes []LaneRows, request int64) (ranges []Range) {
	var all []Range
	for _, lane := range lanes {
		var ofLane []Range
		lane.eachReferred(func(row Range) { ofLane = appendRange(ofLane, row, request) })
		all = append(all, ofLane...)
	}
	slices.SortFunc(all, func(a, b Range) int { return cmp.Compare(a.Start, b.Start) })
	for _, next := range all {
		ranges = appendRange(ranges, next, request)
	}
	return ranges
}

// Resolve gives the lanes of a reference their rows, which it takes from the chunk's data and appends to buffer.
func Resolve(lanes []LaneRows, data, buffer []byte) {
	for i := range lanes {
		start := len(buffer)
		lanes[i].eachReferred(func(row Range) { buffer = append(buffer, data[row.Start:row.End]...) })
		lanes[i].Data = buffer[start:]
	}
}

// Refer picks the segments of the sorted rows that are to be references. It
// returns the numbers of the rows that the others need, which are all that the
// batch given to SpillLanes is to have.
func (s *LaneSorter) Refer(groupOf func(Lane) int, request int64) (needed []uint32) {
	costs := map[int]*readCost{}
	s.referred = zeroed(s.referred, len(s.ends))
	costOf := make([]*readCost, len(s.ends))
	for at := range len(s.ends) - 2 {
		if group := groupOf(s.first + Lane(at)); group >= 0 && s.ends[at+1] > s.ends[at] {
			if costs[group] == nil {
				costs[group] = new(readCost)
			}
			costOf[at] = costs[group]
		}
	}
	for _, p := range s.Placements {
		if cost := costOf[p.Lane-s.first]; cost != nil {
			cost.add(p.Row, p.Row+1, request)
		}
	}
	for at, cost := range costOf {
		s.referred[at] = cost != nil && cost.beatsSpilling()
	}
	// The rows that are spilled are numbered anew, as they will lie in the batch.
	next := slices.Clone(s.ends)
	for _, p := range s.Placements {
		if at := p.Lane - s.first; costOf[at] != nil && !s.referred[at] {
			if len(needed) == 0 || needed[len(needed)-1] != p.Row {
				needed = append(needed, p.Row)
			}
			s.rows[next[at]] = uint32(len(needed) - 1)
			next[at]++
		}
	}
	return needed
}

// appendReference also counts the distinct rows, and spoils their order.
func appendReference(to []byte, rows []uint32) (_ []byte, distinct int) {
	var last int64
	for _, row := range rows {
		to, last = binary.AppendVarint(to, int64(row)-last), int64(row)
	}
	slices.Sort(rows)
	return to, len(slices.Compact(rows))
}

// AddReference places the rows that a segment of columns refers to. It returns
// their numbers in the chunk, which are to be added to a batch that has first rows.
func (s *LaneSorter) AddReference(segment []byte, first int) (rows []uint32) {
	before := len(s.Placements)
	numbers := s.AddSegment(segment, 0)
	placed, row := s.Placements[before:], int64(0)
	for i := range placed {
		step, size := binary.Varint(numbers)
		row, numbers = row+step, numbers[size:]
		placed[i].Row, rows = uint32(row), append(rows, uint32(row))
	}
	slices.Sort(rows)
	rows = slices.Compact(rows)
	for i, at := 0, 0; i < len(placed); i++ {
		if at++; at >= len(rows) || rows[at] != placed[i].Row {
			at, _ = slices.BinarySearch(rows, placed[i].Row)
		}
		placed[i].Row = uint32(first + at)
	}
	return rows
}
