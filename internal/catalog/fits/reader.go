package fits

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Reader implements column.Reader, giving rows in the typed encoding.
type Reader struct {
	table  *Table
	source *bufio.Reader
	// columns has a decoder for each of the table's columns.
	columns           []columnDecoder
	first, next, stop int64
	current           int64
	raw, row          []byte
	// heapBytes is how much of the heap the current row has used.
	heapBytes  int
	list       typed.List
	data, mask []byte
}

type columnDecoder = astropy.Decoders[fieldDecoder]

type fieldDecoder struct {
	*field
	window heapWindow
}

// badValueError is a value that cannot be decoded, as opposed to a failure to read it.
type badValueError struct{ error }

// Read returns the rows that start from offset start up to end. It may be
// called once, before the scanner moves on. Columns that are not needed come as
// nulls; nil needs them all.
func (t *Table) Read(start, end int64, needed []bool) (*Reader, error) {
	if t.Err != nil {
		return nil, t.Err
	}
	rowAt := func(offset int64) int64 {
		return min(t.Rows, (max(min(offset, t.DataEnd)-t.DataStart, 0)+t.RowBytes-1)/t.RowBytes)
	}
	first := rowAt(start)
	r := &Reader{
		table: t, first: first, next: first, current: first, stop: max(first, rowAt(end)), raw: make([]byte, t.RowBytes),
	}
	var windows []*heapWindow
	decoder := func(index int) *fieldDecoder {
		d := &fieldDecoder{field: &t.fields[index]}
		if d.inHeap {
			windows = append(windows, &d.window)
		}
		return d
	}
	var err error
	r.columns, err = astropy.DecodersOf(t.Columns, t.sources, needed, decoder)
	if err != nil {
		return nil, err
	}
	return r, r.open(windows)
}

func (r *Reader) open(windows []*heapWindow) error {
	t, source := r.table, &r.table.scanner.source
	if len(windows) > 0 && r.first < r.stop {
		heap, rows, err := t.openHeap()
		if err != nil {
			return err
		}
		for _, w := range windows {
			w.heap, w.readAhead = heap, min(256<<10, readAheadBytes/int64(len(windows)))
		}
		source = rows
	}
	if err := source.skipTo(t.DataStart + r.first*t.RowBytes); err != nil {
		return cutShort(err)
	}
	// The limit keeps the buffer from taking what the scanner reads next.
	size := (r.stop - r.first) * t.RowBytes
	r.source = bufio.NewReaderSize(io.LimitReader(source, size), int(min(size, 256<<10)))
	return nil
}

// Origin implements column.Reader.
func (r *Reader) Origin() column.Origin {
	return column.Origin{Offset: r.table.DataStart + r.current*r.table.RowBytes, Line: r.current - r.first}
}

// Next implements column.Reader.
func (r *Reader) Next() ([]byte, error) {
	r.current = r.next
	if r.next >= r.stop {
		return nil, io.EOF
	}
	if _, err := io.ReadFull(r.source, r.raw); err != nil {
		return nil, cutShort(err)
	}
	r.next++
	r.heapBytes = 0
	row := r.row[:0]
	for _, c := range r.columns {
		var err error
		if row, err = r.appendColumn(row, c); err != nil {
			return nil, err
		}
	}
	r.row = row
	return row, nil
}

// appendColumn appends one column of the current row.
func (r *Reader) appendColumn(to []byte, c columnDecoder) (_ []byte, err error) {
	switch {
	case c.Data == nil:
		return typed.AppendNull(to), nil
	case c.Mask == nil:
		to, err = r.appendField(to, c.Data)
	default:
		to, err = r.appendMasked(to, c)
	}
	if err != nil {
		return nil, r.explain(err, c.Data.field)
	}
	return to, nil
}

// explain rejects the row of an ASCII table that has a bad value, since it can
// be kept as text. In a binary table one means that the file is damaged.
func (r *Reader) explain(err error, f *field) error {
	if _, isBadValue := errors.AsType[badValueError](err); !isBadValue {
		return err
	}
	if f.ascii != nil {
		return &column.BadRow{Reason: fmt.Errorf("column %q: %w", f.name, err), Text: bytes.TrimRight(r.raw, "\r\n")}
	}
	return fault.Permanentf("row %d of FITS column %q: %w", r.current+1, f.name, err)
}

func (r *Reader) appendField(to []byte, d *fieldDecoder) ([]byte, error) {
	data := r.raw[d.offset : d.offset+d.width]
	switch {
	case d.ascii != nil:
		to, err := d.appendASCII(to, data)
		if err != nil {
			return nil, badValueError{err}
		}
		return to, nil
	case d.inHeap:
		data, count, err := d.window.array(d.field, data, maxRowBytes-r.heapBytes)
		if err != nil {
			return nil, err
		}
		r.heapBytes += len(data)
		return d.appendTo(to, data, count, &r.list), nil
	case d.isList || d.code == 'A':
		return d.appendTo(to, data, d.count, &r.list), nil
	}
	return d.appendElement(to, data, 0), nil
}

func (r *Reader) appendMasked(to []byte, c columnDecoder) (_ []byte, err error) {
	r.data, err = r.appendField(r.data[:0], c.Data)
	if err != nil {
		return nil, err
	}
	r.mask, err = r.appendField(r.mask[:0], c.Mask)
	if err != nil {
		return nil, err
	}
	return typed.AppendMasked(to, r.data, r.mask, c.Data.isList), nil
}
