package text

import (
	"bytes"

	"skyshard/internal/column"
)

// NumericColumns marks the columns in which a placeholder such as NA means null,
// as far as the first rows show: those that are declared to be numbers, and
// those with no declared type and no words. The rows may end in the middle of one.
func NumericColumns(dialect Dialect, columns []column.Column, firstRows []byte) []bool {
	const sampleRows = 1000
	whole := firstRows[:bytes.LastIndexByte(firstRows, dialect.Newline[0])+1]
	reader, row := NewReader(dialect, bytes.NewReader(whole), 0, int64(len(whole))), NewRow(dialect, columns)
	numeric := make([]bool, len(columns))
	for i, c := range columns {
		numeric[i] = c.Type == "" || c.Type.IsNumber()
	}
	for range sampleRows {
		line, err := reader.Next()
		if err != nil {
			break // stage 1 reports real errors, with their lines
		}
		if IsRemark(line) || row.Load(line) != nil {
			continue
		}
		for i, value := range row.Texts() {
			_, isNumber := column.ParseFloat(value)
			if columns[i].Type == "" && value != nil && !isNumber && !column.IsPlaceholder(value) {
				numeric[i] = false
			}
		}
	}
	return numeric
}
