package storage

import (
	"errors"
	"fmt"
	"io"
)

// StreamFile is a File for a store that serves a stream of any byte range. A
// lone read asks for just its own bytes. Reads that follow one another share
// one stream to the end of the file.
type StreamFile struct {
	Length    int64
	OpenRange func(start, end int64) (io.ReadCloser, error)

	stream      io.ReadCloser
	offset, end int64
}

// Size implements File.
func (f *StreamFile) Size() int64 { return f.Length }

// ReadAt implements io.ReaderAt.
func (f *StreamFile) ReadAt(into []byte, offset int64) (int, error) {
	want := int(min(int64(len(into)), f.Length-offset))
	if want <= 0 {
		return 0, io.EOF
	}
	if end := offset + int64(want); f.stream == nil || f.offset != offset || end > f.end {
		if f.stream != nil && f.offset == offset {
			end = f.Length
		}
		_ = f.Close()
		stream, err := f.OpenRange(offset, end)
		if err != nil {
			return 0, err
		}
		f.stream, f.offset, f.end = stream, offset, end
	}
	n, err := io.ReadFull(f.stream, into[:want])
	f.offset += int64(n)
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		// Not wrapped: a dropped connection must not pass for the end of the file.
		err = fmt.Errorf("the connection ended at byte %d of %d", f.offset, f.Length)
	case err == nil && n < len(into):
		err = io.EOF
	}
	if err != nil {
		_ = f.Close()
	}
	return n, err
}

// Close implements io.Closer.
func (f *StreamFile) Close() error {
	stream := f.stream
	if stream == nil {
		return nil
	}
	f.stream = nil
	return stream.Close()
}
