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
	"errors"
	"fmt"
	"io"

	"skyshard/internal/catalog"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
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
	Metadata(m *manifest.Manifest, files Pending, emit func(path string, content []byte) error) error

	// IndexDir is the directory of the files of an id index.
	IndexDir() string
	// IndexColumns are those in which the index of a column names a cell, or why it can have none.
	IndexColumns(id string) ([]column.Column, error)
	// IndexFields are a cell's values in those, as a typed row.
	IndexFields(cell *manifest.Cell) []byte

	// Areas returns each cell's area with a border: the output's margin, or the
	// radius of a search. It returns none if the files have no place on the sky.
	Areas(m *manifest.Manifest, border sky.Margin) []Area
}

// Pending is the files of a manifest, by their paths, before they are published.
type Pending interface {
	WithContent(path string, use func(content io.ReaderAt) error) error
	// Summary is what the file's Encoder gave.
	Summary(path string) string
}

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
	// unchanged, so that its size is known before it is written. The Codec of
	// any other encoding is a ColumnCodec, and its rows are moved in columns.
	Verbatim() bool
	// Revision goes up whenever the same rows come to be encoded as other
	// bytes. A run that an earlier revision began starts again.
	Revision() int
	// RowNeeds is what stage 1 must do to the rows if this format is asked for by name.
	RowNeeds() RowNeeds
	// CheckTable refuses a table that cannot be stored.
	CheckTable(table *catalog.Table) error
	// NewCodec prepares to encode a table, given the evidence on the types of a text one.
	NewCodec(table catalog.Table, evidence []column.Evidence, settings *spec.Settings) Codec

	// Read returns the rows of a file as the manifest describes them, with no guessing.
	Read(m *manifest.Manifest, file manifest.File, content io.ReaderAt) (column.Reader, error)
	// Scan passes over the rows of a file, as Read does, for a check of them.
	Scan(m *manifest.Manifest, file manifest.File, content io.ReaderAt, visit Scanned) error
	// ScanColumn passes over one column of the own rows of a file.
	ScanColumn(m *manifest.Manifest, file manifest.File, content io.ReaderAt, index int, visit func(column.Value) error) error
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

// Codec is an Encoding for one table.
type Codec interface {
	// Table describes the rows as the files hold them.
	Table() *catalog.Table
	// Warnings tell the user where that differs from what they would expect.
	Warnings() []string
}

// ColumnCodec is the Codec of an encoding that is not verbatim.
type ColumnCodec interface {
	Codec
	// Given describes the typed columns that its encoders are given.
	Given() []column.Column
	// Sorts reports whether rows are stored in the order of the Table's first column,
	// and not as they come. That is an int64 whose equal values are in one cell.
	Sorts() bool
	// NewEncoder returns an encoder for one goroutine.
	NewEncoder() (Encoder, error)
}

// Encoder writes files of typed rows, one after another.
type Encoder interface {
	// Complete returns given rows with the columns of the codec's Table. The
	// result shares their memory, and lasts until the next call.
	Complete(given *columnar.Batch) (*columnar.Batch, error)

	Start(w io.Writer) error
	// WriteGroup writes completed rows as a row group, and returns their digest.
	WriteGroup(rows columnar.Selection) (checksum.Digest, error)
	Finish() error
	// Summary is what the format's Metadata needs to know of the rows of the file that was last finished.
	Summary() string
}

// Scanned is given each row of one file in order, with the digest that a manifest adds up.
type Scanned func(fields column.Fields, digest checksum.Digest) error

// ScanRows is Encoding.Scan for a file whose digest is of its rows' bytes.
func ScanRows(reader column.Reader, fields column.Row, visit Scanned) error {
	for index := 1; ; index++ {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := fields.Load(row); err != nil {
			return fmt.Errorf("row %d: %w", index, err)
		}
		if err := visit(fields, checksum.Of(row)); err != nil {
			return err
		}
	}
}

// RowCheck is given each row of one file in order, with its position.
type RowCheck func(fields column.Fields, p sky.Position) error

// AnyRow is the RowCheck of a format that promises nothing more.
func AnyRow(column.Fields, sky.Position) error { return nil }
