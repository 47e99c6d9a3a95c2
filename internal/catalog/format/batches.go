package format

import "skyshard/internal/columnar"

// Columnar is a Table whose rows can also be read in columns, and again later
// from any row. No value of such a table can make its row a column.BadRow.
type Columnar interface {
	// Batches is Table.Rows in columns; only one of the two may be used. It
	// returns nil if this table cannot be read so, as when its file is compressed.
	Batches(span Span, needed []bool) (BatchReader, error)
}

// BatchReader reads the rows of a span, which it numbers from 0. Reading on is
// cheap, and going back may cost as much as starting again.
type BatchReader interface {
	Len() int64
	// Read adds rows to some vectors, in the layout of package typed. There is
	// an entry for each of the table's columns, which is nil to leave it unread.
	Read(first int64, count int, into []*columnar.Vector) error
	// NullShares says, without reading them, what share of each column's values
	// is null in the rows around one. The answer holds up to row end. It may be nil.
	NullShares(row int64) (shares []float64, end int64)
	// PageBytes estimates the memory that each of some columns needs to keep its
	// place from one Read to the next. It is nil if their sum is within a limit.
	// A column of -1 needs none.
	PageBytes(columns []int, limit int64) ([]int64, error)
	// Free gives up that memory. The reader needs no closing.
	Free()
}
