package parquet

import (
	"bytes"
	"io"

	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"

	"skyshard/internal/column"
)

// Summary builds the _common_metadata and _metadata files of a dataset.
type Summary struct {
	footer *metadata.FileMetaData
}

// NewSummary starts a summary that has the schema and no row groups.
func NewSummary(columns []column.Column) (*Summary, error) {
	writer, err := NewWriter(columns, 1)
	if err != nil {
		return nil, err
	}
	var empty bytes.Buffer
	if err := writer.Start(&empty); err != nil {
		return nil, err
	}
	if err := writer.Finish(); err != nil {
		return nil, err
	}
	reader, err := file.NewParquetReader(bytes.NewReader(empty.Bytes()))
	if err != nil {
		return nil, err
	}
	return &Summary{reader.MetaData()}, nil
}

// Add takes in the row groups of a file, which the summary will place at path.
func (s *Summary) Add(content io.ReaderAt, size int64, path string) error {
	reader, err := file.NewParquetReader(io.NewSectionReader(content, 0, size))
	if err != nil {
		return err
	}
	reader.MetaData().SetFilePath(path)
	return s.footer.AppendRowGroups(reader.MetaData())
}

// Bytes returns the summary as it stands, as a Parquet file with no pages.
func (s *Summary) Bytes() ([]byte, error) {
	content := bytes.NewBufferString(magic)
	err := writeFooter(content, s.footer)
	return content.Bytes(), err
}
