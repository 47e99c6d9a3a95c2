package catalog

import (
	"errors"
	"io"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// limitRows makes the current table end after the file's RowLimit, if it has one.
func (r *Rows) limitRows() {
	if r.file.RowLimit > 0 && r.Batches == nil {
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
		return nil, errFewerRows(l.left + 1)
	}
	return row, err
}

// firstRows gives the first rows of a reader that has at least that many.
type firstRows struct {
	format.BatchReader
	count int64
}

func (f firstRows) Len() int64 { return f.count }

func errFewerRows(missing int64) error {
	return fault.Permanentf("the file has %d fewer rows than its manifest says", missing)
}
