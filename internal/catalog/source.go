package catalog

import (
	"bytes"
	"context"
	"errors"
	"io"

	"skyshard/internal/catalog/fits"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/unpack"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// source is an open file whose format is known.
type source struct {
	info   storage.Info
	file   storage.File
	raw    *cursor
	stream *unpack.Stream
	format Format
	// head is the content that has been taken from the stream so far.
	head  []byte
	ended bool
}

func openSource(ctx context.Context, store storage.Store, info storage.Info) (*source, error) {
	file, err := store.Open(ctx, info.Location)
	if err != nil {
		return nil, err
	}
	s := &source{info: info, file: file, raw: &cursor{file: file, size: info.Size}}
	if err := s.identify(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *source) identify() (err error) {
	if s.stream, err = unpack.Open(s.raw); err != nil {
		return err
	}
	head, err := s.stream.Head()
	switch {
	case err != nil:
		return err
	case fits.Is(head):
		s.format = FITS
	case !parquet.Is(head):
		s.format = Text
	case !s.stream.IsRaw():
		return fault.Permanentf("this is a Parquet file inside %s; decompress it first", s.stream.Compression)
	default:
		s.format = Parquet
	}
	return nil
}

func (s *source) close() {
	if s.stream != nil {
		s.stream.Close()
	}
	_ = s.file.Close()
}

// growHead reads on until the head has size bytes or the content ends.
func (s *source) growHead(size int) error {
	if s.ended || len(s.head) >= size {
		return nil
	}
	if s.stream.IsRaw() {
		size = int(min(int64(size), s.info.Size+1))
	}
	head := append(make([]byte, 0, size), s.head...)
	n, err := text.ReadSome(s.stream, head[len(head):size])
	if s.head, s.ended = head[:len(head)+n], errors.Is(err, io.EOF); s.ended {
		return nil
	}
	return err
}

// contentFrom returns the content from an offset, which must lie within the
// head unless the file is raw.
func (s *source) contentFrom(offset int64) io.Reader {
	if offset > int64(len(s.head)) {
		s.raw.offset = offset
		return s.raw
	}
	if s.stream.IsRaw() {
		s.raw.offset = int64(len(s.head))
		return io.MultiReader(bytes.NewReader(s.head[offset:]), s.raw)
	}
	return io.MultiReader(bytes.NewReader(s.head[offset:]), s.stream)
}

// fitsSource seeks over data where it can.
func (s *source) fitsSource() fits.Source {
	if s.stream.IsRaw() {
		s.raw.offset = 0
		return s.raw
	}
	return discarder{s.stream}
}

type discarder struct{ io.Reader }

func (d discarder) Skip(count int64) error {
	_, err := io.CopyN(io.Discard, d.Reader, count)
	return err
}

// cursor reads a file of known size in order.
type cursor struct {
	file         storage.File
	size, offset int64
}

// ErrChanged means that an input is no longer what the run started with.
var ErrChanged = fault.Permanentf("the file changed while the run was using it; run again with --overwrite")

func (c *cursor) Read(into []byte) (int, error) {
	if c.offset >= c.size {
		return 0, io.EOF
	}
	into = into[:min(int64(len(into)), c.size-c.offset)]
	n, err := c.file.ReadAt(into, c.offset)
	if c.offset += int64(n); n == len(into) {
		err = nil
	} else if errors.Is(err, io.EOF) {
		err = ErrChanged
	}
	return n, err
}

func (c *cursor) Skip(count int64) error {
	c.offset += count
	return nil
}
