package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// A block stays in the processor's second cache while its rows are parsed, and
// a look ahead in the first.
const (
	blockSize = 256 << 10
	lookahead = 16 << 10
)

// Reader implements column.Reader. It skips blank lines, and ends every row
// with a newline.
type Reader struct {
	dialect Dialect
	source  io.Reader
	// stop is the offset at or past which no row of this range starts.
	stop int64

	buf   []byte
	base  int64 // the offset of buf[0]
	at    int   // the next unread byte in buf
	clean int   // buf[at:clean] has no quote or escape
	ended bool
	// unterminated means that the last newline in buf is not the file's.
	unterminated bool
	line         int64
	origin       column.Origin
	fields       []span

	// OnSkip, if set, is told of each line that Next passes over, while Origin is at that line.
	OnSkip func(line []byte)
}

// NewReader reads the rows that start from offset start, where source begins,
// up to stop.
func NewReader(dialect Dialect, source io.Reader, start, stop int64) *Reader {
	return &Reader{dialect: dialect, source: source, base: start, stop: stop, origin: column.Origin{Offset: start}}
}

// Origin implements column.Reader.
func (r *Reader) Origin() column.Origin { return r.origin }

// Next implements column.Reader.
func (r *Reader) Next() ([]byte, error) {
	for {
		r.origin = column.Origin{Offset: r.base + int64(r.at), Line: r.line}
		if r.origin.Offset >= r.stop || r.ended && r.at == len(r.buf) {
			return nil, io.EOF
		}
		length, lines := bytes.IndexByte(r.buf[r.at:], r.dialect.Newline[0])+1, 1
		if r.at+length > r.clean {
			var err error
			if length, lines, err = r.measure(length); err != nil {
				return nil, err
			}
		}
		if length == 0 {
			if err := r.fill(); err != nil {
				return nil, err
			}
			continue
		}
		row := r.buf[r.at : r.at+length]
		r.at += length
		r.line += int64(lines)
		if row[0] > '#' {
			return row, nil
		}
		// A short IPAC row has only lost its padding if its newline shows that it is whole.
		if r.unterminated && r.at == len(r.buf) && length-1 < r.dialect.MinLength && !r.isBlank(row) && !IsRemark(row) {
			return nil, &column.BadRow{Reason: r.dialect.cutShort(row[:length-1]), Text: row[:length-1]}
		}
		if startsTable(row) {
			return nil, fault.Permanentf("another table starts here; pick one with --table 1, or by its name")
		}
		if !r.isBlank(row) {
			return row, nil
		}
		if r.OnSkip != nil {
			r.OnSkip(row)
		}
	}
}

// startsTable spots VizieR's marker: the next table's columns may well differ.
func startsTable(row []byte) bool { return bytes.HasPrefix(row, []byte("#Table\t")) }

func (r *Reader) isBlank(row []byte) bool {
	content := row[:len(row)-1]
	if r.dialect.Style == ECSV && IsComment(content) {
		return true
	}
	return len(trim(content)) == 0 && (r.dialect.Delimiter != "\t" || bytes.IndexByte(content, '\t') < 0)
}

// measure finds the length of a row whose first line may hold a quote or an
// escape. It returns 0 if the buffer does not hold all of it.
func (r *Reader) measure(firstLine int) (length, lines int, err error) {
	rest := r.buf[r.at:]
	r.extendClean(firstLine)
	if r.at+firstLine <= r.clean || firstLine == 0 {
		return firstLine, 1, nil
	}
	var end ending
	r.fields, length, end = r.dialect.cut(rest, r.fields[:0])
	switch {
	case length == firstLine && end == atNewline, IsComment(rest[:firstLine]):
		return firstLine, 1, nil
	case end == strayQuote, end == insideQuote && (r.ended || len(rest) > MaxRowBytes):
		return 0, 0, fault.Permanentf("a quote opened in this row is not closed; fix the row, or use --quote none if quotes are plain data")
	case end != atNewline && !r.ended:
		return 0, 0, nil
	case end != atNewline:
		return 0, 0, fault.Permanentf("the file ends in the middle of a backslash escape")
	}
	return length, bytes.Count(rest[:length], []byte(r.dialect.Newline)), nil
}

// extendClean looks for the next quote or escape in the coming bytes, and a little beyond.
func (r *Reader) extendClean(coming int) {
	r.clean = max(r.clean, r.at)
	r.clean += r.dialect.nextSpecial(r.buf[r.clean:max(r.clean, min(len(r.buf), r.at+coming+lookahead))])
}

// fill moves the unread bytes to the front and reads more after them.
func (r *Reader) fill() error {
	rest := r.buf[r.at:]
	if len(rest) > MaxRowBytes {
		return errRowTooLong
	}
	buf := r.buf[:cap(r.buf)]
	if len(rest) >= len(buf)/2 {
		// Small at first, because a run may open a great many tiny files.
		buf = make([]byte, min(max(2*len(buf), 16<<10), MaxRowBytes+2))
	} else if len(buf) < blockSize {
		buf = make([]byte, blockSize)
	}
	kept := copy(buf, rest)
	n, err := ReadSome(r.source, buf[kept:len(buf)-1]) // one byte spare for a missing newline
	r.buf, r.base = buf[:kept+n], r.base+int64(r.at)
	r.at, r.clean = 0, 0
	r.ended = errors.Is(err, io.EOF)
	if !r.ended {
		return err
	}
	if len(r.buf) > 0 && r.buf[len(r.buf)-1] != r.dialect.Newline[0] {
		r.buf, r.unterminated = append(r.buf, r.dialect.Newline[0]), true
	}
	return nil
}

var errRowTooLong = fault.Mark(fault.Permanent,
	fmt.Errorf("no line ends within the limit of %d MiB for one row; is this a text table?", MaxRowBytes>>20))

// ReadSome fills into if it can. Unlike io.ReadFull, it never mixes up the end
// of the source with an error from it.
func ReadSome(source io.Reader, into []byte) (n int, err error) {
	for n < len(into) && err == nil {
		var more int
		more, err = source.Read(into[n:])
		n += more
	}
	return n, err
}

// GuessRowStart returns the offset of the first row at or after from, given a
// source that begins one byte earlier. A newline inside a quoted field can
// mislead it, so the caller checks it against where the range before ended.
func GuessRowStart(dialect Dialect, columns []column.Column, source io.Reader, from int64) (int64, error) {
	lines := dialect
	lines.Quotes, lines.Backslash = false, false
	reader := NewReader(lines, source, from-1, from)
	if _, err := reader.Next(); err != nil && !errors.Is(err, io.EOF) {
		return from, err
	}
	first, window := reader.base+int64(reader.at), reader.buf[reader.at:]
	row := NewRow(dialect, columns)
	for skip, tries := 0, 0; tries < 200; tries++ {
		if startsWithRows(row, window[skip:]) {
			return first + int64(skip), nil
		}
		line := bytes.IndexByte(window[skip:], dialect.Newline[0])
		if line < 0 {
			break
		}
		skip += line + 1
	}
	return first, nil
}

func startsWithRows(row *Row, window []byte) bool {
	if row.dialect.Style == IPAC {
		return true
	}
	for range 2 {
		_, length, end := row.dialect.cut(window, nil)
		if end != atNewline {
			return end == atEnd
		}
		if line := window[:length]; row.Load(line) != nil && bytes.ContainsAny(line, `"\`) {
			return false
		}
		window = window[length:]
	}
	return true
}
