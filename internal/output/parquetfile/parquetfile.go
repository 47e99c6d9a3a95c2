// Package parquetfile is the output format that stores rows as Parquet.
package parquetfile

import (
	"context"
	"fmt"
	"io"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/spec"
)

// Format is Parquet files on a grid.
var Format output.Format = struct {
	output.Grid
	Encoding
}{}

// Encoding implements output.Encoding, for any format whose files are Parquet.
type Encoding struct{}

// Verbatim implements output.Encoding.
func (Encoding) Verbatim() bool { return false }

// Revision implements output.Encoding. Since revision 1, footers carry the columns' meanings.
func (Encoding) Revision() int { return 1 }

// RowNeeds implements output.Encoding.
func (Encoding) RowNeeds() output.RowNeeds { return output.RowNeeds{} }

// CheckTable implements output.Encoding.
func (Encoding) CheckTable(table *catalog.Table) error {
	names := column.Names(table.Columns)
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return fault.Permanentf("two columns are called %q, which Parquet does not allow; keep one with --columns, by position", name)
		}
	}
	return nil
}

// NewWatcher implements output.Encoding. Only text has types that are in doubt.
func (Encoding) NewWatcher(table *catalog.Table) output.Watcher {
	if table.Format != catalog.Text {
		return nil
	}
	return newTypeWatcher(table)
}

// NewCodec implements output.Encoding.
func (Encoding) NewCodec(table catalog.Table, evidence []column.Evidence, settings *spec.Settings) output.Codec {
	return NewCodec(table, evidence, settings)
}

// NewRowCheck implements output.Encoding.
func (Encoding) NewRowCheck() output.RowCheck { return output.AnyRow }

// Read implements output.Encoding.
func (Encoding) Read(m *manifest.Manifest, file manifest.File, content io.ReaderAt) (column.Reader, error) {
	reader, err := parquet.NewReader(content, file.Bytes, 0, file.Bytes, nil)
	if err != nil {
		return nil, err
	}
	if difference := column.Differences(namesAndTypes(m.Table.Columns), namesAndTypes(reader.Columns)); difference != "" {
		return nil, fmt.Errorf("the manifest's columns and the file's differ: %s", difference)
	}
	return reader, nil
}

// namesAndTypes drops what a column gains or loses by being written as Parquet.
func namesAndTypes(columns []column.Column) []column.Column {
	bare := make([]column.Column, len(columns))
	for i, c := range columns {
		bare[i] = column.Column{Name: c.Name, Type: c.Type, Nested: c.Nested}
	}
	return bare
}

// NewPrinter implements output.Encoding. It prints CSV.
func (Encoding) NewPrinter(_ context.Context, stored *output.Stored, _ manifest.File) (output.Printer, error) {
	table := &stored.Table
	for _, c := range table.Columns {
		if c.Nested && c.ElementLevel == 0 {
			return output.Printer{}, fault.Permanentf("column %q is nested too deeply to print as CSV; use --files and read those", c.Name)
		}
	}
	all, exact := table.AllColumns(), table.Position.Indexes()
	var line []byte
	return output.Printer{Header: text.CSVHeader(table.Columns), Line: func(_ []byte, fields column.Row) []byte {
		line = text.AppendCSV(line[:0], fields, all, exact...)
		return line
	}}, nil
}
