package cds

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Reader implements column.Reader, giving rows in the typed encoding. A line
// with a bad value is a *column.BadRow error, after which reading can go on.
type Reader struct {
	// Warn is told, once each, of the ways in which rows depart from their description.
	Warn func(message string)
	// warnedOfText is for text beyond the last column, and warnedOfWords for placeholders.
	warnedOfText  bool
	warnedOfWords map[*field]bool

	table   *Table
	needed  []bool
	source  *bufio.Reader
	newline byte
	// next is the origin of the next line, and stop the offset at or past which no row of this range starts.
	origin, next column.Origin
	stop         int64

	long, row, element []byte
	list               typed.List
	// offsets has the offset of each character of a line that was aligned by
	// characters and not bytes. For any other line it is empty.
	offsets []int
}

// Read returns the rows that start from offset start up to stop. contentFrom
// returns the file's content from an offset, and head is its first bytes.
// Columns that are not needed come as nulls; nil needs them all.
func (t *Table) Read(head []byte, contentFrom func(offset int64) io.Reader, start, stop int64, needed []bool) (*Reader, error) {
	first := t.DataStart
	if first == 0 && bytes.HasPrefix(head, []byte("\ufeff")) {
		first = int64(len("\ufeff"))
	}
	from := max(first, start-1)
	r := &Reader{table: t, needed: needed, source: bufio.NewReaderSize(contentFrom(from), 64<<10), newline: newlineOf(head), stop: stop}
	r.Warn, r.warnedOfWords = func(string) {}, map[*field]bool{}
	r.next.Offset = from
	if start > first {
		// The line that holds the byte before the range belongs to the range before.
		if _, err := r.readLine(); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		r.next.Line = 0
	}
	if start == 0 {
		r.next.Line = t.DataLine
	}
	r.origin = r.next
	return r, nil
}

// Origin implements column.Reader.
func (r *Reader) Origin() column.Origin { return r.origin }

// Next implements column.Reader. It skips blank lines.
func (r *Reader) Next() ([]byte, error) {
	for {
		r.origin = r.next
		if r.origin.Offset >= r.stop {
			return nil, io.EOF
		}
		line, err := r.readLine()
		if err != nil {
			return nil, err
		}
		if len(bytes.Trim(line, " \t\x1a")) == 0 {
			continue
		}
		if err := r.cut(line); err != nil {
			return nil, &column.BadRow{Reason: err, Text: line}
		}
		return r.row, nil
	}
}

// readLine returns the next line without its end.
func (r *Reader) readLine() ([]byte, error) {
	line, err := r.source.ReadSlice(r.newline)
	r.long = r.long[:0]
	for errors.Is(err, bufio.ErrBufferFull) && len(r.long) <= MaxLineBytes {
		r.long = append(r.long, line...)
		line, err = r.source.ReadSlice(r.newline)
	}
	if len(r.long) > 0 {
		r.long = append(r.long, line...)
		line = r.long
	}
	if len(line) > MaxLineBytes+len("\r\n") {
		return nil, fault.Permanentf("no line ends within the limit of %d MiB for a row of a CDS table", MaxLineBytes>>20)
	}
	if err != nil && (len(line) == 0 || !errors.Is(err, io.EOF)) {
		return nil, err
	}
	r.next.Offset += int64(len(line))
	r.next.Line++
	return bytes.TrimRight(line, "\r\n"), nil
}

// cut makes the row of a line.
func (r *Reader) cut(line []byte) error {
	r.align(line)
	beyond := bytes.Trim(r.slice(line, len(r.table.described), len(line)), " \t|")
	if len(beyond) > 0 && !r.warnedOfText {
		r.warnedOfText = true
		r.Warn(fmt.Sprintf("some text lies beyond byte %d, where the described columns end, and is not read", len(r.table.described)))
	}
	r.row = r.row[:0]
	for i := range r.table.fields {
		f := &r.table.fields[i]
		if r.needed != nil && !r.needed[i] {
			r.row = typed.AppendNull(r.row)
		} else if err := r.appendField(f, line); err != nil {
			return fmt.Errorf("column %q (bytes %d-%d): %w", f.name, f.start+1, f.end, err)
		}
	}
	return nil
}

func (r *Reader) appendField(f *field, line []byte) (err error) {
	if f.is != column.String && r.spills(f, line) {
		return fmt.Errorf("the number in %q runs outside them", r.slice(line, max(0, f.start-1), f.end+1))
	}
	if f.repeat == 1 {
		r.row, err = r.appendValue(r.row, f, r.slice(line, f.start, f.end))
		return err
	}
	r.list.Reset()
	width := (f.end - f.start) / f.repeat
	for at := f.start; at < f.end; at += width {
		r.element, err = r.appendValue(r.element[:0], f, r.slice(line, at, at+width))
		if err != nil {
			return err
		}
		r.list.Add(r.element)
	}
	r.row = r.list.AppendTo(r.row)
	return nil
}

// appendValue appends the value that some of a line's bytes spell.
func (r *Reader) appendValue(to []byte, f *field, text []byte) ([]byte, error) {
	text = bytes.Trim(text, " \t")
	switch {
	case f.isNull(text):
		return typed.AppendNull(to), nil
	case f.is != column.String && column.IsPlaceholder(text):
		if !r.warnedOfWords[f] {
			r.warnedOfWords[f] = true
			r.Warn(fmt.Sprintf("words that stand for a missing number, such as NA or dashes, are read as null in %q", f.name))
		}
		return typed.AppendNull(to), nil
	}
	return f.appendValue(to, text)
}
