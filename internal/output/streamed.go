package output

import (
	"math"
	"slices"

	"skyshard/internal/columnar"
	"skyshard/internal/fault"
	"skyshard/internal/plan"
)

// Pieces passes over those pieces of a lane that have any of the rows from
// first up to end, in input order. Each comes with the number of its first row.
type Pieces func(first, end int64, visit func(piece *columnar.Batch, start int64) error) error

// streamed serves a lane that does not fit in memory, through a window on its
// rows in stored order. To sort, it reads the lane once for its keys, and then
// for each window those pieces that have its rows.
type streamed struct {
	*ColumnWriter
	load   plan.Load
	pieces Pieces
	// order has the number in the lane of each stored row. It is nil for input order.
	order []uint32

	window *columnar.Batch
	// held is the window's rows, of which the first is stored row first.
	held  columnar.Selection
	first int64
	// wanted lists the window's rows in input order, and picked those of a piece.
	wanted, picked []uint32
}

// Streamed returns the lane of rows that are read when they are needed. They
// pass through window, which the own and the margin lane of a cell may share.
func (w *ColumnWriter) Streamed(load plan.Load, pieces Pieces, window *columnar.Batch) Lane {
	s := &streamed{ColumnWriter: w, load: load, pieces: pieces, window: window}
	return Lane{load, s.rows}
}

func (s *streamed) rows(first int64, count int) (columnar.Selection, error) {
	if s.inWindow != s || first < s.first || first+int64(count) > s.first+int64(len(s.held.Rows)) {
		if err := s.moveWindow(first, count); err != nil {
			return columnar.Selection{}, err
		}
	}
	rows := s.held.Rows[first-s.first:]
	return columnar.Selection{Batch: s.held.Batch, Rows: rows[:min(count, len(rows))]}, nil
}

func (s *streamed) moveWindow(first int64, count int) (err error) {
	s.inWindow = nil
	if s.sorts {
		if err := s.sort(); err != nil {
			return err
		}
		count = max(count, 2*s.groupRows(s.load))
	}
	count = int(min(int64(count), s.load.Rows-first))
	// The count rests on the lane's mean row, and these rows may be far longer.
	for fits := false; !fits; count /= 2 {
		if fits, err = s.fill(first, count); err != nil {
			return err
		}
	}
	stored, err := s.Complete(s.window)
	if err != nil {
		return err
	}
	s.held, s.first, s.inWindow = stored.All(s.held.Rows), first, s
	if s.sorts {
		s.sorter.Sort(s.held.Rows, keysOf(stored))
	}
	return nil
}

func (s *streamed) sort() error {
	if s.order != nil {
		return nil
	}
	if s.load.Rows > math.MaxUint32 {
		return fault.Permanentf("a cell of %d rows is too large to sort; use a lower --max-size, without --overload keep", s.load.Rows)
	}
	keys := make([]int64, 0, s.load.Rows)
	err := s.pieces(0, s.load.Rows, func(piece *columnar.Batch, _ int64) error {
		stored, err := s.Complete(piece)
		if err == nil {
			keys = append(keys, keysOf(stored)...)
		}
		return err
	})
	if err == nil {
		s.order = columnar.AppendSequence(nil, 0, len(keys))
		new(columnar.Sorter).Sort(s.order, keys) // its memory is not worth keeping
	}
	return err
}

// fill gathers some stored rows in input order, unless they take far more memory than was expected.
func (s *streamed) fill(first int64, count int) (fits bool, err error) {
	from, end := first, first+int64(count)
	if s.order != nil {
		s.wanted = append(s.wanted[:0], s.order[first:end]...)
		slices.Sort(s.wanted)
		from, end = int64(s.wanted[0]), int64(s.wanted[count-1])+1
	}
	s.window.Reserve(s.widths, count)
	fits, rest, limit := true, s.wanted, s.groupBytes*3/2
	if s.sorts {
		limit *= 2
	}
	err = s.pieces(from, end, func(piece *columnar.Batch, start int64) error {
		switch {
		case !fits:
		case s.order == nil:
			s.window.AppendRange(piece, int(max(from-start, 0)), int(min(end-start, int64(piece.Len))))
		default:
			for s.picked = s.picked[:0]; len(rest) > 0 && int64(rest[0]) < start+int64(piece.Len); rest = rest[1:] {
				s.picked = append(s.picked, rest[0]-uint32(start))
			}
			s.window.Gather(columnar.Selection{Batch: piece, Rows: s.picked})
		}
		fits = count == 1 || int64(s.window.ValueBytes()) <= limit
		return nil
	})
	return fits, err
}
