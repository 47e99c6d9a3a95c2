package parquet

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// RowGroupBytes is how much typed data a Writer holds before it writes a row group.
const RowGroupBytes = 64 << 20

// Writer writes typed rows as zstd Parquet with column statistics. It can
// write many files of one schema in turn, reusing its buffers.
type Writer struct {
	root       *schema.GroupNode
	properties *pq.WriterProperties
	// leaves has, for each field, a buffer for each of its leaves.
	leaves [][]leafBuffer
	nested []bool
	values map[pq.Type]values

	sink     *bufio.Writer
	file     *file.Writer
	buffered int
}

type leafBuffer struct {
	definitions, repetitions []int16
	fields                   []byte
}

// NewWriter prepares to write files with these columns, at a zstd level.
func NewWriter(columns []column.Column, level int) (*Writer, error) {
	w := &Writer{values: map[pq.Type]values{}, sink: bufio.NewWriterSize(nil, 1<<20)}
	fields := make(schema.FieldList, len(columns))
	var err error
	for i, c := range columns {
		if fields[i], err = nodeOf(c); err != nil {
			return nil, fmt.Errorf("column %q: %w", c.Name, err)
		}
		w.nested = append(w.nested, c.Nested)
	}
	if w.root, err = rootOf(fields); err != nil {
		return nil, err
	}
	options := []pq.WriterProperty{
		pq.WithCreatedBy(createdBy), pq.WithCompression(compress.Codecs.Zstd), pq.WithCompressionLevel(level),
		pq.WithStats(true), pq.WithMaxStatsSize(256), pq.WithDictionaryDefault(false), pq.WithBatchSize(8192),
	}
	s := schema.NewSchema(w.root)
	for _, leaf := range s.Columns() {
		// Measurements seldom repeat, so only strings are worth a dictionary.
		if w.values[leaf.PhysicalType()] = valuesOf(leaf.PhysicalType()); leaf.PhysicalType() == pq.Types.ByteArray {
			options = append(options, pq.WithDictionaryPath(leaf.ColumnPath(), true))
		}
	}
	for _, leaves := range leavesByField(s) {
		w.leaves = append(w.leaves, make([]leafBuffer, len(leaves)))
	}
	w.properties = pq.NewWriterProperties(options...)
	return w, nil
}

// Start begins a file, and drops any unfinished one.
func (w *Writer) Start(to io.Writer) (err error) {
	w.sink.Reset(to)
	w.reset()
	w.file, err = file.NewParquetWriterWithError(w.sink, w.root, file.WithWriterProps(w.properties))
	return err
}

func (w *Writer) reset() {
	w.buffered = 0
	for _, leaves := range w.leaves {
		for i := range leaves {
			leaf := &leaves[i]
			leaf.definitions, leaf.repetitions, leaf.fields = leaf.definitions[:0], leaf.repetitions[:0], leaf.fields[:0]
		}
	}
}

// take moves the first field of row into the buffer, unless it is null.
func (b *leafBuffer) take(row []byte) (rest []byte) {
	payload, rest := typed.Cut(row)
	if payload != nil {
		b.fields = append(b.fields, row[:len(row)-len(rest)]...)
	}
	return rest
}

// Add appends a typed row.
func (w *Writer) Add(row []byte) error {
	w.buffered += len(row) + len(w.leaves)
	for field, leaves := range w.leaves {
		if !w.nested[field] {
			leaves[0].definitions = append(leaves[0].definitions, int16(min(row[0], 1)))
			row = leaves[0].take(row)
			continue
		}
		var payload []byte
		payload, row = typed.Cut(row)
		for i := range leaves {
			leaf := &leaves[i]
			count, skip := binary.Uvarint(payload)
			for payload = payload[skip:]; count > 0; count-- {
				leaf.repetitions, leaf.definitions = append(leaf.repetitions, int16(payload[0])), append(leaf.definitions, int16(payload[1]))
				payload = leaf.take(payload[2:])
			}
		}
	}
	if w.buffered >= RowGroupBytes {
		return w.EndGroup()
	}
	return nil
}

// EndGroup writes the rows added since the last row group, if there are any.
func (w *Writer) EndGroup() error {
	if w.buffered == 0 {
		return nil
	}
	return w.writeGroup()
}

func (w *Writer) writeGroup() (err error) {
	defer func() {
		// Arrow panics on some write errors, and the buffer has kept the real one.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("write Parquet: %v", cause)
		}
		if failed := w.sink.Flush(); failed != nil {
			err = failed
		}
	}()
	group, err := w.file.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for _, leaves := range w.leaves {
		for _, leaf := range leaves {
			chunk, err := group.NextColumn()
			if err != nil {
				return err
			}
			if err := w.values[chunk.Type()].write(chunk, leaf.definitions, leaf.repetitions, leaf.fields); err != nil {
				return err
			}
		}
	}
	w.reset()
	return group.Close()
}

// Finish writes the last row group and the footer.
func (w *Writer) Finish() error {
	if err := w.EndGroup(); err != nil {
		return err
	}
	err := w.file.Close()
	if failed := w.sink.Flush(); failed != nil {
		return failed
	}
	return err
}
