package parquet

import (
	"errors"
	"fmt"
	"io"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

const rewriteAdvice = `rewrite it with pyarrow.parquet: write_table(read_table(FILE), "table.parquet")`

// File is a Parquet file whose footer has been read.
type File struct {
	// Columns describes the file's table.
	Columns []column.Column
	// Warnings are for the user.
	Warnings []string

	source     *watched
	size       int64
	file       *file.Reader
	properties *pq.ReaderProperties
	// sources say which fields make up each column. Any further columns are the indexes.
	fields  []storedField
	sources []astropy.Source
	indexes []rangeIndex
}

// Open reads the footer of an input.
func Open(content io.ReaderAt, size int64) (*File, error) { return open(content, size, false) }

// OpenOwn opens one of Skyshard's own files, whose rows then come as the very bytes that were written.
func OpenOwn(content io.ReaderAt, size int64) (*File, error) { return open(content, size, true) }

func open(content io.ReaderAt, size int64, asStored bool) (*File, error) {
	f := &File{source: &watched{ReaderAt: content}, size: size, properties: pq.NewReaderProperties(nil)}
	return f, f.source.guard(func() (err error) {
		f.file, err = file.NewParquetReader(io.NewSectionReader(f.source, 0, size), file.WithReadProps(f.properties))
		if err != nil {
			return err
		}
		f.Columns, f.fields, err = columnsOf(f.file.MetaData().Schema, asStored)
		if err != nil {
			return err
		}
		if err := f.inspectChunks(); err != nil {
			return err
		}
		f.readDeclarations()
		return nil
	})
}

// inspectChunks finds the columns that have no nulls, and those that cannot be read.
func (f *File) inspectChunks() error {
	footer := f.file.MetaData()
	for i, field := range f.fields {
		c, complete := &f.Columns[i], !field.nested
		for _, group := range footer.RowGroups {
			chunk := group.Columns[field.leaves[0]]
			if chunk.GetFilePath() != "" {
				return fault.Permanentf("this is a Parquet summary file, whose rows are in other files; give those")
			}
			if chunk.MetaData == nil { // it is encrypted
				complete = false
				continue
			}
			if compress.Compression(chunk.MetaData.Codec) == compress.Codecs.Lzo {
				c.Unreadable = fmt.Sprintf("Parquet column %q is compressed with LZO, which is not supported", c.Name)
			}
			statistics := chunk.MetaData.Statistics
			counted := statistics != nil && statistics.IsSetNullCount() && statistics.GetNullCount() == 0
			complete = complete && (counted || footer.Schema.Column(field.leaves[0]).MaxDefinitionLevel() == 0)
		}
		if complete {
			c.Hints.Nulls = column.NoNulls
		}
	}
	return nil
}

// watched remembers a storage error, which Arrow would report as corruption.
type watched struct {
	io.ReaderAt
	err error
}

func (w *watched) ReadAt(into []byte, offset int64) (int, error) {
	n, err := w.ReaderAt.ReadAt(into, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

// guard runs a step of Arrow's reader, which panics on some corrupt files.
func (w *watched) guard(step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		switch {
		case w.err != nil:
			err = w.err
		case err == nil || fault.KindOf(err) != fault.Transient:
		case err.Error() == "invalid logical type":
			err = fault.Permanentf("the Parquet file has a column of an unknown logical type, perhaps from a newer version of Parquet; " + rewriteAdvice)
		default:
			err = fault.Permanentf("the Parquet file is cut short, corrupt or encrypted (%s)", err.Error())
		}
	}()
	return step()
}
