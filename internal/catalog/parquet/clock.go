package parquet

import (
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/column"
)

// IsUTC reports whether a column of timestamps holds instants, and not the readings of a local clock.
func IsUTC(c column.Column) bool {
	node, err := nodeOf(c)
	if err != nil {
		return false
	}
	timestamp, ok := node.LogicalType().(schema.TimestampLogicalType)
	return ok && timestamp.IsAdjustedToUTC()
}
