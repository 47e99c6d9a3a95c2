package text

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"skyshard/internal/column"
)

// Row implements column.Row for a dialect. A row with no quote or escape has
// its delimiters counted by a vector scan, and its fields found only as far as
// they are asked for.
type Row struct {
	dialect Dialect
	columns []column.Column
	// first is the index of the first real field, and want the number of fields.
	first, want int
	// plain means that a value needs no more than trimming.
	plain     bool
	delimiter []byte

	line    []byte
	fields  []span
	scratch []byte
	texts   [][]byte
	// wasCut means that the fields were found by the slow path, which knows quotes.
	wasCut bool
	// Otherwise, field number cursor starts at cursorAt.
	cursor, cursorAt int
}

// NewRow returns a Row for tables with these columns.
func NewRow(dialect Dialect, columns []column.Column) *Row {
	r := &Row{dialect: dialect, columns: columns, want: len(columns), delimiter: []byte(dialect.Delimiter)}
	if dialect.Leading {
		r.first = 1
		r.want++
	}
	if dialect.Trailing {
		r.want++
	}
	r.plain = !dialect.DecimalComma && len(dialect.Nulls) == 0 &&
		!slices.ContainsFunc(columns, func(c column.Column) bool { return c.Null != "" || c.Type == column.Binary })
	return r
}

// Load implements column.Row. The row ends with its newline.
func (r *Row) Load(row []byte) error {
	d := &r.dialect
	r.line, r.fields, r.scratch, r.cursor, r.cursorAt = row[:len(row)-1], r.fields[:0], r.scratch[:0], 0, 0
	if r.wasCut = true; d.Style == IPAC {
		return r.loadFixed()
	}
	var count int
	if d.Delimiter == Whitespace || d.nextSpecial(r.line) < len(r.line) {
		var end ending
		if r.fields, _, end = d.cut(row, r.fields); end == insideQuote || end == strayQuote {
			return errors.New("a quote is not closed")
		}
		count = len(r.fields)
		if count > 0 {
			r.fields[count-1].end = min(r.fields[count-1].end, len(r.line))
		}
	} else {
		count, r.wasCut = bytes.Count(r.line, r.delimiter)+1, false
	}
	if count != r.want {
		return fmt.Errorf("the row has %d fields, not %d", count, r.want)
	}
	if d.Leading && len(trim(r.raw(0))) > 0 || d.Trailing && len(trim(r.raw(count-1))) > 0 {
		return errors.New("the row lacks the outer delimiters that other rows have")
	}
	return nil
}

func (r *Row) loadFixed() error {
	edges := r.dialect.Edges
	r.line = bytes.TrimSuffix(r.line, []byte("\r"))
	if len(r.line) < r.dialect.MinLength {
		return fmt.Errorf("the row is cut short: %d bytes, not %d", len(r.line), r.dialect.MinLength)
	}
	line := r.line
	if len(line) > edges[len(edges)-1] && slices.ContainsFunc(line, func(c byte) bool { return c >= 0x80 }) {
		edges = edgesByCharacter(line, edges)
	}
	for i, edge := range edges {
		if edge < len(line) && line[edge] != ' ' || i == len(edges)-1 && len(trim(line[min(edge, len(line)):])) > 0 {
			return fmt.Errorf("a value runs under the header's bar at byte %d", edge+1)
		}
		if i > 0 {
			r.fields = append(r.fields, span{start: min(edges[i-1]+1, len(line)), end: min(edge, len(line))})
		}
	}
	return nil
}

// edgesByCharacter finds the bars in a line that was aligned by UTF-8
// characters, as astropy does it, if that makes the line fit.
func edgesByCharacter(line []byte, edges []int) []int {
	var offsets []int
	for offset := range string(line) {
		offsets = append(offsets, offset)
	}
	if offsets = append(offsets, len(line)); len(offsets) <= edges[len(edges)-1] || len(line) == edges[len(edges)-1]+1 {
		return edges
	}
	shifted := make([]int, len(edges))
	for i, edge := range edges {
		shifted[i] = offsets[edge]
	}
	return shifted
}

