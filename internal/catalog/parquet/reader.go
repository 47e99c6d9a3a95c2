package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Reader implements column.Reader, giving rows in the typed encoding.
type Reader struct {
	// Columns describes the file's table.
	Columns []column.Column

	source     *watched
	file       *file.Reader
	properties *pq.ReaderProperties
	groups     []int
	needed     []bool
	// cursors has, for each field, a cursor for each of its leaves.
	cursors        [][]cursor
	rowsLeft, next int64
	place          column.Place
	row, scratch   []byte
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
		if w.err != nil {
			err = w.err
		} else if err != nil && fault.KindOf(err) == fault.Transient {
			err = fault.Permanentf("the Parquet file is cut short, corrupt or encrypted (%s)", err.Error())
		}
	}()
	return step()
}

// NewReader reads the row groups that start from offset start up to end.
// Columns that are not needed come as nulls; nil needs them all.
func NewReader(content io.ReaderAt, size, start, end int64, needed []bool) (*Reader, error) {
	r := &Reader{source: &watched{ReaderAt: content}, properties: pq.NewReaderProperties(nil), needed: needed}
	return r, r.source.guard(func() (err error) {
		if r.file, err = file.NewParquetReader(io.NewSectionReader(r.source, 0, size), file.WithReadProps(r.properties)); err != nil {
			return err
		}
		if r.Columns, err = columnsOf(r.file.MetaData().Schema); err != nil {
			return err
		}
		offset := int64(0)
		for group := range r.file.NumRowGroups() {
			chunk, err := r.file.MetaData().RowGroup(group).ColumnChunk(0)
			if err != nil {
				return err
			}
			if chunk.FilePath() != "" {
				return fault.Permanentf("this is a Parquet summary file, whose rows are in other files; give those")
			}
			// Kept rising and inside the file, so that ranges see each group once, in order.
			if offset = min(max(offset, chunk.DataPageOffset()), size-1); offset >= start && offset < end {
				r.groups = append(r.groups, group)
			}
		}
		return nil
	})
}

// Place implements column.Reader. Parquet rows have no byte offset.
func (r *Reader) Place() column.Place { return r.place }

// Next implements column.Reader.
func (r *Reader) Next() ([]byte, error) {
	r.place.Line = r.next
	for r.rowsLeft <= 0 {
		if len(r.groups) == 0 {
			return nil, io.EOF
		}
		if err := r.source.guard(r.openGroup); err != nil {
			return nil, err
		}
	}
	r.rowsLeft--
	r.next++
	err := r.source.guard(r.assemble)
	return r.row, err
}

func (r *Reader) openGroup() error {
	// Whole column chunks are the cheapest to fetch, unless they would not fit in memory.
	const wholeGroupLimit = 256 << 20
	group, s := r.file.RowGroup(r.groups[0]), r.file.MetaData().Schema
	r.properties.BufferedStreamEnabled = group.ByteSize() > wholeGroupLimit
	r.properties.BufferSize = min(4<<20, int64(wholeGroupLimit/s.NumColumns()))
	r.groups, r.rowsLeft = r.groups[1:], group.NumRows()
	if r.cursors == nil {
		r.cursors = make([][]cursor, len(r.Columns))
	}
	for field, leaves := range leavesByField(s) {
		if r.rowsLeft == 0 || r.needed != nil && !r.needed[field] {
			continue
		}
		if r.cursors[field] == nil {
			r.cursors[field] = make([]cursor, len(leaves))
		}
		for i, leaf := range leaves {
			chunk, err := group.Column(leaf)
			if err != nil {
				return err
			}
			r.cursors[field][i].open(chunk)
		}
	}
	return nil
}

func (r *Reader) assemble() (err error) {
	r.row = r.row[:0]
	for field, cursors := range r.cursors {
		switch {
		case cursors == nil:
			r.row = typed.AppendNull(r.row)
		case !r.Columns[field].Nested:
			if err := cursors[0].need(); err != nil {
				return err
			}
			r.row = cursors[0].take(r.row)
		default:
			var payload []byte
			for i := range cursors {
				if payload, err = r.appendEntries(payload, &cursors[i]); err != nil {
					return err
				}
			}
			r.row = typed.AppendBytes(r.row, payload)
		}
	}
	return nil
}

// appendEntries takes one row's entries from a nested leaf.
func (r *Reader) appendEntries(to []byte, c *cursor) ([]byte, error) {
	if err := c.need(); err != nil {
		return nil, err
	}
	count := uint64(0)
	for r.scratch = r.scratch[:0]; count == 0 || c.at < c.levels && c.repetitions[c.at] > 0; count++ {
		r.scratch = c.take(append(r.scratch, byte(c.repetitions[c.at]), byte(c.definitions[c.at])))
		if err := c.refill(); err != nil {
			return nil, err
		}
	}
	return append(binary.AppendUvarint(to, count), r.scratch...), nil
}

// cursor walks the entries of one leaf column, a batch at a time.
type cursor struct {
	chunk                    file.ColumnChunkReader
	values                   values
	valueLevel               int16
	definitions, repetitions []int16
	at, levels               int
	buffer, fields           []byte
}

func (c *cursor) open(chunk file.ColumnChunkReader) {
	const batchSize = 512
	if c.chunk == nil {
		c.values, c.valueLevel = valuesOf(chunk.Type()), chunk.Descriptor().MaxDefinitionLevel()
		c.definitions, c.repetitions = make([]int16, batchSize), make([]int16, batchSize)
	}
	c.chunk, c.at, c.levels = chunk, 0, 0
}

func (c *cursor) refill() (err error) {
	if c.at < c.levels {
		return nil
	}
	if !c.chunk.HasNext() {
		return c.chunk.Err()
	}
	c.levels, c.buffer, err = c.values.read(c.chunk, c.definitions, c.repetitions, c.buffer[:0])
	c.at, c.fields = 0, c.buffer
	return err
}

func (c *cursor) need() error {
	if c.at < c.levels {
		return nil
	}
	if err := c.refill(); err != nil || c.at < c.levels {
		return err
	}
	return fmt.Errorf("column %s has too few values", c.chunk.Descriptor().Path())
}

// take appends the next entry's field.
func (c *cursor) take(to []byte) []byte {
	if c.at++; c.definitions[c.at-1] < c.valueLevel {
		return typed.AppendNull(to)
	}
	_, rest := typed.Cut(c.fields)
	to, c.fields = append(to, c.fields[:len(c.fields)-len(rest)]...), rest
	return to
}
