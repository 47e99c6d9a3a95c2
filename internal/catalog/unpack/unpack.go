// Package unpack undoes compression and wide text encodings, which it
// recognises by content.
package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"regexp"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"skyshard/internal/catalog/unpack/gunzip"
	"skyshard/internal/fault"
)

// Real catalogues shrink by 3 to 30 times. An archive that grows by more than
// MaxRatio, past the allowance, is taken for a decompression bomb.
const (
	MaxRatio       = 250
	ratioAllowance = 128 << 20
	maxZstdWindow  = 256 << 20
)

// Stream is the content of a file.
type Stream struct {
	*bufio.Reader
	// Compression and Encoding name what was undone, or are empty.
	Compression, Encoding string

	release func()
}

// IsRaw reports whether the content is the file's own bytes.
func (s *Stream) IsRaw() bool { return s.Compression == "" && s.Encoding == "" }

// Close frees the decompressor.
func (s *Stream) Close() { s.release() }

// PeekSize is how far a Stream can look ahead.
const PeekSize = 4096

// Open starts reading a file's content.
func Open(file io.Reader) (*Stream, error) {
	source := &counter{Reader: file}
	s := &Stream{Reader: bufio.NewReaderSize(source, PeekSize), release: func() {}}
	head, err := s.Head()
	if err != nil {
		return nil, err
	}
	s.Compression = compressionOf(head)
	if s.Compression != "" {
		unpacked := &guard{source: source, compression: s.Compression}
		unpacked.content, err = s.decompressor(bufio.NewReaderSize(s.Reader, 256<<10))
		if err != nil {
			return nil, unpacked.explain(err)
		}
		s.Reader = bufio.NewReaderSize(unpacked, PeekSize)
		head, err = s.Head()
		if err != nil {
			s.Close()
			return nil, err
		}
	}
	if name, wide := wideEncodingOf(head); wide != nil {
		s.Encoding, s.Reader = name, bufio.NewReaderSize(wide.NewDecoder().Reader(bufio.NewReaderSize(s.Reader, 256<<10)), PeekSize)
	}
	return s, nil
}

// Head returns the first PeekSize bytes that are still unread, or all of them.
func (s *Stream) Head() ([]byte, error) {
	head, err := s.Peek(PeekSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

var bzip2Magic = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

func compressionOf(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return "gzip"
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		return "zstd"
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		return "xz"
	case bzip2Magic.Match(head):
		return "bzip2"
	}
	return ""
}

func (s *Stream) decompressor(packed *bufio.Reader) (io.Reader, error) {
	switch s.Compression {
	case "gzip":
		return gunzip.NewReader(packed)
	case "bzip2":
		return bzip2.NewReader(packed), nil
	case "xz":
		tail := &xzTail{Reader: packed}
		content, err := xz.NewReader(tail)
		return xzReader{content, tail}, err
	}
	decoder, err := zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	if err == nil {
		s.release = decoder.Close
	}
	return decoder, err
}

func wideEncodingOf(head []byte) (string, encoding.Encoding) {
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), bytes.HasPrefix(head, []byte("\xfe\xff")):
		return "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	// Without a byte-order mark, ASCII in UTF-16 shows as every other byte zero.
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	for side, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		if zeros[side] > len(head)*3/8 && zeros[1-side] <= len(head)/100 {
			return "UTF-16", unicode.UTF16(order, unicode.IgnoreBOM)
		}
	}
	return "", nil
}

// counter notes how much of the file has been read, and any storage error.
type counter struct {
	io.Reader
	bytes int64
	err   error
}

func (c *counter) Read(into []byte) (int, error) {
	n, err := c.Reader.Read(into)
	c.bytes += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		c.err = err
	}
	return n, err
}

// guard turns a decompressor's failures into clear, lasting errors.
type guard struct {
	content     io.Reader
	source      *counter
	compression string
	bytes       int64
	err         error
}

func (g *guard) Read(into []byte) (n int, err error) {
	if g.err != nil {
		return 0, g.err
	}
	n, err = g.content.Read(into)
	g.bytes += int64(n)
	switch {
	case g.bytes > ratioAllowance+MaxRatio*g.source.bytes:
		g.err = fault.Permanentf("the %s data expands more than %d times, as a decompression bomb would; if it is real, decompress it first", g.compression, MaxRatio)
	case err == io.EOF && g.source.err == nil: // only a bare EOF is a clean end
		g.err = io.EOF
	case err != nil:
		g.err = g.explain(err)
	}
	return n, g.err
}

// explain does not wrap its cause, so that no caller takes it for the end of the file.
func (g *guard) explain(err error) error {
	switch {
	case g.source.err != nil:
		return g.source.err
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fault.Permanentf("the zstd data needs a window over the limit of %d MiB; decompress it first", maxZstdWindow>>20)
	}
	return fault.Permanentf("the %s data is truncated or corrupt (%s); fetch the file again", g.compression, err.Error())
}
