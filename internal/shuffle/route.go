package shuffle

import "skyshard/internal/plan"

// Lane is the own rows, or the margin rows, of one cell. Lanes sort in the
// order in which rows are written.
type Lane int32

// OwnLane is the lane of a cell's own rows.
func OwnLane(cell int) Lane { return Lane(2 * cell) }

// MarginLane is the lane of a cell's margin rows.
func MarginLane(cell int) Lane { return Lane(2*cell + 1) }

// Cell is the index of the lane's cell.
func (l Lane) Cell() int { return int(l >> 1) }

// IsMargin reports whether the lane has margin rows.
func (l Lane) IsMargin() bool { return l&1 == 1 }

// Of picks the lane's part of its cell's count.
func (l Lane) Of(count plan.Count) plan.Load {
	if l.IsMargin() {
		return count.Margin
	}
	return count.Own
}

// assignment is one row on its way to one lane.
type assignment struct {
	lane           Lane
	offset, length uint32
}

// offsetUnit is what an assignment's offset counts.
type offsetUnit bool

const byByte, byRow offsetUnit = false, true

// route gives visit the assignments of every row, in order, a few hundred at a time.
func (x Index) route(layout plan.Layout, unit offsetUnit, visit func([]assignment)) {
	var owners [256]int32
	var margins []int32
	tiles, assignments, offset := layout.Tiles(), make([]assignment, 0, 2*len(owners)), uint32(0)
	for len(x) > 0 {
		// On its own, this loop lets the processor overlap the look-ups.
		count := min(len(owners), len(x)/EntrySize)
		for i := range count {
			p, _, _ := x[i*EntrySize:].first()
			owners[i] = tiles.LookUp(p)
		}
		for _, owner := range owners[:count] {
			p, length, isRow := x.first()
			if isRow && owner < 0 {
				owner, margins = layout.Route(p, margins[:0])
				for _, cell := range margins {
					assignments = append(assignments, assignment{MarginLane(int(cell)), offset, uint32(length)})
				}
				if len(assignments) > 2*len(owners) {
					visit(assignments)
					assignments = assignments[:0]
				}
			}
			if isRow {
				assignments = append(assignments, assignment{OwnLane(int(owner)), offset, uint32(length)})
			}
			if x = x[EntrySize:]; unit == byByte {
				offset += uint32(length)
			} else if isRow {
				offset++
			}
		}
		visit(assignments)
		assignments = assignments[:0]
	}
}

// Count adds every row to the counts of its cells.
func (x Index) Count(layout plan.Layout, counts []plan.Count) {
	x.route(layout, byByte, func(assignments []assignment) {
		for _, a := range assignments {
			if count := &counts[a.lane.Cell()]; a.lane.IsMargin() {
				count.Margin.Add(int(a.length))
			} else {
				count.Own.Add(int(a.length))
			}
		}
	})
}
