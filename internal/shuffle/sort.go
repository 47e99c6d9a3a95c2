package shuffle

import (
	"io"
	"iter"
	"slices"

	"skyshard/internal/plan"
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

// extent is where a row lies in its chunk.
type extent struct{ offset, length uint32 }

// Sorter groups a chunk's rows by lane, keeping their order within each. It
// moves only references, and reuses its memory from chunk to chunk.
type Sorter struct {
	lanes   []Lane
	rows    []extent
	ends    []int
	sorted  []extent
	gathers []byte
}

// Sort routes the rows of an index.
func (s *Sorter) Sort(index Index, layout plan.Layout) {
	laneCount, rowCount := 2*len(layout.Cells()), len(index)/EntrySize
	ends := slices.Grow(s.ends[:0], laneCount)[:laneCount]
	clear(ends)
	lanes, rows := slices.Grow(s.lanes[:0], rowCount), slices.Grow(s.rows[:0], rowCount)
	var margins []int32
	for offset := 0; len(index) > 0; index = index[EntrySize:] {
		p, length, isRow := index.first()
		row := extent{uint32(offset), uint32(length)}
		if offset += length; !isRow {
			continue
		}
		var owner int32
		owner, margins = layout.Route(p, margins[:0])
		lanes, rows = append(lanes, OwnLane(int(owner))), append(rows, row)
		ends[OwnLane(int(owner))]++
		for _, cell := range margins {
			lanes, rows = append(lanes, MarginLane(int(cell))), append(rows, row)
			ends[MarginLane(int(cell))]++
		}
	}
	// A counting sort: ends holds each lane's count, then its start, then its end.
	total := 0
	for lane, count := range ends {
		ends[lane], total = total, total+count
	}
	sorted := slices.Grow(s.sorted[:0], total)[:total]
	for i, lane := range lanes {
		sorted[ends[lane]] = rows[i]
		ends[lane]++
	}
	s.lanes, s.rows, s.ends, s.sorted = lanes, rows, ends, sorted
}

// runs yields each lane that has rows.
func (s *Sorter) runs() iter.Seq2[Lane, []extent] {
	return func(yield func(Lane, []extent) bool) {
		start := 0
		for lane, end := range s.ends {
			if end > start && !yield(Lane(lane), s.sorted[start:end]) {
				return
			}
			start = end
		}
	}
}

// gatherSize is small enough to stay in the processor's cache until it is written.
const gatherSize = 1 << 20

// gather copies rows from data to w, in large writes.
func (s *Sorter) gather(w io.Writer, data []byte, rows []extent) error {
	buffer := slices.Grow(s.gathers[:0], gatherSize)
	for i, row := range rows {
		buffer = append(buffer, data[row.offset:row.offset+row.length]...)
		if i+1 == len(rows) || len(buffer)+int(rows[i+1].length) > gatherSize {
			if _, err := w.Write(buffer); err != nil {
				return err
			}
			buffer = buffer[:0]
		}
	}
	s.gathers = buffer
	return nil
}
