package text

import (
	"bytes"
	"encoding/binary"
)

// span is the raw extent of a field, with its padding and quotes.
type span struct {
	start, end int
	quoted     bool
}

// ending says how a record ended.
type ending int

const (
	atNewline   ending = iota
	atEnd              // the buffer ran out
	insideQuote        // the buffer ran out in a quoted field
	strayQuote         // a quote was left open, and a later line's quote closed it
)

// cut splits the record at the start of buf, and returns its length with the
// newline. A quote counts only at the start of a field: elsewhere it is data,
// such as the mark for arcseconds.
func (d *Dialect) cut(buf []byte, fields []span) ([]span, int, ending) {
	delimiter, newline := d.Delimiter[0], d.Newline[0]
	runs := d.Delimiter == Whitespace
	for at := 0; ; at++ {
		field := span{start: at}
		at = d.skipPadding(buf, at)
		if runs {
			field.start = at
			if at == len(buf) {
				return fields, at, atEnd
			} else if buf[at] == newline {
				return fields, at + 1, atNewline
			}
		}
		if d.Quotes && at < len(buf) && buf[at] == '"' {
			closing := d.closingQuote(buf, at+1)
			if closing < 0 {
				return fields, len(buf), insideQuote
			}
			after := d.skipPadding(buf, closing+1)
			field.quoted = after == len(buf) || buf[after] == delimiter || buf[after] == newline || runs && after > closing+1
			if !field.quoted && bytes.IndexByte(buf[at:closing], newline) >= 0 {
				return fields, closing, strayQuote
			}
			at = closing + 1
		}
		for ; at < len(buf) && buf[at] != delimiter && buf[at] != newline && (!runs || buf[at] != '\t'); at++ {
			if d.Backslash && buf[at] == '\\' && at+1 < len(buf) {
				at++
			}
		}
		field.end = at
		fields = append(fields, field)
		if at == len(buf) {
			return fields, at, atEnd
		} else if buf[at] == newline {
			return fields, at + 1, atNewline
		}
	}
}

func (d *Dialect) skipPadding(buf []byte, at int) int {
	for at < len(buf) && (buf[at] == ' ' || buf[at] == '\t' && d.Delimiter != "\t" || buf[at] == '\r' && d.Newline != "\r") {
		at++
	}
	return at
}

// closingQuote returns -1 if the buffer holds none.
func (d *Dialect) closingQuote(buf []byte, at int) int {
	for ; at < len(buf); at++ {
		if !d.Backslash {
			skip := bytes.IndexByte(buf[at:], '"')
			if skip < 0 {
				break
			}
			at += skip
		}
		switch {
		case buf[at] == '\\', buf[at] == '"' && at+1 < len(buf) && buf[at+1] == '"':
			at++
		case buf[at] == '"':
			return at
		}
	}
	return -1
}

// trim drops padding, which includes the CR of a CRLF.
func trim(field []byte) []byte {
	for len(field) > 0 && isPadding(field[len(field)-1]) {
		field = field[:len(field)-1]
	}
	for len(field) > 0 && isPadding(field[0]) {
		field = field[1:]
	}
	return field
}

func isPadding(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || c == '\r') }

var mysqlEscapes = map[byte]byte{'0': 0, 'b': '\b', 'n': '\n', 'r': '\r', 't': '\t', 'Z': 0x1a}

// unescape appends the content of a field whose outer quotes are gone.
func (d *Dialect) unescape(to, field []byte, quoted bool) []byte {
	for i := 0; i < len(field); i++ {
		c := field[i]
		if i+1 < len(field) && (quoted && c == '"' || d.Backslash && c == '\\') {
			i++
			if meant, ok := mysqlEscapes[field[i]]; ok && c == '\\' {
				c = meant
			} else {
				c = field[i]
			}
		}
		to = append(to, c)
	}
	return to
}

// nextSpecial returns the offset of the first quote or escape that could hide a
// delimiter or newline, or else the length of buf.
func (d *Dialect) nextSpecial(buf []byte) int {
	if d.Quotes {
		if at := bytes.IndexByte(buf, '"'); at >= 0 {
			buf = buf[:at]
		}
	}
	if !d.Backslash {
		return len(buf)
	}
	// A MySQL dump is full of \N, which hides nothing.
	at := 0
	for ; at+9 <= len(buf); at += 8 {
		if matchesOf(binary.LittleEndian.Uint64(buf[at:]), '\\')&^matchesOf(binary.LittleEndian.Uint64(buf[at+1:]), 'N') != 0 {
			break
		}
	}
	for at < len(buf) && (buf[at] != '\\' || at+1 < len(buf) && buf[at+1] == 'N') {
		at++
	}
	return at
}
