// Package catalog reads catalogues in any supported format as rows. It says
// what a file holds (Describe), reads a range of it (Open), and rewrites rows
// for --columns and --format (Rewrite). The formats are its subpackages:
// each implements format.Format, and is registered in formats.go.
package catalog

import (
	"fmt"

	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/sky"
)

// Options is what the user said about the input.
type Options struct {
	text.Overrides
	coords.Choice
	// Schema replaces the names and types of a text table's columns.
	Schema []column.Column `json:"schema,omitempty"`
	// HDU picks a FITS table; 0 is the first one.
	HDU int `json:"hdu,omitempty"`
	// Table picks among a file's tables: a name, a number from 1, or AllTables.
	Table string `json:"table,omitempty"`
	// Readme is the location of the ReadMe that describes CDS tables, if it is not beside them.
	Readme string `json:"readme,omitempty"`
	// PathColumns adds key=value directories to text rows as columns.
	PathColumns bool `json:"path_columns,omitempty"`
	// Known is no flag: it is set if the files are the text cells of an output.
	Known *text.Known `json:"-"`
}

// Table is all that is needed to make sense of a row.
type Table struct {
	Format  Format          `json:"format"`
	Dialect *text.Dialect   `json:"dialect,omitempty"`
	Columns []column.Column `json:"columns"`
	// Position is nil when a job needs none.
	Position *coords.Columns `json:"position,omitempty"`
	// Header starts every text file of this table. It is stored as those files' first bytes.
	Header []byte `json:"-"`
}

// Row is a column.Row that can also be cut down to some of its fields.
type Row interface {
	column.Row
	AppendFields(to []byte, keep []int) []byte
}

// NewRow returns a reader of the fields of this table's rows.
func (t *Table) NewRow() Row {
	if t.Format == Text {
		return text.NewRow(*t.Dialect, t.Columns)
	}
	return typed.NewRow(t.Columns)
}

// Locate loads a row into fields and returns its ICRS position.
func (t *Table) Locate(fields column.Row, row []byte) (sky.Position, error) {
	if err := fields.Load(row); err != nil {
		return sky.Position{}, err
	}
	return t.Position.Read(fields)
}

// Extension is the ending of the files that hold this table's rows.
func (t *Table) Extension() string {
	if t.Format == Text {
		return t.Dialect.Extension()
	}
	return ".parquet"
}

func (t *Table) String() string {
	var about string
	switch {
	case t.Format != Text:
		about = traitsOf(t.Format).Title
	case t.Header == nil:
		about = t.Dialect.String() + ", no header"
	default:
		about = t.Dialect.String() + " with a header"
	}
	about = fmt.Sprintf("%s, %d columns", about, len(t.Columns))
	if t.Position != nil {
		about += "; " + t.Position.Describe(t.Columns)
	}
	return about
}

// AllColumns lists the indexes of the columns.
func (t *Table) AllColumns() []int {
	all := make([]int, len(t.Columns))
	for i := range all {
		all[i] = i
	}
	return all
}
