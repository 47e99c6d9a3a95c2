package parquet

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// Writer writes batches of typed rows as zstd Parquet with column statistics,
// and with the columns' meanings in the footer. It can write many files of one
// schema in turn, reusing its buffers.
//
// It encodes pages itself, a column at a time, so it holds no row group in
// memory. Arrow builds the footer.
type Writer struct {
	schema     *schema.Schema
	properties *pq.WriterProperties
	pairs      metadata.KeyValueMetadata
	masker     *masker
	// leavesOf lists the leaves of each stored field.
	leavesOf [][]int

	chunks chunkWriter
	footer *metadata.FileMetaDataBuilder
	groups int
	field  columnar.Vector
	leaves []leafEntries
	hasher columnar.Hasher
}

// NewWriter prepares to write files with these columns, at a zstd level.
func NewWriter(columns []column.Column, level int) (*Writer, error) {
	w := &Writer{masker: newMasker(columns)}
	w.chunks.sink, w.chunks.compressor.level = bufio.NewWriterSize(nil, 64<<10), level
	fields := make(schema.FieldList, len(w.masker.stored))
	var err error
	for i, c := range w.masker.stored {
		if fields[i], err = nodeOf(c); err != nil {
			return nil, fmt.Errorf("column %q: %w", c.Name, err)
		}
	}
	root, err := rootOf(fields)
	if err != nil {
		return nil, err
	}
	w.schema = schema.NewSchema(root)
	w.leavesOf = leavesByField(w.schema)
	properties := []pq.WriterProperty{pq.WithCreatedBy(createdBy), pq.WithCompression(compress.Codecs.Zstd)}
	if columns[0].Hints.Sorted {
		properties = append(properties, pq.WithSortingColumns([]pq.SortingColumn{{ColumnIdx: 0}}))
	}
	w.properties = pq.NewWriterProperties(properties...)
	w.pairs, err = annotate(columns, w.masker, w.schema)
	return w, err
}

// Start begins a file, and drops any unfinished one.
func (w *Writer) Start(to io.Writer) error {
	w.chunks.sink.Reset(to)
	w.footer, w.groups, w.chunks.offset = metadata.NewFileMetadataBuilder(w.schema, w.properties, w.pairs), 0, 0
	return w.chunks.write([]byte(magic))
}

// WriteGroup writes the selected rows, of which there must be some, as a row group.
// It returns their digest.
func (w *Writer) WriteGroup(rows columnar.Selection) (checksum.Digest, error) {
	w.hasher.Start(len(rows.Rows))
	group := w.footer.AppendRowGroup()
	group.SetNumRows(len(rows.Rows))
	for field, origin := range w.masker.origins {
		source := &rows.Vectors[origin.column]
		w.field.Reset(source.Width)
		w.field.Gather(source, rows.Rows)
		if origin.forNull == nil {
			w.hasher.Add(&w.field)
		}
		for _, leaf := range w.split(field, w.masker.derive(field, &w.field)) {
			if err := w.chunks.writeChunk(group.NextColumnChunk(), &leaf); err != nil {
				return 0, err
			}
		}
	}
	w.groups++
	return w.hasher.Sum(), group.Finish(0, int16(min(w.groups-1, math.MaxInt16)))
}

// split returns the entries of each leaf of a field, which last until the next call.
func (w *Writer) split(field int, v *columnar.Vector) []leafEntries {
	if !w.masker.stored[field].Nested {
		count := v.Len
		nulls := v.DropNulls()
		return []leafEntries{{count: count, nulls: nulls, values: *v}}
	}
	w.leaves = columnar.Resized(w.leaves, len(w.leavesOf[field]))
	for i, index := range w.leavesOf[field] {
		leaf := &w.leaves[i]
		leaf.count, leaf.definitions, leaf.repetitions = 0, leaf.definitions[:0], leaf.repetitions[:0]
		leaf.values.Reset(leafTypeOf(w.schema.Column(index)).vectorWidth())
	}
	for row := range v.Len {
		payload := v.Bytes(row)
		for i := range w.leaves {
			payload = w.leaves[i].take(payload)
		}
	}
	return w.leaves
}

// leafEntries is one leaf column of a row group.
type leafEntries struct {
	count int
	// A flat column has nulls, which is empty if there are none. A nested one has levels.
	nulls, definitions, repetitions []byte
	// values leaves out the nulls.
	values columnar.Vector
}

// take adds one row's entries from the front of a nested payload.
func (l *leafEntries) take(payload []byte) (rest []byte) {
	count, skip := binary.Uvarint(payload)
	l.count, rest = l.count+int(count), payload[skip:]
	for ; count > 0; count-- {
		l.repetitions, l.definitions = append(l.repetitions, rest[0]), append(l.definitions, rest[1])
		if payload, rest = typed.Cut(rest[2:]); payload != nil {
			l.values.Append(payload)
		}
	}
	return rest
}

// Finish writes the footer.
func (w *Writer) Finish() error {
	footer, err := w.footer.Finish()
	if err != nil {
		return err
	}
	if err := writeFooter(w.chunks.sink, footer); err != nil {
		return err
	}
	return w.chunks.sink.Flush()
}

func writeFooter(to io.Writer, footer *metadata.FileMetaData) error {
	size, err := footer.WriteTo(to, nil)
	if err == nil {
		_, err = to.Write(append(binary.LittleEndian.AppendUint32(nil, uint32(size)), magic...))
	}
	return err
}
