package text

import (
	"bytes"
	"errors"
	"fmt"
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
	// fieldOf has the index of each column's field.
	fieldOf    []int
	flagFields map[int]int
	// plain means that a value needs no more than trimming.
	plain     bool
	delimiter []byte

	line    []byte
	fields  []span
	scratch []byte
	ends    []uint32
	// wasCut means that the fields were found by the slow path, which knows quotes.
	wasCut bool
	// Otherwise, field number cursor starts at cursorAt.
	cursor, cursorAt int
}

// NewRow returns a Row for tables with these columns.
func NewRow(dialect Dialect, columns []column.Column) *Row {
	r := &Row{dialect: dialect, columns: columns, want: len(columns) + len(dialect.Masks), delimiter: []byte(dialect.Delimiter)}
	r.fieldOf, r.flagFields = dialect.fieldsOf(len(columns)), dialect.flagFields()
	if dialect.Leading {
		r.first = 1
		r.want++
	}
	if dialect.Trailing {
		r.want++
	}
	r.plain = !dialect.DecimalComma && len(dialect.Nulls) == 0 && len(dialect.Masks) == 0 &&
		!slices.ContainsFunc(columns, func(c column.Column) bool { return c.Null != "" || c.Type == column.Binary })
	return r
}

// Load implements column.Row. The row ends with its newline.
func (r *Row) Load(row []byte) error {
	d := &r.dialect
	r.line, r.fields, r.scratch, r.cursor, r.cursorAt = row[:len(row)-1], r.fields[:0], r.scratch[:0], 0, 0
	r.wasCut = true
	if d.Style == IPAC {
		return r.loadFixed()
	}
	var count int
	if d.Delimiter == Whitespace || d.nextSpecial(r.line) < len(r.line) {
		var end ending
		r.fields, _, end = d.cut(row, r.fields)
		if end == insideQuote || end == strayQuote {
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
	if len(r.line) < r.dialect.MinLength && r.endsInNumber() {
		return r.dialect.cutShort(r.line)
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

// endsInNumber reports whether a line stops part of the way across a column that
// is not text. Any other short line has only lost its padding.
func (r *Row) endsInNumber() bool {
	next, atEdge := slices.BinarySearch(r.dialect.Edges, len(r.line))
	return !atEdge && (next == 0 || next > len(r.columns) || r.columns[next-1].Type != column.String)
}

func (d *Dialect) cutShort(line []byte) error {
	return fmt.Errorf("the row is cut short: %d bytes, not %d", len(line), d.MinLength)
}

// edgesByCharacter finds the bars in a line that was aligned by UTF-8
// characters, as astropy does it, if that makes the line fit.
func edgesByCharacter(line []byte, edges []int) []int {
	var offsets []int
	for offset := range string(line) {
		offsets = append(offsets, offset)
	}
	offsets = append(offsets, len(line))
	if len(offsets) <= edges[len(edges)-1] || len(line) == edges[len(edges)-1]+1 {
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

// Ends returns the line and where each field ends in it, if the fields are its
// columns and one that is a bare number is its own Text. Otherwise ends is nil.
func (r *Row) Ends() (line []byte, ends []uint32) {
	if r.wasCut || !r.plain || r.dialect.Backslash || r.want != len(r.columns) {
		return nil, nil
	}
	r.ends = append(appendOffsets(r.ends[:0], r.line, r.delimiter[0]), uint32(len(r.line)))
	return r.line, r.ends
}

// Cleaned is the Text of a field that Ends found.
func Cleaned(field []byte) []byte {
	field = trim(field)
	if isNull(field) {
		return nil
	}
	return field
}

// Texts returns the Text of every field.
func (r *Row) Texts() [][]byte {
	texts, start := make([][]byte, len(r.columns)), uint32(0)
	line, ends := r.Ends()
	for i := range texts {
		if ends == nil {
			texts[i] = r.Text(i)
		} else {
			texts[i], start = Cleaned(line[start:ends[i]]), ends[i]+1
		}
	}
	return texts
}

// Text returns a field without its padding, quotes and escapes, or nil for a null.
func (r *Row) Text(index int) []byte {
	if r.dialect.Masks != nil {
		return r.masked(index, r.unmasked(index))
	}
	return r.unmasked(index)
}

func (r *Row) unmasked(index int) []byte {
	at := r.fieldOf[index]
	raw := r.raw(at)
	text := trim(raw)
	quoted := r.wasCut && r.fields[at].quoted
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
