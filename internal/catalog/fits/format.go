package fits

import (
	"io"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
)

// Name is what checkpoints and manifests call this format.
const Name format.Name = "fits"

// Format implements format.Format.
type Format struct {
	// HDU is the extension to read, or 0 for the first table.
	HDU int
}

// Traits implements format.Format.
func (Format) Traits() format.Traits { return format.Traits{Name: Name, Title: "FITS binary table"} }

// Recognize implements format.Format.
func (Format) Recognize(head []byte) bool { return Is(head) }

// Open implements format.Format.
func (f Format) Open(file *format.File) (format.Tables, error) {
	return &inputTables{file: file, hdu: f.HDU, content: file.From(0)}, nil
}

// inputTables lists the one table that is read. It is that table too.
type inputTables struct {
	file    *format.File
	hdu     int
	content format.Content
	table   *Table
}

func (t *inputTables) Next() (format.Table, error) {
	if t.table == nil {
		var err error
		t.table, err = FindTable(t.content, t.hdu)
		return t, err
	}
	if t.hdu == 0 && t.file.Seekable() && t.table.HasLater(t.file.From(t.table.DataStart)) {
		t.file.Warnf("has more than one table; only HDU %d is read (--hdu picks another)", t.table.HDU)
	}
	return nil, io.EOF
}

func (t *inputTables) Describe() format.Description {
	return format.Description{Default: true, Columns: t.table.Columns}
}

func (t *inputTables) Rows(span format.Span, needed []bool) (column.Reader, error) {
	if t.file.Seekable() && t.table.DataStart+t.table.Rows*t.table.RowBytes > t.file.Size {
		return nil, ErrTruncated
	}
	return t.table.Read(t.content, span.Start, span.End, needed)
}
