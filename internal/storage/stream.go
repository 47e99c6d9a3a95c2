package storage

import (
	"errors"
	"fmt"
	"io"

	"skyshard/internal/fault"
)

// ErrRewritten means that a read could not be resumed, because the file is no
// longer the one that was opened. It is transient: the file can be read afresh.
var ErrRewritten = errors.New("the file changed while it was being read")

// maxEmptyStreams is how many streams in a row may break without giving a byte.
const maxEmptyStreams = 3

// StreamFile is a File for a store that serves a stream of any byte range. A
// lone read asks for just its own bytes. Reads that follow one another share
// one stream to the end of the file.
//
// A stream that breaks is opened again where it stopped. Two versions of a file
// must not be joined so: ObjectStore sees to that for objects, and on any other
// store OpenRange must keep to the version that was opened.
type StreamFile struct {
	Length int64
	// Version is the object's when it was opened. If it is left empty,
	// ObjectStore spends a request on it.
	Version   string
	OpenRange func(start, end int64) (io.ReadCloser, error)

	// stat describes the object as it is now. Only ObjectStore sets it.
	stat        func() (Info, error)
	stream      io.ReadCloser
	offset, end int64
	// broken holds from when a stream breaks until another is of the same version.
	broken bool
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
		f.offset, f.end = offset, end
	}
	n, err := f.fill(into[:want])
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

// fill reads from f.offset on, through as many streams as it takes.
func (f *StreamFile) fill(into []byte) (filled int, _ error) {
	for emptyStreams := 0; ; {
		if f.stream == nil {
			if err := f.open(); err != nil {
				return filled, err
			}
		}
		n, err := io.ReadFull(f.stream, into[filled:])
		filled += n
		f.offset += int64(n)
		if err == nil {
			return filled, nil
		}
		_ = f.Close()
		f.broken = true
		emptyStreams++
		if n > 0 {
			emptyStreams = 0
		}
		if emptyStreams == maxEmptyStreams || fault.KindOf(err) != fault.Transient {
			return filled, err
		}
	}
}

// open starts a stream at f.offset.
func (f *StreamFile) open() error {
	stream, err := f.OpenRange(f.offset, f.end)
	if err == nil {
		f.stream = stream
	}
	// Asked before the stream is open, the version could be out of date by then.
	// A file that has shrunk also explains why its range was refused.
	if f.broken && f.stat != nil {
		if err := f.checkVersion(); err != nil {
			return err
		}
	}
	f.broken = f.broken && err != nil
	return err
}

func (f *StreamFile) checkVersion() error {
	now, err := f.stat()
	switch {
	case err != nil:
		return err
	case now.Version != f.Version || now.Size != f.Length:
		return fmt.Errorf("%s: %w", now.Location, ErrRewritten)
	case f.Version == "":
		return fmt.Errorf("%s: the connection ended at byte %d of %d, and the store gives no version to resume by", now.Location, f.offset, f.Length)
	}
	return nil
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
