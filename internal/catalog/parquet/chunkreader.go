package parquet

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"
	"sync"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"

	"skyshard/internal/columnar"
)

// chunkReader reads any rows of one flat column in one row group.
//
// Arrow's reader can neither pass over a page without inflating it, nor give
// up its buffers and keep its place. Reading a part of a large row group, and
// reading thousands of columns in bounded memory, need both.
type chunkReader struct {
	*pageSource
	codec      compress.Codec
	start, end int64

	// The current page's header is at offset, and its rows start at first. Next
	// is the row that the decoder would give, and counts only if page is loaded.
	header              pageHeader
	offset, first, next int64
	page                *[]byte
	decoder             pageDecoder

	dictionaryHeader pageHeader
	dictionaryOffset int64
	dictionaryPage   *[]byte
	dictionary       columnar.Vector
}

// rewind goes to just before the first page.
func (c *chunkReader) rewind() {
	c.header, c.offset, c.first = pageHeader{}, c.start, 0
	release(&c.page)
}

// held is the memory that free would give up.
func (c *chunkReader) held() (size int) {
	for _, buffer := range []*[]byte{c.page, c.dictionaryPage} {
		if buffer != nil {
			size += cap(*buffer)
		}
	}
	if c.dictionary.Width == columnar.Variable {
		size += len(c.dictionary.Data)
	}
	return size
}

func (c *chunkReader) free() {
	release(&c.page)
	c.freeDictionary()
}

func (c *chunkReader) freeDictionary() {
	release(&c.dictionaryPage)
	c.dictionary = columnar.Vector{}
}

