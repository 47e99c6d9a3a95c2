package fits

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"skyshard/internal/fault"
)

const (
	// maxBufferedBytes is the most that a table with variable-length arrays may
	// take in a compressed file. Its heap follows its rows, so both are held in memory.
	maxBufferedBytes = 256 << 20
	// readAheadBytes is shared among a table's columns of variable-length arrays.
	readAheadBytes = 4 << 20
)

// heapWindow reads one column's arrays. Writers store them in row order, either
// row by row or column by column, so each column reads ahead on its own.
type heapWindow struct {
	heap      *io.SectionReader
	readAhead int64
	start     int64
	data      []byte
}

// array returns the elements that a descriptor points to, if they take at most limit bytes.
func (w *heapWindow) array(f *field, descriptor []byte, limit int) (data []byte, count int, err error) {
	var elements, offset uint64
	switch len(descriptor) {
	case descriptorBytes["P"]:
		elements, offset = uint64(binary.BigEndian.Uint32(descriptor)), uint64(binary.BigEndian.Uint32(descriptor[4:]))
	case descriptorBytes["Q"]:
		elements, offset = binary.BigEndian.Uint64(descriptor), binary.BigEndian.Uint64(descriptor[8:])
	}
	if elements == 0 {
		return nil, 0, nil
	}
	if elements > maxRowBytes || f.bytesOf(int(elements)) > limit {
		return nil, 0, badValueError{fmt.Errorf("an array of %d elements takes the row over %d MiB", elements, maxRowBytes>>20)}
	}
	size := int64(f.bytesOf(int(elements)))
	if offset > maxDataSize || int64(offset)+size > w.heap.Size() {
		return nil, 0, badValueError{fmt.Errorf("its array lies outside the heap of %d bytes", w.heap.Size())}
	}
	data, err = w.read(int64(offset), size)
	return data, int(elements), err
}

func (w *heapWindow) read(offset, size int64) ([]byte, error) {
	end := w.start + int64(len(w.data))
	if offset < w.start || offset+size > end {
		length := size
		// Reading ahead would be wasted on arrays that are out of order.
		if offset >= w.start && offset <= end+w.readAhead {
			length = min(max(size, w.readAhead), w.heap.Size()-offset)
		}
		buffer := slices.Grow(w.data[:0], int(length))[:length]
		n, err := w.heap.ReadAt(buffer, offset)
		w.start, w.data = offset, buffer[:n]
		if int64(n) < size {
			return nil, cutShort(err)
		}
	}
	return w.data[offset-w.start:][:size], nil
}

// openHeap returns the table's heap, and a source at its first row.
func (t *Table) openHeap() (*io.SectionReader, *position, error) {
	source, size := &t.scanner.source, max(t.DataEnd-t.heapStart, 0)
	if t.scanner.file != nil {
		return io.NewSectionReader(t.scanner.file, t.heapStart, size), source, nil
	}
	if t.DataEnd-t.DataStart > maxBufferedBytes {
		return nil, nil, fault.Permanentf("a compressed FITS table with variable-length arrays may take at most %d MiB, and this takes %d; decompress the file first",
			maxBufferedBytes>>20, (t.DataEnd-t.DataStart)>>20)
	}
	content := make([]byte, t.DataEnd-t.DataStart)
	if _, err := io.ReadFull(source, content); err != nil {
		return nil, nil, cutShort(err)
	}
	data := memory{bytes.NewReader(content)}
	return io.NewSectionReader(data, t.heapStart-t.DataStart, size), &position{Source: data, offset: t.DataStart}, nil
}

// memory is a Source that has been read whole.
type memory struct{ *bytes.Reader }

func (m memory) Skip(count int64) error {
	_, err := m.Seek(count, io.SeekCurrent)
	return err
}
