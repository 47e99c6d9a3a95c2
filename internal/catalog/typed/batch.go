package typed

import (
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// A batch of typed rows has a vector for each column, whose values are the fields' payloads.

// WidthOf is the width of a column's vector.
func WidthOf(c *column.Column) int {
	switch bits, _ := c.Type.Integer(); {
	case c.Nested:
		return columnar.Variable
	case bits == 64, c.Type == column.Float64:
		return 8
	case bits > 0, c.Type == column.Float32:
		return 4
	case c.Type == column.Bool:
		return 1
	}
	return columnar.Variable
}

// WidthsOf returns the widths of a batch of these columns.
func WidthsOf(columns []column.Column) columnar.Widths {
	widths := make(columnar.Widths, len(columns))
	for i := range columns {
		widths[i] = WidthOf(&columns[i])
	}
	return widths
}

// AddRow adds a row to a batch.
func AddRow(batch *columnar.Batch, row []byte) {
	for i := range batch.Vectors {
		var payload []byte
		payload, row = Cut(row)
		batch.Vectors[i].Append(payload)
	}
	batch.Len++
}

// AddField adds one field to a vector.
func AddField(v *columnar.Vector, field []byte) {
	payload, _ := Cut(field)
	v.Append(payload)
}

// AppendFieldOf appends one row of a vector as a field.
func AppendFieldOf(to []byte, v *columnar.Vector, row int) []byte {
	if v.IsNull(row) {
		return AppendNull(to)
	}
	return AppendBytes(to, v.Bytes(row))
}

// BatchRow implements column.Fields for one row of a batch, of which only the
// vectors that are asked for need be filled.
type BatchRow struct {
	Columns []column.Column
	Batch   *columnar.Batch
	Row     int
}

// Value implements column.Fields.
func (r *BatchRow) Value(index int) column.Value {
	v := &r.Batch.Vectors[index]
	if v.IsNull(r.Row) {
		return column.Value{}
	}
	return valueOf(v.Bytes(r.Row), &r.Columns[index])
}

// AppendTo appends the row in the typed encoding.
func (r *BatchRow) AppendTo(to []byte) []byte {
	for i := range r.Batch.Vectors {
		to = AppendFieldOf(to, &r.Batch.Vectors[i], r.Row)
	}
	return to
}
