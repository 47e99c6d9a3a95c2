// Package textfile is the output format that keeps a text table's rows byte for byte.
package textfile

import (
	"context"
	"io"
	"math"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Format is text files on a grid.
var Format output.Format = format{}

type format struct{ output.Grid }

func (format) Verbatim() bool                  { return true }
func (format) RowNeeds() output.RowNeeds       { return output.RowNeeds{CSV: true} }
func (format) Revision() int                   { return 0 }
func (format) CheckTable(*catalog.Table) error { return nil }
func (format) NewRowCheck() output.RowCheck    { return output.AnyRow }

func (format) NewCodec(table catalog.Table, _ []column.Evidence, _ *spec.Settings) output.Codec {
	return codec{&table}
}

func (format) Read(m *manifest.Manifest, _ manifest.File, content io.ReaderAt) (column.Reader, error) {
	rows := io.NewSectionReader(content, m.HeaderBytes, math.MaxInt64-m.HeaderBytes)
	return text.NewReader(*m.Table.Dialect, rows, 0, math.MaxInt64), nil
}

func (f format) Scan(m *manifest.Manifest, file manifest.File, content io.ReaderAt, visit output.Scanned) error {
	reader, err := f.Read(m, file, content)
	if err != nil {
		return err
	}
	return output.ScanRows(reader, m.Table.NewRow(), visit)
}

func (f format) ScanColumn(m *manifest.Manifest, file manifest.File, content io.ReaderAt, index int, visit func(column.Value) error) error {
	reader, err := f.Read(m, file, content)
	fields := m.Table.NewRow()
	for count := int64(0); count < file.Rows && err == nil; count++ {
		var row []byte
		if row, err = reader.Next(); err == nil {
			err = fields.Load(row)
		}
		if err == nil {
			err = visit(fields.Value(index))
		}
	}
	return err
}

// NewPrinter prints the header and the rows as they are stored.
func (format) NewPrinter(ctx context.Context, stored *output.Stored, anyFile manifest.File) (output.Printer, error) {
	printer := output.Printer{
		Header: make([]byte, min(max(stored.HeaderBytes, 0), text.MaxPreambleBytes)),
		Line:   func(row []byte, _ column.Row) []byte { return row },
	}
	return printer, storage.ReadRange(ctx, stored.Store, stored.Locate(anyFile), 0, printer.Header)
}

type codec struct{ table *catalog.Table }

func (c codec) Table() *catalog.Table { return c.table }
func (codec) Warnings() []string      { return nil }
