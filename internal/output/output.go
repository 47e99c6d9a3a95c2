// Package output is the one interface to the output formats, with what they
// share: cutting a cell's rows into files that stay within the cap, the grid of
// boxes, and reading a finished output back.
//
// A format is a Scheme, which divides the sky and names files, and an Encoding,
// which stores rows in them. The formats are the subpackages, and are registered
// in package formats. No other code asks which is in use.
package output

import (
	"context"
	"io"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/manifest"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// Format is one way to store a catalogue. It has no state.
type Format interface {
	Scheme
	Encoding
}

// Scheme is how an output divides the sky into cells, and lays out their files.
type Scheme interface {
	// CheckSettings refuses flags that the scheme cannot honour.
	CheckSettings(settings *spec.Settings) error
	// StartingLayout returns the cells that planning begins with.
	StartingLayout(region sky.Box, settings *spec.Settings) plan.Stored
	// SeparatesMargins reports whether margin rows have files of their own.
	SeparatesMargins(settings *spec.Settings) bool
	// HasFiles reports whether a cell with these rows is in the output.
	HasFiles(count plan.Count) bool

	// Arrange fills in the manifest's scheme and the path of each cell's files.
	// It returns the directory for rejected rows.
	Arrange(m *manifest.Manifest) (rejectsDir string)
	// Metadata passes each further file that describes the output to emit.
	Metadata(m *manifest.Manifest, withFile WithFile, emit func(path string, content []byte) error) error

	// Areas returns each cell's area with a border: the output's margin, or the
	// radius of a search. It returns none if the files have no place on the sky.
	Areas(m *manifest.Manifest, border sky.Margin) []Area
}

// WithFile lends the content of one of a manifest's files to use.
type WithFile func(file manifest.File, use func(content io.ReaderAt) error) error

// Area is the part of the sky that a cell owns, with a border around it.
// Positions are in the output's frame.
type Area interface {
	Owns(p sky.Position) bool
	// Reaches reports whether a position is in the cell or its border.
	Reaches(p sky.Position) bool
	// Bounds is a box around the cell and its border.
	Bounds() sky.Box
	// Overlaps reports whether another cell of the output owns some of the same sky.
	Overlaps(other *manifest.Cell) bool
}

// Encoding is how rows are stored in a file, and read back.
type Encoding interface {
	// Verbatim means that a file is its table's header and then its rows,
	// unchanged, so that its size is known before it is written.
	Verbatim() bool
	// Revision goes up whenever the same rows come to be encoded as other
	// bytes. A run that an earlier revision began plans and writes again.
	Revision() int
	// RowNeeds is what stage 1 must do to the rows if this format is asked for by name.
	RowNeeds() RowNeeds
	// CheckTable refuses a table that cannot be stored.
	CheckTable(table *catalog.Table) error
	// NewWatcher returns what stage 1 must show each row to, or nil.
	NewWatcher(table *catalog.Table) Watcher
	// NewCodec prepares to encode a table, given all that its watchers found.
	NewCodec(table catalog.Table, evidence []column.Evidence, settings *spec.Settings) Codec

	// Read returns the rows of a file as the manifest describes them, with no guessing.
	Read(m *manifest.Manifest, file manifest.File, content io.ReaderAt) (column.Reader, error)
	// NewRowCheck returns a check of what else the format promises of a file's rows.
	NewRowCheck() RowCheck
	// NewPrinter prepares to print the rows of an output as text.
	NewPrinter(ctx context.Context, stored *Stored, anyFile manifest.File) (Printer, error)
}

// RowNeeds is how the rows of any input must be rewritten for a format.
type RowNeeds struct {
	// CSV respells them as plain CSV.
	CSV bool
	// Reserved are the names that no column may keep.
	Reserved []string
}

// Watcher looks at every row of a text table before it is encoded.
type Watcher interface {
	// Watch takes in the current row, or says why it cannot be stored.
	Watch(row *text.Row) error
	// NeverRejects reports whether Watch accepts any row.
	NeverRejects() bool
	// Evidence is what has been seen of each column's type.
	Evidence() []column.Evidence
	// Censuses count the kinds of value in each column, to explain its type.
	Censuses() []column.Census
}

// Codec is an Encoding for one table.
type Codec interface {
	// Table describes the rows as the files hold them.
	Table() *catalog.Table
	// Warnings tell the user where that differs from what they would expect.
	Warnings() []string
	// NewEncoder returns an encoder for one goroutine.
	NewEncoder() (Encoder, error)
}

// Encoder writes files, one after another.
type Encoder interface {
	// Order returns rows in the order in which the format stores them.
	Order(rows Rows) Rows
	Start(w io.Writer) error
	// Add writes a row, and returns it as it is stored.
	Add(row []byte) (stored []byte, err error)
	// StartMargin comes between the own rows and the margin rows.
	StartMargin() error
	Finish() error
}

// Rows passes over some rows in order, and may be called again.
type Rows func(visit func(row []byte) error) error

// NoRows is the empty Rows.
func NoRows(func([]byte) error) error { return nil }

// RowCheck is given each row of one file in order, loaded, with its position.
type RowCheck func(fields column.Row, p sky.Position) error

// AnyRow is the RowCheck of a format that promises nothing more.
func AnyRow(column.Row, sky.Position) error { return nil }

// Printer spells an output's rows as lines of text.
type Printer struct {
	Header []byte
	// Line spells a row, which is loaded in fields. The line lasts until the next call.
	Line func(row []byte, fields column.Row) []byte
}
