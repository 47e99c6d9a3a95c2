package fits

import (
	"errors"
	"io"
	"strings"
)

// Source is the content of a file, with a way to pass over data.
type Source interface {
	io.Reader
	Skip(count int64) error
}

// The two kinds of table in a FITS_LDAC catalogue. Each image has a pair: its
// header, stored as a table of one row, and then its objects.
const (
	ldacHeader  = "LDAC_IMHEAD"
	ldacObjects = "LDAC_OBJECTS"
)

// Scanner finds the tables of a file, in order.
type Scanner struct {
	source position
	file   io.ReaderAt
	// hdu is the number of the next HDU, and dataEnd is where the data before it ends.
	hdu     int
	dataEnd int64
	// image is the header of the image that the next LDAC_OBJECTS describes.
	primary, image *header
}

// position is a Source that knows its offset.
type position struct {
	Source
	offset int64
	// failed means that an error came from storage or decompression, and not from the content.
	failed bool
}

func (p *position) Read(into []byte) (int, error) {
	n, err := p.Source.Read(into)
	p.offset += int64(n)
	p.failed = p.failed || err != nil && !errors.Is(err, io.EOF)
	return n, err
}

func (p *position) skipTo(offset int64) error {
	count := offset - p.offset
	p.offset = offset
	err := p.Skip(count)
	p.failed = p.failed || err != nil && !errors.Is(err, io.EOF)
	return err
}

// NewScanner starts at a file's first byte. The file is the same content for
// reading at any offset, or nil if it is compressed.
func NewScanner(source Source, file io.ReaderAt) *Scanner {
	return &Scanner{source: position{Source: source}, file: file}
}

// Next returns the next table, or io.EOF after the last. It ends the reading of
// the table before. Images and LDAC_IMHEAD tables are passed over.
func (s *Scanner) Next() (*Table, error) {
	awaitsObjects := false
	for {
		h, err := s.nextHeader()
		if awaitsObjects {
			err = cutShort(err)
		}
		if err != nil {
			return nil, err
		}
		kind, name := h.values["XTENSION"], h.values["EXTNAME"]
		isTable := kind == "TABLE" || (kind == "BINTABLE" || kind == "A3DTABLE") && h.values["ZIMAGE"] != "T"
		switch {
		case isTable && strings.EqualFold(name, ldacHeader):
			awaitsObjects = true
			if err := s.readImageHeader(); err != nil {
				return nil, err
			}
		case isTable:
			t := &Table{Name: name, HDU: s.hdu - 1, LDAC: strings.EqualFold(name, ldacObjects), DataStart: s.source.offset, DataEnd: s.dataEnd, scanner: s}
			t.Err = t.describe(h)
			return t, nil
		}
	}
}

func (s *Scanner) nextHeader() (*header, error) {
	if err := s.source.skipTo(s.dataEnd); err != nil {
		return nil, cutShort(err)
	}
	// A file may lack the padding of its last HDU.
	if err := s.source.skipTo((s.dataEnd + blockSize - 1) / blockSize * blockSize); err != nil {
		return nil, err
	}
	h, err := readHeader(&s.source)
	if err != nil {
		return nil, err
	}
	size, err := h.dataSize()
	if err != nil {
		return nil, err
	}
	if s.source.offset > maxDataSize {
		return nil, ErrTruncated
	}
	if s.hdu == 0 {
		s.primary = h
	}
	s.hdu++
	s.dataEnd = s.source.offset + size
	return h, nil
}

func (s *Scanner) readImageHeader() error {
	cards, err := io.ReadAll(io.LimitReader(&s.source, min(s.dataEnd-s.source.offset, maxHeaderBlocks*blockSize)))
	for i, c := range cards {
		if c == 0 { // numpy pads strings with zeros
			cards[i] = ' '
		}
	}
	s.image = newHeader()
	s.image.addCards(cards)
	return cutShort(err)
}
