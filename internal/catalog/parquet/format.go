package parquet

import (
	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Name is what checkpoints and manifests call this format.
const Name format.Name = "parquet"

// Format implements format.Format.
type Format struct{}

// Traits implements format.Format.
func (Format) Traits() format.Traits { return format.Traits{Name: Name, Title: "Parquet"} }

// Recognize implements format.Format.
func (Format) Recognize(head []byte) bool { return Is(head) }

// Open implements format.Format. It reads the file's footer.
func (Format) Open(file *format.File) (format.Tables, error) {
	if !file.Seekable() {
		return nil, fault.Permanentf("this is a Parquet file inside %s; decompress it first", file.Compression())
	}
	footer, err := Open(file, file.Size)
	if err != nil {
		return nil, err
	}
	return format.Single(inputTable{file, footer}), nil
}

type inputTable struct {
	file   *format.File
	footer *File
}

func (t inputTable) Describe() format.Description {
	return format.Description{Default: true, Columns: t.footer.Columns, AllNull: t.footer.allNull()}
}

func (t inputTable) Rows(span format.Span, needed []bool) (column.Reader, error) {
	t.warn()
	return t.footer.Read(span.Start, span.End, needed)
}

func (t inputTable) Batches(span format.Span, needed []bool) (format.BatchReader, error) {
	reader, err := t.footer.Batches(span.Start, span.End, needed)
	if err != nil || !reader.seeksCheaply(needed) {
		return nil, err
	}
	t.warn()
	return reader, nil
}

func (t inputTable) warn() {
	for _, warning := range t.footer.Warnings {
		t.file.Warnf("%s", warning)
	}
}
