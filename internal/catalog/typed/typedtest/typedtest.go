// Package typedtest spells typed rows, so that tests of a format can state them as text.
package typedtest

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// Spell reads all the rows, and gives each as "1|null|[2,3]" or as "rejected TEXT: REASON".
func Spell(reader column.Reader, columns []column.Column) (rows []string, err error) {
	fields, values := typed.NewRow(columns), make([]string, len(columns))
	for {
		row, err := reader.Next()
		if bad, ok := errors.AsType[*column.BadRow](err); ok {
			rows = append(rows, fmt.Sprintf("rejected %s: %v", bad.Text, bad.Reason))
			continue
		}
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err == nil {
			err = fields.Load(row)
		}
		if err != nil {
			return rows, err
		}
		for i := range columns {
			value := fields.Value(i)
			values[i] = string(value.AppendText(nil))
			if value.Kind == column.Null {
				values[i] = "null"
			}
		}
		rows = append(rows, strings.Join(values, "|"))
	}
}
