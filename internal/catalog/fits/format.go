package fits

import (
	"errors"
	"io"
	"slices"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Name is what checkpoints and manifests call this format.
const Name format.Name = "fits"

// ErrNoTable means that the file has no table to read.
var ErrNoTable = fault.Permanentf("the FITS file has no binary table or ASCII table; images are not catalogues")

// Format implements format.Format.
type Format struct {
	// HDU is the extension to read, or 0 for the first table.
	HDU int
}

// Traits implements format.Format.
func (Format) Traits() format.Traits { return format.Traits{Name: Name, Title: "FITS table"} }

// Recognize implements format.Format.
func (Format) Recognize(head []byte) bool { return Is(head) }

// Open implements format.Format.
func (f Format) Open(file *format.File) (format.Tables, error) {
	var random io.ReaderAt
	if file.Seekable() {
		random = file
	}
	return &inputTables{file: file, hdu: f.HDU, scanner: NewScanner(file.From(0), random)}, nil
}

type inputTables struct {
	file    *format.File
	hdu     int
	scanner *Scanner
	// chosen is the first table that is read by default.
	chosen *Table
	broken bool
}

func (t *inputTables) Next() (format.Table, error) {
	if t.broken {
		return nil, io.EOF
	}
	table, err := t.scanner.Next()
	if errors.Is(err, io.EOF) && t.file.Seekable() && t.scanner.dataEnd > t.file.Size {
		err = ErrTruncated // which seeking does not notice
	}
	switch {
	case errors.Is(err, io.EOF) && t.chosen == nil:
		return nil, t.noTable()
	case err == nil:
	case errors.Is(err, io.EOF), t.chosen == nil, t.scanner.source.failed:
		return nil, err
	default:
		// Damage after the table that is read matters only to a run that wants more.
		t.broken, table = true, &Table{LDAC: t.chosen.LDAC, Err: err}
	}
	isDefault := t.isDefault(table)
	if isDefault && t.chosen == nil {
		t.chosen = table
	}
	return inputTable{t.file, table, isDefault}, nil
}

func (t *inputTables) isDefault(table *Table) bool {
	if t.hdu > 0 {
		return table.HDU == t.hdu
	}
	return t.chosen == nil || t.chosen.LDAC && table.LDAC
}

func (t *inputTables) noTable() error {
	switch {
	case t.hdu == 0:
		return ErrNoTable
	case t.hdu >= t.scanner.hdu:
		return fault.Permanentf("the FITS file has no HDU %d (--hdu)", t.hdu)
	}
	return fault.Permanentf("HDU %d is not a binary table or ASCII table of objects (--hdu)", t.hdu)
}

type inputTable struct {
	file      *format.File
	table     *Table
	isDefault bool
}

func (t inputTable) Describe() format.Description {
	return format.Description{Name: t.table.Name, Default: t.isDefault, Columns: t.table.Columns, Err: t.table.Err}
}

func (t inputTable) Rows(span format.Span, needed []bool) (column.Reader, error) {
	if err := t.prepare(needed); err != nil {
		return nil, err
	}
	return t.table.Read(span.Start, span.End, needed)
}

func (t inputTable) Batches(span format.Span, needed []bool) (format.BatchReader, error) {
	// A bad value in an ASCII table rejects its row, so stage 1 has to see them all.
	if !t.file.Seekable() || slices.ContainsFunc(t.table.fields, func(f field) bool { return f.ascii != nil }) {
		return nil, nil
	}
	if err := t.prepare(needed); err != nil {
		return nil, err
	}
	return t.table.Batches(t.file, span.Start, span.End, needed)
}

func (t inputTable) prepare(needed []bool) error {
	if t.file.Seekable() && t.table.DataStart+t.table.Rows*t.table.RowBytes > t.file.Size {
		return ErrTruncated
	}
	for _, warning := range t.table.warningsFor(needed) {
		t.file.Warnf("%s", warning)
	}
	return nil
}
