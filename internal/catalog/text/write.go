package text

import (
	"bytes"
	"slices"
	"strings"

	"skyshard/internal/column"
)

// AppendFields appends a row made of some of the current row's fields, as written.
func (r *Row) AppendFields(to []byte, keep []int) []byte {
	d, start := &r.dialect, len(to)
	crlf := bytes.HasSuffix(r.line, []byte("\r")) && r.columns[len(r.columns)-1].Type != column.Binary
	for i, index := range keep {
		field := r.raw(r.fieldOf[index])
		if crlf && r.fieldOf[index] == r.want-1 {
			field = bytes.TrimSuffix(field, []byte("\r"))
		}
		if d.Masks != nil && r.flagOf(index) != nil {
			// The flag is left behind, so the field must show its own nulls.
			field = d.AppendField(nil, r.Text(index))
			if len(field) == 0 {
				field = []byte(`""`)
			}
		}
		if d.Style == IPAC {
			to = append(append(to, ' '), field...)
			for range d.Edges[index+1] - d.Edges[index] - 1 - len([]rune(string(field))) {
				to = append(to, ' ')
			}
			continue
		}
		if i > 0 {
			to = append(to, d.Delimiter...)
		}
		to = append(to, field...)
	}
	if d.Style == IPAC {
		to = append(to, ' ')
	} else if len(keep) == 1 && len(trim(to[start:])) == 0 {
		to = d.appendLoneNull(to[:start])
	}
	if crlf {
		to = append(to, '\r')
	}
	return append(to, d.Newline...)
}

// appendLoneNull keeps a row of one empty field from reading as a blank line.
func (d *Dialect) appendLoneNull(to []byte) []byte {
	if d.Quotes {
		return append(to, `""`...)
	}
	return append(to, `\N`...)
}

// AppendField appends a value, in quotes if it would otherwise read differently.
func (d *Dialect) AppendField(to, value []byte) []byte {
	if !d.Quotes || len(value) == 0 ||
		!isNull(value) && len(trim(value)) == len(value) && value[0] != '#' && !bytes.ContainsAny(value, d.Delimiter+"\"\r\n") {
		return append(to, value...)
	}
	return append(append(append(to, '"'), strings.ReplaceAll(string(value), `"`, `""`)...), '"')
}

// CSVHeader returns a line of names in plain CSV.
func CSVHeader(columns []column.Column) (line []byte) {
	d := CSV()
	for _, name := range column.Names(columns) {
		line = append(d.AppendField(line, []byte(name)), ',')
	}
	line[len(line)-1] = '\n'
	return line
}

// AppendCSV appends some fields of a row of any format, as plain CSV. A
// float32 in one of the exact columns gets the digits that read back as the
// same float64: a position must not move.
func AppendCSV(to []byte, row column.Fields, keep []int, exact ...int) []byte {
	d, start := CSV(), len(to)
	for i, index := range keep {
		if i > 0 {
			to = append(to, ',')
		}
		value := row.Value(index)
		if value.Kind == column.Single && slices.Contains(exact, index) {
			value.Kind = column.Double
		}
		if value.Kind == column.Text {
			to = d.AppendField(to, value.Bytes)
		} else {
			to = value.AppendText(to)
		}
	}
	if len(to) == start {
		to = d.appendLoneNull(to)
	}
	return append(to, '\n')
}
