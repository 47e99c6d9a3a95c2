// Package parquetfile is the output format that stores rows as Parquet.
package parquetfile

import (
	"context"
	"fmt"
	"io"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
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

// Revision implements output.Encoding.
func (Encoding) Revision() int { return 2 }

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

// NewCodec implements output.Encoding.
func (Encoding) NewCodec(table catalog.Table, evidence []column.Evidence, settings *spec.Settings) output.Codec {
	return NewCodec(table, evidence, settings)
}

// NewRowCheck implements output.Encoding.
func (Encoding) NewRowCheck() output.RowCheck { return output.AnyRow }

// Read implements output.Encoding.
func (Encoding) Read(m *manifest.Manifest, file manifest.File, content io.ReaderAt) (column.Reader, error) {
	stored, err := open(m, file, content)
	if err != nil {
		return nil, err
	}
	return stored.Read(0, file.Bytes, nil)
}

// Scan implements output.Encoding.
func (e Encoding) Scan(m *manifest.Manifest, file manifest.File, content io.ReaderAt, visit output.Scanned) error {
	if m.FormatVersion < manifest.FirstColumnDigest {
		reader, err := e.Read(m, file, content)
		if err != nil {
			return err
		}
		return output.ScanRows(reader, m.Table.NewRow(), visit)
	}
	stored, err := open(m, file, content)
	if err != nil {
		return err
	}
	reader, err := stored.Batches(0, file.Bytes, nil)
	if err != nil {
		return err
	}
	defer reader.Free()
	return scanBatches(reader, m.Table.Columns, visit)
}

func scanBatches(reader *parquet.BatchReader, columns []column.Column, visit output.Scanned) error {
	fields, widths := &typed.BatchRow{Columns: columns, Batch: new(columnar.Batch)}, typed.WidthsOf(columns)
	var hasher columnar.Hasher
	for first := int64(0); first < reader.Len(); first += int64(fields.Batch.Len) {
		err := fields.Batch.Refill(widths, reader.Len()-first, func(count int) error { return reader.Read(first, count, fields.Batch.Pointers()) })
		if err != nil {
			return err
		}
		count := fields.Batch.Len
		hasher.Start(count)
		for i := range columns {
			hasher.Add(&fields.Batch.Vectors[i])
		}
		for fields.Row = range count {
			if err := visit(fields, hasher.Of(fields.Row)); err != nil {
				return err
			}
		}
	}
	return nil
}

// ScanColumn implements output.Encoding.
func (Encoding) ScanColumn(m *manifest.Manifest, file manifest.File, content io.ReaderAt, index int, visit func(column.Value) error) error {
	stored, err := open(m, file, content)
	if err != nil {
		return err
	}
	needed, into := make([]bool, len(stored.Columns)), make([]*columnar.Vector, len(stored.Columns))
	needed[index] = true
	reader, err := stored.Batches(0, file.Bytes, needed)
	if err != nil {
		return err
	}
	defer reader.Free()
	fields := &typed.BatchRow{Columns: m.Table.Columns[index : index+1], Batch: new(columnar.Batch)}
	for first := int64(0); first < file.Rows && err == nil; first += int64(fields.Batch.Len) {
		err = fields.Batch.Refill(typed.WidthsOf(fields.Columns), file.Rows-first, func(count int) error {
			into[index] = &fields.Batch.Vectors[0]
			return reader.Read(first, count, into)
		})
		for fields.Row = 0; fields.Row < fields.Batch.Len && err == nil; fields.Row++ {
			err = visit(fields.Value(0))
		}
	}
	return err
}

func open(m *manifest.Manifest, file manifest.File, content io.ReaderAt) (*parquet.File, error) {
	stored, err := parquet.OpenOwn(content, file.Bytes)
	if err != nil {
		return nil, err
	}
	if difference := column.Differences(namesAndTypes(m.Table.Columns), namesAndTypes(stored.Columns)); difference != "" {
		return nil, fmt.Errorf("the manifest's columns and the file's differ: %s", difference)
	}
	return stored, nil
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
	return output.NewCSVPrinter(&stored.Table), nil
}
