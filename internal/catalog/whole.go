package catalog

import (
	"context"
	"errors"
	"io"

	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// WholeRows finds typed rows again with the columns that a run leaves out, so
// that a rejected row can be kept whole. It reads nothing until it is asked.
type WholeRows struct {
	open func() (*Rows, error)
	rows *Rows
	// ended means that no more rows can be read whole.
	ended bool
}

// WholeRows prepares to find the rows of a range.
func (in *Input) WholeRows(ctx context.Context, store storage.Store, at Range) *WholeRows {
	whole := *in
	whole.LeftOut = make([]bool, len(in.Columns))
	for i, c := range in.Columns {
		whole.LeftOut[i] = c.Unreadable != ""
	}
	return &WholeRows{ended: in.LeftOut == nil, open: func() (*Rows, error) { return whole.Open(ctx, store, at, nil) }}
}

// At returns the row with an origin after any that was asked for before. It returns
// nil if no column is left out, or if one of those cannot be read: that must not
// fail the run.
func (w *WholeRows) At(origin column.Origin) ([]byte, error) {
	if w.ended {
		return nil, nil
	}
	row, err := w.readTo(origin)
	if err == nil || fault.KindOf(err) == fault.Transient && !errors.Is(err, io.EOF) {
		return row, err
	}
	w.ended = true
	return nil, nil
}

func (w *WholeRows) readTo(origin column.Origin) (row []byte, err error) {
	if w.rows == nil {
		if w.rows, err = w.open(); err != nil {
			return nil, err
		}
	}
	for {
		row, err := w.rows.Next()
		if _, isBadRow := errors.AsType[*column.BadRow](err); isBadRow {
			row, err = nil, nil
		}
		if err != nil || w.rows.Origin().Line == origin.Line {
			return row, err
		}
	}
}

// Close releases the file, if it was opened.
func (w *WholeRows) Close() {
	if w.rows != nil {
		w.rows.Close()
	}
}
