package votable

import (
	"errors"
	"fmt"
	"io"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Reader implements column.Reader, giving rows in the typed encoding. A row
// with a bad value is a *column.BadRow error, after which reading can go on.
type Reader struct {
	table  *Table
	xml    *markup
	fields []field
	// start is the offset at which the rows begin, and depth that of the element that holds them.
	start int64
	depth int
	// stream is the content of a STREAM, once it has been opened.
	stream *buffer

	origin column.Origin
	count  int64
	ended  bool

	row, text, flags []byte
	// problem is the first thing that is wrong with the current row, and
	// written is that row's cells as the file spells them, for the list of rejects.
	problem error
	written []byte
}

func newReader(t *Table) *Reader {
	m := t.document.xml
	return &Reader{table: t, xml: m, start: m.offset(), depth: len(m.open), origin: column.Origin{Offset: m.offset()}, ended: t.serialization == ""}
}

// Origin implements column.Reader.
func (r *Reader) Origin() column.Origin { return r.origin }

// Next implements column.Reader.
func (r *Reader) Next() (row []byte, err error) {
	r.origin = column.Origin{Offset: r.xml.offset(), Line: r.count}
	if r.ended {
		return nil, io.EOF
	}
	r.row, r.written, r.problem = r.row[:0], r.written[:0], nil
	if r.table.stream == nil {
		err = r.readTextRow()
	} else {
		err = r.readBinaryRow()
	}
	if errors.Is(err, io.EOF) {
		r.finish()
	}
	if err != nil {
		return nil, err
	}
	r.count++
	if r.problem != nil {
		return nil, &column.BadRow{Reason: r.problem, Text: r.written}
	}
	return r.row, nil
}

func (r *Reader) finish() {
	r.ended = true
	var placeholders []string
	for i := range r.fields {
		if f := &r.fields[i]; f.placeholder != "" {
			placeholders = append(placeholders, fmt.Sprintf("%q in %q", f.placeholder, f.name))
		}
	}
	if placeholders != nil {
		r.table.document.warn("words that stand for a missing value are read as null: %s", column.Some(placeholders))
	}
	if t := r.table; t.nrows >= 0 && t.nrows != r.count {
		t.document.warn("table %d declares %d rows (nrows), but has %d", t.Number, t.nrows, r.count)
	}
}

// keep takes the outcome of appending the cell of f to the row.
func (r *Reader) keep(f *field, row []byte, problem error) error {
	r.row = row
	if problem != nil && r.problem == nil {
		r.problem = fmt.Errorf("column %q: %w", f.name, problem)
	}
	if len(r.row) > MaxRowBytes || len(r.written) > MaxRowBytes {
		return fault.Permanentf("the row is over the limit of %d MiB", MaxRowBytes>>20)
	}
	return nil
}

func (r *Reader) readBinaryRow() error {
	if r.stream == nil {
		r.stream = openStream(r.xml)
	}
	if len(r.stream.peek(1)) == 0 {
		return r.stream.err
	}
	start := r.stream.offset()
	if r.table.serialization == "BINARY2" {
		flags, err := r.stream.take((len(r.fields) + 7) / 8)
		if err != nil {
			return r.cutShort(err)
		}
		r.flags = append(r.flags[:0], flags...)
	}
	for i := range r.fields {
		f := &r.fields[i]
		data, count, err := f.takeBinary(r.stream)
		if err != nil {
			return r.cutShort(err)
		}
		if f.skipped || r.flags != nil && r.flags[i/8]&(0x80>>(i%8)) != 0 {
			r.row = f.appendNull(r.row)
			continue
		}
		row, problem := f.appendBinary(r.row, data, count)
		if problem != nil {
			// The stream has no marks between rows, so a bad value may mean that all the rest is askew.
			return fault.Permanentf("column %q: %w; the VOTable's STREAM is corrupt, or does not match its FIELDs", f.name, problem)
		}
		if err := r.keep(f, row, nil); err != nil {
			return err
		}
	}
	if r.stream.offset() == start {
		return fault.Permanentf("the VOTable's STREAM has data, but its FIELDs take no bytes")
	}
	return nil
}

func (r *Reader) cutShort(err error) error {
	if errors.Is(err, errTruncated) && errors.Is(r.stream.err, io.EOF) {
		return fault.Permanentf("the VOTable's STREAM ends in the middle of a row, so it is truncated or does not match its FIELDs")
	}
	return err
}

// discard passes over whatever is left of the rows.
func (r *Reader) discard() error {
	if r.ended {
		return nil
	}
	r.ended = true
	if r.stream != nil {
		_, err := io.Copy(io.Discard, r.stream)
		return err
	}
	m := r.xml
	for len(m.open) >= r.depth {
		if !m.isEmpty {
			m.skipPlain()
		}
		if _, err := m.next(); err != nil {
			return err
		}
	}
	return nil
}
