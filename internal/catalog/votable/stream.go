package votable

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"

	"skyshard/internal/catalog/unpack"
	"skyshard/internal/fault"
)

// base64Text reads the bytes that a STREAM element spells, and then its end tag.
type base64Text struct {
	xml *markup
	// letters have been read but not decoded, and decoded not yet handed on.
	letters, decoded []byte
	handed           int
	inCDATA, ended   bool
}

// Read implements io.Reader.
func (s *base64Text) Read(into []byte) (int, error) {
	for s.handed == len(s.decoded) {
		if s.ended {
			return 0, io.EOF
		}
		if err := s.gather(); err != nil {
			return 0, err
		}
		if err := s.decode(); err != nil {
			return 0, err
		}
	}
	n := copy(into, s.decoded[s.handed:])
	s.handed += n
	return n, nil
}

// gather reads a run of letters, or one token of markup.
func (s *base64Text) gather() error {
	m := s.xml
	if m.isEmpty {
		return s.readMarkup()
	}
	text := m.peek(1)
	if len(text) == 0 {
		return m.failure()
	}
	text = text[:min(len(text), 16<<10)]
	for _, special := range []byte("<&]") {
		text, _, _ = bytes.Cut(text, []byte{special})
	}
	m.at += len(text)
	switch {
	case len(text) > 0:
		s.addLetters(text)
	case s.inCDATA && m.skip("]]>"):
		s.inCDATA = false
	case !s.inCDATA && m.skip("<![CDATA["):
		s.inCDATA = true
	case m.skip("&#13;"), m.skip("&#10;"), m.skip("&#xD;"), m.skip("&#xd;"), m.skip("&#xA;"), m.skip("&#xa;"):
	case !s.inCDATA && m.peek(1)[0] == '<':
		return s.readMarkup()
	default:
		return m.explain("the STREAM is not base64")
	}
	return nil
}

func (s *base64Text) addLetters(text []byte) {
	if bytes.IndexByte(text, ' ') < 0 && bytes.IndexByte(text, '\t') < 0 && bytes.IndexByte(text, '\r') < 0 {
		for line := range bytes.SplitSeq(text, []byte{'\n'}) {
			s.letters = append(s.letters, line...)
		}
		return
	}
	for _, c := range text {
		if !isSpace(c) {
			s.letters = append(s.letters, c)
		}
	}
}

// readMarkup reads a comment or the end tag.
func (s *base64Text) readMarkup() error {
	depth := len(s.xml.open)
	if _, err := s.xml.next(); err != nil {
		return err
	}
	if len(s.xml.open) > depth {
		return s.xml.malformed("<%.40s> is inside a STREAM", s.xml.parent(0))
	}
	s.ended = len(s.xml.open) < depth
	for s.ended && len(s.letters)%4 != 0 {
		s.letters = append(s.letters, '=')
	}
	return nil
}

// decode takes whole groups of four letters. A stream may be written in several blocks, each padded.
func (s *base64Text) decode() (err error) {
	s.decoded, s.handed = s.decoded[:0], 0
	rest := s.letters
	for len(rest) >= 4 {
		size := len(rest) &^ 3
		if padding := bytes.IndexByte(rest[:size], '='); padding >= 0 {
			size = padding&^3 + 4
		}
		s.decoded, err = base64.StdEncoding.AppendDecode(s.decoded, rest[:size])
		if err != nil {
			return s.xml.malformed("the STREAM is not base64")
		}
		rest = rest[size:]
	}
	s.letters = append(s.letters[:0], rest...)
	return nil
}

// openStream returns the bytes of the rows in the STREAM that has just started.
func openStream(m *markup) *buffer {
	stream := &buffer{source: &base64Text{xml: m}}
	const gzipMagic = "\x1f\x8b\x08"
	if bytes.HasPrefix(stream.peek(len(gzipMagic)), []byte(gzipMagic)) {
		return &buffer{source: &inflated{packed: stream}}
	}
	return stream
}

// inflated reads a stream that was compressed before it was spelled in base64.
type inflated struct {
	packed  *buffer
	content *gzip.Reader
	bytes   int64
}

// Read implements io.Reader.
func (z *inflated) Read(into []byte) (n int, err error) {
	if z.content == nil {
		z.content, err = gzip.NewReader(z.packed)
	}
	if err == nil {
		n, err = z.content.Read(into)
	}
	z.bytes += int64(n)
	switch {
	case z.bytes > MaxRowBytes+unpack.MaxRatio*z.packed.offset():
		return 0, fault.Permanentf("the VOTable's gzip STREAM expands more than %d times, as a decompression bomb would", unpack.MaxRatio)
	case err == nil, err == io.EOF: //nolint:errorlint // only a bare EOF is a clean end
		return n, err
	case z.packed.err != nil && !errors.Is(z.packed.err, io.EOF):
		return 0, z.packed.err
	}
	return 0, fault.Permanentf("the VOTable's gzip STREAM is truncated or corrupt (%s); fetch the file again", err.Error())
}