func (c *chunkReader) read(into *columnar.Vector, row int64, count int) error {
	for count > 0 {
		if err := c.seek(row); err != nil {
			return err
		}
		rows := min(count, int(c.first+int64(c.header.values)-row))
		if err := c.decoder.decode(into, rows, &c.dictionary, &c.scratch); err != nil {
			return err
		}
		row, count = row+int64(rows), count-rows
		if c.next = row; row == c.first+int64(c.header.values) {
			if err := c.decoder.checkEnd(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *chunkReader) seek(row int64) (err error) {
	if row < c.first {
		c.rewind()
	}
	for row >= c.first+int64(c.header.values) {
		if err := c.nextPage(); err != nil {
			return err
		}
	}
	switch {
	case c.page == nil:
		if c.page, err = c.inflate(&c.header, c.offset); err != nil {
			return err
		}
	case row >= c.next:
		return c.decoder.decode(nil, int(row-c.next), nil, &c.scratch)
	}
	if err := c.decoder.start(&c.header, *c.page); err != nil {
		return err
	}
	if !c.decoder.usesDictionary() {
		c.freeDictionary()
	} else if c.dictionaryPage == nil {
		if err := c.loadDictionary(); err != nil {
			return err
		}
	}
	return c.decoder.decode(nil, int(row-c.first), nil, &c.scratch)
}

// nextPage reads only its header. A page with no rows counts as having 0 values.
func (c *chunkReader) nextPage() (err error) {
	release(&c.page)
	c.offset, c.first = c.offset+int64(c.header.length+c.header.storedSize), c.first+int64(c.header.values)
	if c.offset >= c.end {
		return errors.New("it has too few values")
	}
	if c.header, err = c.headerAt(c.offset); err != nil {
		return err
	}
	if c.header.kind == dictionaryPage {
		if c.offset != c.start {
			return errors.New("it has a dictionary that is not its first page")
		}
		c.dictionaryHeader, c.dictionaryOffset = c.header, c.offset
	}
	if c.header.kind != dataPage && c.header.kind != dataPageV2 {
		c.header.values = 0
	}
	return nil
}

func (c *chunkReader) loadDictionary() (err error) {
	h, leaf := &c.dictionaryHeader, c.decoder.leafType
	if h.kind != dictionaryPage || h.encoding != pq.Encodings.Plain && h.encoding != pq.Encodings.PlainDict {
		return errors.New("it lacks a plain dictionary")
	}
	if c.dictionaryPage, err = c.inflate(h, c.dictionaryOffset); err != nil {
		return err
	}
	page := *c.dictionaryPage
	c.dictionary = columnar.Vector{Width: leaf.vectorWidth()}
	switch {
	case h.values*leaf.size > len(page), h.values > 8*len(page):
		return errTooFewValues
	case c.dictionary.Width > 1:
		c.dictionary.Len, c.dictionary.Data = h.values, page[:h.values*leaf.size]
		return nil
	}
	return (&pageDecoder{leafType: leaf, plain: page}).decodePlain(&c.dictionary, h.values)
}

// inflate returns the content of the page whose header is at an offset.
func (c *chunkReader) inflate(h *pageHeader, offset int64) (*[]byte, error) {
	// Reading ahead brings the next header, and spares small pages a call each.
	const leastRead, headerRoom = 64 << 10, 256
	offset += int64(h.length)
	stored, err := c.fetch(offset, h.storedSize, int(min(c.end-offset, int64(max(leastRead, h.storedSize+headerRoom)))))
	if err != nil {
		return nil, err
	}
	if stored = stored[:h.storedSize]; h.crc != nil && *h.crc != crc32.ChecksumIEEE(stored) {
		return nil, errors.New("a page fails its checksum")
	}
	if c.codec == nil || h.isUncompressed {
		page := borrow(len(stored))
		copy(*page, stored)
		return page, nil
	}
	page, levels := borrow(h.size), h.definitionBytes+h.repetitionBytes
	copy(*page, stored[:levels])
	if levels == h.size {
		return page, nil
	}
	values, err := compress.Decode(c.codec, (*page)[levels:], stored[levels:])
	if err == nil && len(values) != h.size-levels {
		err = fmt.Errorf("a page holds %d bytes, not the %d that it declares", len(values), h.size-levels)
	}
	if err == nil && &values[0] != &(*page)[levels] {
		copy((*page)[levels:], values)
	}
	return page, err
}

// pageSource reads a file for all its columns. It never reads a byte twice in
// a row, since going back costs a remote store a new request.
type pageSource struct {
	file io.ReaderAt
	size int64
	// window is the file from offset on.
	window, buffer []byte
	offset         int64
	scratch        decoderScratch
}

// fetch returns at least size bytes from an offset, or wanted if it has to read.
func (s *pageSource) fetch(offset int64, size, wanted int) ([]byte, error) {
	if offset < 0 || offset+int64(size) > s.size {
		return nil, errors.New("a page lies outside the file")
	}
	if skip := offset - s.offset; skip >= 0 && skip <= int64(len(s.window)) {
		s.window = s.window[skip:]
	} else {
		s.window = nil
	}
	s.offset = offset
	if len(s.window) >= size {
		return s.window, nil
	}
	buffer := columnar.Resized(s.buffer[:0], int(min(int64(max(size, wanted)), s.size-offset)))
	kept := copy(buffer, s.window)
	s.buffer, s.window = buffer, nil
	if n, err := s.file.ReadAt(buffer[kept:], offset+int64(kept)); n < len(buffer)-kept {
		return nil, err
	}
	s.window = buffer
	return buffer, nil
}

func (s *pageSource) headerAt(offset int64) (pageHeader, error) {
	const maxHeaderBytes = 16 << 20 // statistics can make one long
	for size := 1; ; {
		content, err := s.fetch(offset, size, 256+4*size)
		if err != nil {
			return pageHeader{}, err
		}
		h, err := parsePageHeader(content)
		if !errors.Is(err, errHeaderCut) || len(content) > maxHeaderBytes {
			return h, err
		}
		size = len(content) + 1
	}
}

// pagePools has buffers by size, in steps of a quarter of a power of two.
var pagePools [4 * 32]sync.Pool

func sizeClass(size int) (class, capacity int) {
	shift := max(8, bits.Len(uint(size-1))-3)
	steps := (size-1)>>shift + 1
	return 4*(shift-8) + steps - 1, steps << shift
}

func borrow(size int) *[]byte {
	const slack = 32 // lets zstd copy in whole words
	class, capacity := sizeClass(size + slack)
	buffer, found := pagePools[class].Get().(*[]byte)
	if !found {
		buffer = new(make([]byte, capacity))
	}
	*buffer = (*buffer)[:size]
	return buffer
}

func release(buffer **[]byte) {
	if *buffer != nil {
		class, _ := sizeClass(cap(**buffer))
		pagePools[class].Put(*buffer)
		*buffer = nil
	}
}
