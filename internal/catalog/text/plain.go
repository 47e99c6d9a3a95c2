package text

import (
	"bytes"
	"math"

	"skyshard/internal/column"
)

// Plain is the fast path for ordinary rows: those with the right number of
// fields, no quote or escape, and two given fields that are bare decimals.
// Anything else is left to Reader.Next and Row, which would read the same
// numbers from an ordinary row.
type Plain struct {
	delimiter byte
	// delimiters is the number in a row, and first and second the fields to read.
	delimiters, first, second int
	// reach is how far ahead to look. It is short while ordinary rows come in short runs.
	reach          int
	newlines, cuts []uint32
	found          []PlainRow
}

// PlainRow is the length of an ordinary row, and its two numbers.
type PlainRow struct {
	Length        int
	First, Second float64
}

// NewPlain returns nil if rows of this kind are never ordinary.
func NewPlain(row *Row, first, second int) *Plain {
	d := &row.dialect
	if !row.plain || d.Style == IPAC || d.Delimiter == Whitespace || d.Leading || d.Trailing || first == second || bytes.ContainsAny(row.delimiter, "+-.0123456789\r") {
		return nil
	}
	return &Plain{delimiter: row.delimiter[0], delimiters: row.want - 1, first: first, second: second, reach: lookahead}
}

// Peek returns some of the ordinary rows that come next in r, without passing them.
func (p *Plain) Peek(r *Reader) []PlainRow {
	r.extendClean(0)
	block := r.buf[r.at:min(r.clean, r.at+p.reach)]
	p.newlines = appendOffsets(p.newlines[:0], block, r.dialect.Newline[0])
	// The first entry is room for a row's start, and the last ends the last row.
	p.cuts = append(appendOffsets(append(p.cuts[:0], 0), block, p.delimiter), math.MaxUint32)
	// A row may start no later than this far into the block.
	room := r.stop - r.base - int64(r.at)
	found, cuts, last, start := p.found[:0], p.cuts, p.delimiters, uint32(0)
	p.reach = min(2*p.reach, lookahead)
	for _, newline := range p.newlines {
		row, ordinary := PlainRow{Length: int(newline + 1 - start)}, false
		if len(cuts) > last+1 && cuts[last] < newline && cuts[last+1] > newline && block[start] > '#' && int64(start) < room {
			// For now, field i lies between cuts i and i+1.
			next := cuts[last+1]
			cuts[0], cuts[last+1] = start-1, newline
			if block[newline-1] == '\r' {
				cuts[last+1]--
			}
			row.First, ordinary = column.ParseDecimal(block[cuts[p.first]+1 : cuts[p.first+1]])
			if ordinary {
				row.Second, ordinary = column.ParseDecimal(block[cuts[p.second]+1 : cuts[p.second+1]])
			}
			cuts[last+1] = next
		}
		if !ordinary {
			p.reach = min(2*int(newline+1), lookahead)
			break
		}
		found, cuts, start = append(found, row), cuts[last:], newline+1
	}
	p.found = found
	return found
}

// Pass returns the next row that Peek found, as Next would.
func (r *Reader) Pass(found PlainRow) []byte {
	r.origin = column.Origin{Offset: r.base + int64(r.at), Line: r.line}
	r.at += found.Length
	r.line++
	return r.buf[r.at-found.Length : r.at]
}

// LoadPlain is Load for a row that Peek returned, which needs no checking.
func (r *Row) LoadPlain(row []byte) {
	r.line, r.scratch, r.wasCut, r.cursor, r.cursorAt = row[:len(row)-1], r.scratch[:0], false, 0, 0
}
