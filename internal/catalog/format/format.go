// Package format is the contract between package catalog and the input formats.
//
// A format knows how to recognise a file, list its tables and read their rows.
// It knows nothing of the other files of a run: catalog chooses among the
// tables, merges their descriptions and holds every table to the result.
// A format's options are fields of its value, which catalog/formats.go sets.
//
// Delimited text is the one format whose rows stay as they are written. Every
// other format gives rows in the encoding of package typed, even if its files
// are text. One that can read a table in columns implements Columnar too.
package format

import "skyshard/internal/column"

// Name identifies a format in checkpoints and manifests, so it never changes.
type Name string

// Traits are the facts that hold for every file of a format.
type Traits struct {
	Name Name
	// Title names the format to the user, as in "FITS binary table".
	Title string
	// Sequential means that a file cannot be cut into ranges, so that its first
	// range has all its rows. That is true of any compressed file anyway.
	Sequential bool
	// Lines means that a reader's Origin counts lines of the file, not rows.
	Lines bool
}

// Format is one kind of input file. It must be safe for concurrent use.
type Format interface {
	Traits() Traits
	// Recognize reports whether content with this head is in the format.
	Recognize(head []byte) bool
	// Open starts listing the tables of a file.
	Open(file *File) (Tables, error)
}

// Accompanied is a Format whose files can be known by a companion file, such as
// a ReadMe, when their content says nothing. Looking for one costs a request,
// so catalog asks only about a run's first file, and about the others if the
// answer was yes.
type Accompanied interface {
	HasCompanion(file *File) (bool, error)
}

// Tables lists the tables of a file in order.
type Tables interface {
	// Next passes over what is left of the table before, and returns the next
	// one, or io.EOF. It reads no rows of the table that it returns.
	Next() (Table, error)
}

// Table is one table of a file. It is valid until the next call of Tables.Next.
type Table interface {
	Describe() Description
	// Rows reads the rows that start within a span of the file. It is called at
	// most once. needed has an entry for each column, or is nil to need all; a
	// column that is not needed may come as nulls. The reader rejects a single
	// row by returning a *column.BadRow.
	Rows(span Span, needed []bool) (column.Reader, error)
}

// Description is what a file declares about a table.
type Description struct {
	// Name is what --table calls the table, and may be empty.
	Name string
	// Default marks the tables that are read unless the user picks: usually only the first.
	Default bool
	// Columns carry the declared types, units and frames.
	Columns []column.Column
	// AllNull is nil, or marks the columns that the file declares to have no
	// values. They take their type from other files.
	AllNull []bool
	// Err says why the table cannot be read. It stops only a run that picks the table.
	Err error
	// Provisional means that the table has no rows from which to tell how they
	// are spelled, so that a later file would describe the run better.
	Provisional bool
	// DeclaredRows is a count of rows that the format cannot enforce by itself,
	// or 0. The run warns if it finds another number.
	DeclaredRows int64
}

// Span is the bytes of a file from Start up to End. The spans of a file's ranges
// do not overlap, and each row must belong to exactly one of them.
type Span struct {
	Start, End int64
	// Exact means that a row is known to start at Start.
	Exact bool
}
