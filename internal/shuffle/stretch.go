package shuffle

import "skyshard/internal/plan"

// Stretches says where some rows lie among consecutive ones, which count from 0.
type Stretches struct {
	// First and End enclose the rows.
	First, End int64
	// Count is the number of stretches, and Rows all that those hold. Rows
	// that are nearer than StretchGap are in one stretch, with those between.
	Count, Rows int64
}

// StretchGap is about as many rows as it takes as long to read as to seek past.
const StretchGap = 1024

func (s *Stretches) add(row int64) {
	switch {
	case s.Count == 0:
		s.First, s.Count, s.Rows = row, 1, 1
	case row-s.End >= StretchGap:
		s.Count, s.Rows = s.Count+1, s.Rows+1
	default:
		s.Rows += row + 1 - s.End
	}
	s.End = row + 1
}

// Merge takes in other rows, which may lie anywhere. It can only overstate Count and Rows.
func (s *Stretches) Merge(other Stretches) {
	*s = Stretches{min(s.First, other.First), max(s.End, other.End), s.Count + other.Count, s.Rows + other.Rows}
}

// CountStretches is Count that also finds where each cell's own rows lie.
// The index's rows count from first, and it returns the number after its last.
func (x Index) CountStretches(layout plan.Layout, counts []plan.Count, own []Stretches, first int64) (end int64) {
	end = first
	x.route(layout, byRow, func(assignments []assignment) {
		for _, a := range assignments {
			if cell := a.lane.Cell(); a.lane.IsMargin() {
				counts[cell].Margin.Add(int(a.length))
			} else {
				counts[cell].Own.Add(int(a.length))
				own[cell].add(end)
				end++
			}
		}
	})
	return end
}
