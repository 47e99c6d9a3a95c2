package parquet

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// Sizes in bytes of typed rows. A batch stays in the processor's cache until
// Arrow has encoded it; a row group is held in memory, compressed.
const (
	batchBytes    = 256 << 10
	rowGroupBytes = 64 << 20
	// pagesBytes is for the open pages of all the columns together.
	pagesBytes = 16 << 20
)

// Writer writes typed rows as zstd Parquet with column statistics, and with
// the columns' meanings in the footer. It can write many files of one schema
// in turn, reusing its buffers.
type Writer struct {
	root       *schema.GroupNode
	properties *pq.WriterProperties
	footer     metadata.KeyValueMetadata
	masker     *masker
	// leaves has, for each field, a buffer for each of its leaves.
	leaves [][]leafBuffer
	nested []bool
	values map[pq.Type]values

	sink             *bufio.Writer
	file             *file.Writer
	group            file.BufferedRowGroupWriter
	inBatch, inGroup int
}

type leafBuffer struct {
	definitions, repetitions []int16
	fields                   []byte
}

// NewWriter prepares to write files with these columns, at a zstd level.
func NewWriter(columns []column.Column, level int) (*Writer, error) {
	w := &Writer{masker: newMasker(columns), values: map[pq.Type]values{}, sink: bufio.NewWriterSize(nil, 1<<20)}
	fields := make(schema.FieldList, len(w.masker.stored))
	var err error
	for i, c := range w.masker.stored {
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
	options = append(options, pq.WithDataPageSize(int64(min(1<<20, max(64<<10, pagesBytes/s.NumColumns())))))
	for _, leaf := range s.Columns() {
		// Measurements seldom repeat, so only strings are worth a dictionary.
		w.values[leaf.PhysicalType()] = valuesOf(leaf.PhysicalType())
		if leaf.PhysicalType() == pq.Types.ByteArray {
			options = append(options, pq.WithDictionaryPath(leaf.ColumnPath(), true))
		}
	}
	for _, leaves := range leavesByField(s) {
		w.leaves = append(w.leaves, make([]leafBuffer, len(leaves)))
	}
	w.properties = pq.NewWriterProperties(options...)
	w.footer, err = annotate(columns, w.masker, s)
	return w, err
}

// Start begins a file, and drops any unfinished one.
func (w *Writer) Start(to io.Writer) (err error) {
	w.sink.Reset(to)
	w.group, w.inGroup = nil, 0
	w.reset()
	w.file, err = file.NewParquetWriterWithError(w.sink, w.root, file.WithWriterProps(w.properties), file.WithWriteMetadata(w.footer))
	return err
}

func (w *Writer) reset() {
	w.inBatch = 0
	for _, leaves := range w.leaves {
		for i := range leaves {
			leaf := &leaves[i]
			leaf.definitions, leaf.repetitions, leaf.fields = leaf.definitions[:0], leaf.repetitions[:0], leaf.fields[:0]
		}
	}
}

// take moves the first field of row into the buffer, unless it is null.
func (b *leafBuffer) take(row []byte) (rest []byte) {
	if row[0] == typed.EightBytes { // the commonest field, copied with no call
		b.fields = binary.LittleEndian.AppendUint64(append(b.fields, typed.EightBytes), binary.LittleEndian.Uint64(row[1:]))
		return row[9:]
	}
	payload, rest := typed.Cut(row)
	if payload != nil {
		b.fields = append(b.fields, row[:len(row)-len(rest)]...)
	}
	return rest
}

// Add appends a typed row.
func (w *Writer) Add(row []byte) error {
	row = w.masker.expand(row)
	w.inBatch += len(row) + len(w.leaves)
	for field, leaves := range w.leaves {
		if !w.nested[field] {
			leaf := &leaves[0]
			leaf.definitions = append(leaf.definitions, int16(min(row[0], 1)))
			if row[0] == 0 {
				row = row[1:]
			} else {
				row = leaf.take(row)
			}
			continue
		}
		var payload []byte
		payload, row = typed.Cut(row)
		for i := range leaves {
			leaf := &leaves[i]
			count, skip := binary.Uvarint(payload)
			payload = payload[skip:]
			for ; count > 0; count-- {
				leaf.repetitions, leaf.definitions = append(leaf.repetitions, int16(payload[0])), append(leaf.definitions, int16(payload[1]))
				payload = leaf.take(payload[2:])
			}
		}
	}
	switch {
	case w.inGroup+w.inBatch >= rowGroupBytes:
		return w.EndGroup()
	case w.inBatch >= batchBytes:
		return w.encodeBatch()
	}
	return nil
}

func (w *Writer) encodeBatch() (err error) {
	if w.group == nil {
		if w.group, err = w.file.AppendBufferedRowGroupChecked(); err != nil {
			return err
		}
	}
	index := 0
	for _, leaves := range w.leaves {
		for _, leaf := range leaves {
			chunk, err := w.group.Column(index)
			if err != nil {
				return err
			}
			if err := w.values[chunk.Type()].write(chunk, leaf.definitions, leaf.repetitions, leaf.fields); err != nil {
				return err
			}
			index++
		}
	}
	w.inGroup += w.inBatch
	w.reset()
	return nil
}

// EndGroup writes the rows added since the last row group, if there are any.
func (w *Writer) EndGroup() (err error) {
	defer func() {
		// Arrow panics on some write errors, and the buffer has kept the real one.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("write Parquet: %v", cause)
		}
		if failed := w.sink.Flush(); failed != nil {
			err = failed
		}
	}()
	if w.inBatch > 0 {
		err = w.encodeBatch()
	}
	if err == nil && w.group != nil {
		err = w.group.Close()
	}
	w.group, w.inGroup = nil, 0
	return err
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
