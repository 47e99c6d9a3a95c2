package catalog

import (
	"bytes"
	"slices"
	"strconv"

	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// typedPathFields returns a file's path columns as typed fields.
func (in *Input) typedPathFields(location string) (fields []byte) {
	for i, value := range in.valuesOf(location) {
		switch {
		case value == "":
			fields = typed.AppendNull(fields)
		case in.Columns[len(in.Found)+i].Type == column.Int64:
			number, _ := strconv.ParseInt(value, 10, 64) // the type rests on every file's value
			fields = typed.AppendInteger(fields, number, column.Int64)
		default:
			fields = typed.AppendBytes(fields, []byte(value))
		}
	}
	return fields
}

// typedPathAppender returns a function that adds a file's path columns to a typed row.
func (in *Input) typedPathAppender(location string) func(row []byte) ([]byte, error) {
	fields := in.typedPathFields(location)
	var extended []byte
	return func(row []byte) ([]byte, error) {
		extended = append(append(extended[:0], row...), fields...)
		return extended, nil
	}
}

// addTextColumns makes the Input describe text rows with more fields at their end.
func (in *Input) addTextColumns(columns []column.Column) (err error) {
	stored := in.Table
	d := *stored.Dialect
	in.Paths.Stored = &stored
	in.Paths.Respelled = d.Style != text.Delimited || !d.Quotes || d.Backslash || d.Leading || d.Trailing
	in.Columns = slices.Concat(stored.Columns, columns)
	if !in.Paths.Respelled {
		_, in.Header, err = text.Project(d, in.Columns, stored.Header, in.AllColumns())
		return err
	}
	in.Dialect, in.Header = new(text.CSV()), nil
	for i := range in.Columns {
		in.Columns[i].Null = ""
	}
	if stored.Header != nil || in.Options.Schema != nil {
		in.Header = text.CSVHeader(in.Columns)
	}
	in.Notes = append(in.Notes, "Rows in this dialect cannot take more fields, so they become CSV.")
	return nil
}

// textWithPaths adds a file's path columns to each of its rows.
type textWithPaths struct {
	*text.Rows
	row *text.Row
	// respell lists all the stored columns if rows become CSV, and is otherwise nil.
	respell          []int
	fields, extended []byte
}

func (in *Input) withTextPaths(lines *text.Rows, location string) column.Reader {
	stored := in.Paths.Stored
	reader := &textWithPaths{Rows: lines, row: text.NewRow(*stored.Dialect, stored.Columns)}
	if in.Paths.Respelled {
		reader.respell = stored.AllColumns()
	}
	for _, value := range in.valuesOf(location) {
		reader.fields = in.Dialect.AppendField(append(reader.fields, in.Dialect.Delimiter...), []byte(value))
		if value == "" && in.Dialect.Delimiter == text.Whitespace {
			reader.fields = append(reader.fields, `""`...)
		}
	}
	return reader
}

func (t *textWithPaths) Next() ([]byte, error) {
	for {
		line, err := t.Rows.Next()
		if err != nil {
			return nil, err
		}
		// The line is judged as it is stored: with more fields, a short one might pass.
		malformed := t.row.Load(line)
		switch {
		case text.IsRule(line), malformed != nil && text.IsRemark(line):
			t.Skip(line)
		case malformed != nil:
			return nil, &column.BadRow{Reason: malformed, Text: bytes.TrimRight(line, "\r\n")}
		default:
			return t.extend(line), nil
		}
	}
}

// extend puts the fields before the line's ending.
func (t *textWithPaths) extend(line []byte) []byte {
	if t.respell != nil {
		t.extended = text.AppendCSV(t.extended[:0], t.row, t.respell)
		t.extended = append(append(t.extended[:len(t.extended)-1], t.fields...), '\n')
		return t.extended
	}
	content := bytes.TrimSuffix(line[:len(line)-1], []byte("\r"))
	t.extended = append(append(append(t.extended[:0], content...), t.fields...), line[len(content):]...)
	return t.extended
}
