package format

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/catalog/unpack"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// File is an open input. Its content is what is left once compression and wide
// text encodings are undone. It is not safe for concurrent use.
type File struct {
	storage.Info

	ctx    context.Context
	store  storage.Store
	stored storage.File
	cursor *cursor
	stream *unpack.Stream
	head   []byte
	// prefix is the content that Prefix has taken from the stream, and whole means that there is no more.
	prefix []byte
	whole  bool
	// isSection means that the content is part of another File's.
	isSection bool
	warnings  *[]string
	// rowWarnings is shared with sections, as warnings is.
	rowWarnings *[]string
	companions  []string
}

// Open opens a listed file. The caller must close it.
func Open(ctx context.Context, store storage.Store, info storage.Info) (*File, error) {
	stored, err := storage.OpenListed(ctx, store, info)
	if err != nil {
		return nil, err
	}
	f := &File{Info: info, ctx: ctx, store: store, stored: stored, cursor: &cursor{file: stored, size: info.Size}, warnings: new([]string), rowWarnings: new([]string)}
	f.stream, err = unpack.Open(f.cursor)
	if err != nil {
		_ = stored.Close()
		return nil, err
	}
	head, err := f.stream.Head()
	if err != nil {
		f.Close()
		return nil, err
	}
	f.head = bytes.Clone(head)
	return f, nil
}

// OpenCompanion opens another file in the same run, such as a ReadMe. The
// caller must close it. The error wraps fs.ErrNotExist if there is none.
func (f *File) OpenCompanion(location string) (*File, error) {
	info, err := f.store.Stat(f.ctx, location)
	if err != nil {
		return nil, err
	}
	f.companions = append(f.companions, location)
	return Open(f.ctx, f.store, info)
}

// Companions lists the files that OpenCompanion has found.
func (f *File) Companions() []string { return f.companions }

// Section returns a part of the content, such as one table of several, as a
// file that is not seekable. It shares f's warnings, and must not be closed.
func (f *File) Section(content io.Reader) (*File, error) {
	section := *f
	section.stream = &unpack.Stream{Reader: bufio.NewReaderSize(content, unpack.PeekSize)}
	section.prefix, section.whole, section.isSection = nil, false, true
	head, err := section.stream.Head()
	section.head = bytes.Clone(head)
	return &section, err
}

// Close releases the file.
func (f *File) Close() {
	f.stream.Close()
	_ = f.stored.Close()
}

// Head returns the first unpack.PeekSize bytes of the content, or all of it.
func (f *File) Head() []byte { return f.head }

// Seekable reports whether the content is the file's own bytes, and so can be read from any offset.
func (f *File) Seekable() bool { return f.stream.IsRaw() && !f.isSection }

// Compression names the file's compression, or is empty.
func (f *File) Compression() string { return f.stream.Compression }

// ReadAt reads the file as it is stored.
func (f *File) ReadAt(into []byte, offset int64) (int, error) { return f.stored.ReadAt(into, offset) }

// Consumed is how far into the file, as stored, the reading has got.
func (f *File) Consumed() int64 { return f.cursor.offset }

// Warnf tells the user something about this file, whose name the caller adds.
// Only a file's first range is heard, so that each warning is given once.
func (f *File) Warnf(message string, args ...any) {
	*f.warnings = append(*f.warnings, fmt.Sprintf(message, args...))
}

// Warnings returns what Warnf was told.
func (f *File) Warnings() []string { return *f.warnings }

// WarnOfRows is Warnf for what only some rows show, so it is heard in any range.
// The message must not depend on the row, because equal ones are given once.
func (f *File) WarnOfRows(message string) { *f.rowWarnings = append(*f.rowWarnings, message) }

// RowWarnings returns what WarnOfRows was told.
func (f *File) RowWarnings() []string { return *f.rowWarnings }

// Prefix returns at least size bytes from the start of the content, or else
// all of it, and then whole is set. It must not be called after From.
func (f *File) Prefix(size int) (prefix []byte, whole bool, err error) {
	if f.whole || len(f.prefix) >= size {
		return f.prefix, f.whole, nil
	}
	if f.Seekable() {
		size = int(min(int64(size), f.Size+1))
	}
	grown := append(make([]byte, 0, size), f.prefix...)
	for len(grown) < size && err == nil {
		var n int
		n, err = f.stream.Read(grown[len(grown):size])
		grown = grown[:len(grown)+n]
	}
	f.prefix, f.whole = grown, errors.Is(err, io.EOF)
	if f.whole {
		err = nil
	}
	return f.prefix, f.whole, err
}

// Content reads a file's content in order.
type Content interface {
	io.Reader
	// Skip passes over bytes, without reading them if the file is seekable.
	Skip(count int64) error
}

// From returns the content from an offset, and ends the use of any earlier
// Content. Unless the file is seekable, it may be called only once, with an
// offset inside what Prefix has returned.
func (f *File) From(offset int64) Content {
	if !f.Seekable() {
		return sequential{io.MultiReader(bytes.NewReader(f.prefix[offset:]), f.stream)}
	}
	buffered := f.prefix[min(offset, int64(len(f.prefix))):]
	f.cursor.offset = offset + int64(len(buffered))
	return &seekable{buffered, f.cursor}
}

// Drain reads a compressed file to its end, where its checksum is.
func (f *File) Drain() error {
	if f.Seekable() {
		return nil
	}
	_, err := io.Copy(io.Discard, f.stream)
	return err
}

type sequential struct{ io.Reader }

func (s sequential) Skip(count int64) error {
	_, err := io.CopyN(io.Discard, s.Reader, count)
	return err
}

// seekable gives the bytes that are already in memory, and then the rest of the file.
type seekable struct {
	buffered []byte
	rest     *cursor
}

func (s *seekable) Read(into []byte) (int, error) {
	if len(s.buffered) == 0 {
		return s.rest.Read(into)
	}
	n := copy(into, s.buffered)
	s.buffered = s.buffered[n:]
	return n, nil
}

func (s *seekable) Skip(count int64) error {
	inMemory := min(count, int64(len(s.buffered)))
	s.buffered = s.buffered[inMemory:]
	s.rest.offset += count - inMemory
	return nil
}

// cursor reads a file of known size in order.
type cursor struct {
	file         storage.File
	size, offset int64
}

// ErrChanged means that an input is no longer what the run started with.
var ErrChanged = fault.Mark(fault.InputChanged, errors.New("the file changed while the run was using it"))

func (c *cursor) Read(into []byte) (int, error) {
	if c.offset >= c.size {
		return 0, io.EOF
	}
	into = into[:min(int64(len(into)), c.size-c.offset)]
	n, err := c.file.ReadAt(into, c.offset)
	c.offset += int64(n)
	switch {
	case n == len(into):
		return n, nil
	case errors.Is(err, io.EOF):
		return n, ErrChanged
	}
	return n, err
}
