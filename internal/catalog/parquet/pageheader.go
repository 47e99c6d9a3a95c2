package parquet

import (
	"errors"

	pq "github.com/apache/arrow-go/v18/parquet"
)

// The kinds of page.
const (
	dataPage       = 0
	dictionaryPage = 2
	dataPageV2     = 3
)

// The ids of the fields of a page header that hold the header of each kind of page.
const (
	dataHeaderID       = 5
	dictionaryHeaderID = 7
	dataHeaderV2ID     = 8
)

// maxPageBytes is far above what any writer makes by default.
const maxPageBytes = 1 << 30

type pageHeader struct {
	kind int
	// length is the header's own. The page then has storedSize bytes, which hold size.
	length, storedSize, size int
	crc                      *uint32
	values                   int
	encoding, levelEncoding  pq.Encoding
	// A version 2 page starts with its levels, which are never compressed.
	definitionBytes, repetitionBytes int
	isUncompressed                   bool
}

func parsePageHeader(content []byte) (h pageHeader, err error) {
	r := thriftReader{rest: content}
	takeInt := func(kind byte, id int, fields ...*int) bool {
		if kind != thriftInt32 || id < 1 || id > len(fields) {
			return false
		}
		*fields[id-1] = r.int()
		return true
	}
	var encoding, levelEncoding, unused int
	r.fields(0, func(id int, kind byte) bool {
		switch {
		case id == 4 && kind == thriftInt32:
			h.crc = new(uint32(r.int()))
		case kind != thriftStruct:
			return takeInt(kind, id, &h.kind, &h.size, &h.storedSize)
		case id == dataHeaderID, id == dictionaryHeaderID:
			r.fields(1, func(id int, kind byte) bool { return takeInt(kind, id, &h.values, &encoding, &levelEncoding) })
		case id == dataHeaderV2ID:
			r.fields(1, func(id int, kind byte) bool {
				h.isUncompressed = h.isUncompressed || id == 7 && kind == thriftFalse
				return takeInt(kind, id, &h.values, &unused, &unused, &encoding, &h.definitionBytes, &h.repetitionBytes)
			})
		default:
			return false
		}
		return true
	})
	h.length, h.encoding, h.levelEncoding = len(content)-len(r.rest), pq.Encoding(encoding), pq.Encoding(levelEncoding)
	isNegative := min(h.size, h.storedSize, h.values, h.definitionBytes, h.repetitionBytes) < 0
	if r.err == nil && (isNegative || max(h.size, h.storedSize) > maxPageBytes || h.definitionBytes+h.repetitionBytes > min(h.size, h.storedSize)) {
		return h, errors.New("a page header has impossible sizes")
	}
	return h, r.err
}

// appendTo appends the header of a dictionary page or of a version 1 data page.
func (h *pageHeader) appendTo(to []byte) []byte {
	const lastID = 3
	to = appendThriftInts(to, h.kind, h.size, h.storedSize)
	if h.kind == dictionaryPage {
		to = appendThriftInts(append(to, (dictionaryHeaderID-lastID)<<4|thriftStruct), h.values, int(h.encoding))
	} else {
		rle := int(pq.Encodings.RLE)
		to = appendThriftInts(append(to, (dataHeaderID-lastID)<<4|thriftStruct), h.values, int(h.encoding), rle, rle)
	}
	return append(to, 0, 0)
}
