package parquetfile

import (
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/column"
)

// settleTypes gives every column of a text table its type in Parquet.
func settleTypes(table *catalog.Table, evidence []column.Evidence) []column.Column {
	columns := make([]column.Column, len(table.Columns))
	var used, angles []int
	if table.Position != nil {
		used, angles = table.Position.Indexes(), table.Position.NumberIndexes()
	}
	for i, c := range table.Columns {
		if c.Type == "" && slices.Contains(used, i) && !slices.Contains(angles, i) {
			c.Type = column.String // in a column of signs, "-" is not a missing number
		}
		if seen := evidence[i].Type(); c.Type == "" || c.Type == column.String && seen == column.Binary {
			c.Type = seen
		}
		// A position that lost digits, or the sign of -0, could land outside its cell.
		if slices.Contains(angles, i) && c.Type != column.String && c.Type != column.Binary {
			c.Type = column.Float64
		}
		c.Null = ""
		columns[i] = c
	}
	return columns
}
