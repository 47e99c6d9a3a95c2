package catalog

import (
	"errors"
	"io"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// limitRows makes the current table end after the file's RowLimit, if it has one.
func (r *Rows) limitRows() {
	if r.file.RowLimit > 0 {
		r.reader, r.Text = &limited{Reader: r.reader, left: r.file.RowLimit}, nil
	}
}

// limited gives the first rows of a reader, which must have that many.
type limited struct {
	column.Reader
	left int64
}

func (l *limited) Next() ([]byte, error) {
	if l.left == 0 {
		return nil, io.EOF
	}
	l.left--
	row, err := l.Reader.Next()
	if errors.Is(err, io.EOF) {
		return nil, fault.Permanentf("the file has %d fewer rows than its manifest says", l.left+1)
	}
	return row, err
}
