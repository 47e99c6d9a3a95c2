package fits

import (
	"bufio"
	"io"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// Reader implements column.Reader, giving rows in the typed encoding.
type Reader struct {
	table             *Table
	source            *bufio.Reader
	needed            []bool
	first, next, stop int64
	current           int64
	raw, row, scratch []byte
}

// Read returns the rows that start from offset start up to end, given a source
// at the table's first row. Columns that are not needed come as nulls; nil
// needs them all.
func (t *Table) Read(source Source, start, end int64, needed []bool) (*Reader, error) {
	rowAt := func(offset int64) int64 {
		return min(t.Rows, (max(min(offset, t.DataEnd)-t.DataStart, 0)+t.RowBytes-1)/t.RowBytes)
	}
	first := rowAt(start)
	if err := source.Skip(first * t.RowBytes); err != nil {
		return nil, cutShort(err)
	}
	return &Reader{
		table: t, source: bufio.NewReaderSize(source, 256<<10), needed: needed,
		first: first, next: first, current: first, stop: rowAt(end), raw: make([]byte, t.RowBytes),
	}, nil
}

// Place implements column.Reader.
func (r *Reader) Place() column.Place {
	return column.Place{Offset: r.table.DataStart + r.current*r.table.RowBytes, Line: r.current - r.first}
}

// Next implements column.Reader.
func (r *Reader) Next() ([]byte, error) {
	if r.current = r.next; r.next >= r.stop {
		return nil, io.EOF
	}
	if _, err := io.ReadFull(r.source, r.raw); err != nil {
		return nil, cutShort(err)
	}
	r.next++
	r.row = r.row[:0]
	for i := range r.table.fields {
		if r.needed == nil || r.needed[i] {
			r.row = r.table.fields[i].appendTo(r.row, r.raw, &r.scratch)
		} else {
			r.row = typed.AppendNull(r.row)
		}
	}
	return r.row, nil
}
