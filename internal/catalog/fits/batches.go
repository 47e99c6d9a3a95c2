package fits

import (
	"encoding/binary"
	"io"
	"math/bits"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/columnar"
)

// BatchReader implements format.BatchReader for a binary table. It reads a
// block of rows that fits the processor's cache, and takes each column out of it.
type BatchReader struct {
	// rows decodes the fields that have no loop of their own.
	rows         *Reader
	file         io.ReaderAt
	block, field []byte
	// heapBytes is how much of the heap each row of the block has used.
	heapBytes []int
}

const blockBytes = 256 << 10

// Batches is Read in columns, for a binary table in a file that can be read at any offset.
func (t *Table) Batches(file io.ReaderAt, start, end int64, needed []bool) (*BatchReader, error) {
	rows, err := t.Read(start, end, needed)
	return &BatchReader{rows: rows, file: file}, err
}

// Len implements format.BatchReader.
func (r *BatchReader) Len() int64 { return r.rows.stop - r.rows.first }

// NullShares implements format.BatchReader. A header says nothing of them.
func (r *BatchReader) NullShares(int64) ([]float64, int64) { return nil, r.Len() }

// PageBytes implements format.BatchReader. There are no pages.
func (*BatchReader) PageBytes([]int, int64) ([]int64, error) { return nil, nil }

// Free implements format.BatchReader.
func (*BatchReader) Free() {}

// Read implements format.BatchReader.
func (r *BatchReader) Read(first int64, count int, into []*columnar.Vector) error {
	t := r.rows.table
	stride := int(t.RowBytes)
	for row := r.rows.first + first; count > 0; {
		// Very wide rows still come several at a time, or each column's loop would be for one.
		rows := min(count, max(blockBytes/stride, min(64, maxRowBytes/stride)))
		r.block = columnar.Resized(r.block[:0], rows*stride)
		if n, err := r.file.ReadAt(r.block, t.DataStart+row*t.RowBytes); n < len(r.block) {
			return cutShort(err)
		}
		r.heapBytes = columnar.Resized(r.heapBytes, rows)
		clear(r.heapBytes)
		for i, v := range into {
			c := r.rows.columns[i]
			if v == nil || c.Mask == nil && c.Data.transpose(v, r.block, stride) {
				continue
			}
			if err := r.takeFields(v, c, row); err != nil {
				return err
			}
		}
		row, count = row+int64(rows), count-rows
	}
	return nil
}

func (r *BatchReader) takeFields(into *columnar.Vector, c columnDecoder, first int64) (err error) {
	stride := int(r.rows.table.RowBytes)
	for i, used := range r.heapBytes {
		r.rows.raw, r.rows.current, r.rows.heapBytes = r.block[i*stride:][:stride], first+int64(i), used
		if r.field, err = r.rows.appendColumn(r.field[:0], c); err != nil {
			return err
		}
		if err := into.CheckRoom(len(r.field)); err != nil {
			return err
		}
		typed.AddField(into, r.field)
		r.heapBytes[i] = r.rows.heapBytes
	}
	return nil
}

// transpose adds the field of each row of a block to a vector, unless it is of a rare kind.
func (f *field) transpose(into *columnar.Vector, block []byte, stride int) (done bool) {
	if f.isList || f.inHeap || f.scaled || f.flipped || f.code == 'X' || f.width == 0 {
		return false
	}
	count, data := len(block)/stride, block[f.offset:]
	switch f.code {
	case 'D', 'K':
		values := columnar.As[uint64](into.Extend(count))
		for i := range values {
			values[i] = bits.ReverseBytes64(binary.LittleEndian.Uint64(data[i*stride:]))
		}
	case 'E', 'J':
		values := columnar.As[uint32](into.Extend(count))
		for i := range values {
			values[i] = binary.BigEndian.Uint32(data[i*stride:])
		}
	case 'I':
		values := columnar.As[int32](into.Extend(count))
		for i := range values {
			values[i] = int32(int16(binary.BigEndian.Uint16(data[i*stride:])))
		}
	case 'B':
		values := columnar.As[int32](into.Extend(count))
		for i := range values {
			values[i] = int32(data[i*stride])
		}
	case 'L':
		transposeLogicals(into, data, count, stride)
	default:
		ends := into.ExtendVariable(count)
		for i := range ends {
			into.Data = append(into.Data, stringOf(data[i*stride:][:f.count])...)
			ends[i] = uint32(len(into.Data))
		}
	}
	switch {
	case f.null == nil:
	case into.Width == 8:
		markNulls(into, columnar.As[int64](into.Data), count, *f.null)
	default:
		markNulls(into, columnar.As[int32](into.Data), count, int32(*f.null))
	}
	return true
}

func transposeLogicals(into *columnar.Vector, data []byte, count, stride int) {
	values := into.Extend(count)
	for i := range values {
		var truth byte
		letter := data[i*stride]
		if letter == 'T' {
			truth = 1
		}
		values[i] = truth
		if letter-truth*('T'-'F') != 'F' {
			into.LastNulls(count)[i] = 1
		}
	}
}

// markNulls makes nulls of the last values that are TNULL.
func markNulls[T int32 | int64](into *columnar.Vector, values []T, count int, null T) {
	values = values[len(values)-count:]
	nulls := into.LastNulls(count)
	for i, value := range values {
		if value == null {
			values[i], nulls[i] = 0, 1
		}
	}
}