// raw returns a field as written, by its index among all fields.
func (r *Row) raw(index int) []byte {
	if r.wasCut {
		return r.line[r.fields[index].start:r.fields[index].end]
	}
	if index < r.cursor {
		r.cursor, r.cursorAt = 0, 0
	}
	r.cursor, r.cursorAt = index, skipFields(r.line, r.cursorAt, index-r.cursor, r.delimiter[0])
	if index == r.want-1 {
		return r.line[r.cursorAt:]
	}
	return r.line[r.cursorAt : skipFields(r.line, r.cursorAt, 1, r.delimiter[0])-1]
}

// Value implements column.Row.
func (r *Row) Value(index int) column.Value {
	if text := r.Text(index); text != nil {
		return column.Value{Kind: column.Text, Bytes: text}
	}
	return column.Value{}
}

// Texts returns the Text of every field. It is several times as fast as asking for each.
func (r *Row) Texts() [][]byte {
	if r.texts == nil {
		r.texts = make([][]byte, r.want)
	}
	texts := r.texts
	if r.wasCut || !r.plain || r.dialect.Backslash {
		for i := range r.columns {
			texts[i] = r.Text(i)
		}
		return texts[:len(r.columns)]
	}
	line, count, start := r.line, 0, 0
	for at := 0; at < len(line); at += 64 {
		for matches := matchesIn(line[at:], r.delimiter[0]); matches != 0; matches &= matches - 1 {
			end := at + bits.TrailingZeros64(matches)
			texts[count], count, start = cleaned(line[start:end]), count+1, end+1
		}
	}
	texts[count] = cleaned(line[start:])
	return texts[r.first:][:len(r.columns)]
}

func cleaned(field []byte) []byte {
	if len(field) > 4 && field[0] > ' ' && field[len(field)-1] > ' ' {
		return field // too long for a null, and with no padding
	}
	return cleanedSlowly(field)
}

func cleanedSlowly(field []byte) []byte {
	if string(field) == "NULL" {
		return nil
	}
	if field = trim(field); isNull(field) {
		return nil
	}
	return field
}

// matchesIn has a bit for each of the first 64 bytes of line that equals c.
func matchesIn(line []byte, c byte) (matches uint64) {
	at, end := 0, min(len(line), 64)
	for ; at+8 <= end; at += 8 {
		// The product gathers the top bit of each byte into the top byte.
		matches |= (matchesOf(binary.LittleEndian.Uint64(line[at:]), c) >> 7) * 0x0102040810204080 >> 56 << (at & 63)
	}
	for ; at < end; at++ {
		if line[at] == c {
			matches |= 1 << (at & 63)
		}
	}
	return matches
}

// Text returns a field without its padding, quotes and escapes, or nil for a null.
func (r *Row) Text(index int) []byte {
	raw := r.raw(index + r.first)
	text := trim(raw)
	quoted := r.wasCut && r.fields[index+r.first].quoted
	switch {
	case quoted:
		text = text[1 : len(text)-1]
	case isNull(text):
		return nil
	}
	if !r.plain {
		c := &r.columns[index]
		if !quoted && (string(text) == c.Null || slices.Contains(r.dialect.Nulls, string(text))) {
			return nil
		}
		if c.Type == column.Binary && !quoted {
			text = raw
		}
		if r.dialect.DecimalComma && c.Type != column.String && c.Type != column.Binary {
			text = r.withDecimalPoint(text)
		}
	}
	if quoted && bytes.IndexByte(text, '"') >= 0 || r.dialect.Backslash && bytes.IndexByte(text, '\\') >= 0 {
		start := len(r.scratch)
		r.scratch = r.dialect.unescape(r.scratch, text, quoted)
		text = r.scratch[start:]
	}
	if len(text) == 0 {
		return nil
	}
	return text
}

func isNull(text []byte) bool {
	return len(text) == 0 || string(text) == "NULL" || string(text) == `\N` || string(text) == "null"
}

func (r *Row) withDecimalPoint(text []byte) []byte {
	comma := bytes.IndexByte(text, ',')
	if comma < 0 {
		return text
	}
	start := len(r.scratch)
	r.scratch = append(r.scratch, text...)
	r.scratch[start+comma] = '.'
	if _, ok := column.ParseFloat(r.scratch[start:]); ok {
		return r.scratch[start:]
	}
	return text
}
