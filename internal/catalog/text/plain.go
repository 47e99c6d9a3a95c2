package text

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"skyshard/internal/column"
)

// Plain is the fast path for ordinary rows: those with the right number of
// fields, no quote or escape, and two given fields that are bare decimals.
// Anything else is left to Reader.Next and Row, which would read the same
// numbers from an ordinary row.
type Plain struct {
	delimiter []byte
	// delimiters is the number in a row, and low and high the fields to read.
	delimiters, low, high int
	swapped               bool
	found                 [256]PlainRow
}

// PlainRow is an ordinary row, with its two numbers.
type PlainRow struct {
	Row           []byte
	First, Second float64
}

// NewPlain returns nil if rows of this kind are never ordinary.
func NewPlain(row *Row, first, second int) *Plain {
	d := &row.dialect
	if !row.plain || d.Style == IPAC || d.Delimiter == Whitespace || d.Leading || d.Trailing || first == second || bytes.ContainsAny(row.delimiter, "+-.0123456789") {
		return nil
	}
	return &Plain{delimiter: row.delimiter, delimiters: row.want - 1, low: min(first, second), high: max(first, second), swapped: first > second}
}

// Peek returns some of the ordinary rows that come next in r, without passing them.
func (p *Plain) Peek(r *Reader) []PlainRow {
	r.extendClean(0)
	block, count := r.buf[r.at:r.clean], 0
	delimiter, newline := p.delimiter[0], r.dialect.Newline[0]
	// A row may start no later than this far into the block.
	room := r.stop - r.base - int64(r.at)
	for ; count < len(p.found) && room > 0; count++ {
		length := bytes.IndexByte(block, newline) + 1
		if length == 0 || block[0] <= '#' || bytes.Count(block[:length], p.delimiter) != p.delimiters {
			break
		}
		at := skipFields(block, 0, p.low, delimiter)
		low, used := column.ScanDecimal(block[at:])
		if at += used; used == 0 || block[at] != delimiter {
			break
		}
		at = skipFields(block, at+1, p.high-p.low-1, delimiter)
		high, used := column.ScanDecimal(block[at:])
		if at += used; used == 0 || block[at] != delimiter && at < length-1 && (at < length-2 || block[at] != '\r') {
			break
		}
		if p.swapped {
			low, high = high, low
		}
		found := &p.found[count]
		found.Row, found.First, found.Second = block[:length], low, high
		block, room = block[length:], room-int64(length)
	}
	return p.found[:count]
}

// Pass moves r past the next row that Peek returned, as Next would.
func (r *Reader) Pass(row []byte) {
	r.place = column.Place{Offset: r.base + int64(r.at), Line: r.line}
	r.at += len(row)
	r.line++
}

// LoadPlain is Load for a row that Peek returned, which needs no checking.
func (r *Row) LoadPlain(row []byte) {
	r.line, r.scratch, r.wasCut, r.cursor, r.cursorAt = row[:len(row)-1], r.scratch[:0], false, 0, 0
}

// skipFields returns the offset after the next count delimiters, which must exist.
func skipFields(block []byte, at, count int, delimiter byte) int {
	for ; count > 0 && at+8 <= len(block); at += 8 {
		matches := matchesOf(binary.LittleEndian.Uint64(block[at:]), delimiter)
		// Multiplying adds up the bytes: a count of the matches, with no loop over them.
		if found := int((matches >> 7) * 0x0101010101010101 >> 56); found < count {
			count -= found
			continue
		}
		for ; count > 1; count-- {
			matches &= matches - 1
		}
		return at + bits.TrailingZeros64(matches)/8 + 1
	}
	for ; count > 0; at++ {
		if block[at] == delimiter {
			count--
		}
	}
	return at
}
