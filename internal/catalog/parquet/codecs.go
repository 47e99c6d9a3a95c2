package parquet

import (
	"encoding/binary"

	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/pierrec/lz4/v4"
)

func init() {
	raw, err := compress.GetCodec(compress.Codecs.Lz4Raw)
	if err == nil {
		compress.RegisterCodec(compress.Codecs.Lz4, hadoopLZ4{raw})
	}
	for _, name := range []compress.Compression{compress.Codecs.Snappy, compress.Codecs.Gzip, compress.Codecs.Brotli} {
		codec, err := compress.GetCodec(name)
		if err == nil {
			compress.RegisterCodec(name, emptyPages{codec})
		}
	}
}

// emptyPages accepts no bytes at all for a page with no values, which Spark
// writes for a page of nulls though its codec would not.
type emptyPages struct{ compress.Codec }

// DecodeWithError implements compress.ErrorCodec.
func (c emptyPages) DecodeWithError(page, stored []byte) ([]byte, error) {
	if len(stored) == 0 {
		return page[:0], nil
	}
	return compress.Decode(c.Codec, page, stored)
}

// hadoopLZ4 is the codec that Parquet calls LZ4, which Arrow leaves out because
// writers disagree on it. Spark and other Hadoop programs frame their blocks;
// older versions of Arrow wrote one bare block, as in LZ4_RAW. It reads both,
// and never allocates: a page that holds more than its header declares is an error.
type hadoopLZ4 struct{ compress.Codec }

// DecodeWithError implements compress.ErrorCodec. The page is decoded into
// page, which has the size that its header declares.
func (hadoopLZ4) DecodeWithError(page, stored []byte) ([]byte, error) {
	if decodeHadoop(page, stored) {
		return page, nil
	}
	size, err := lz4.UncompressBlock(stored, page)
	if err != nil {
		return nil, err
	}
	return page[:size], nil
}

// decodeHadoop reports whether stored is Hadoop's framing of exactly a page.
// A frame is its decoded size, and then blocks, each after its stored size,
// until they add up to that.
func decodeHadoop(page, stored []byte) bool {
	cutSize := func() (size int, ok bool) {
		if len(stored) < 4 {
			return 0, false
		}
		size, stored = int(binary.BigEndian.Uint32(stored)), stored[4:]
		return size, true
	}
	for len(stored) > 0 {
		size, ok := cutSize()
		if !ok || size > len(page) {
			return false
		}
		frame := page[:size:size]
		page = page[size:]
		for len(frame) > 0 {
			size, ok := cutSize()
			if !ok || size > len(stored) {
				return false
			}
			decoded, err := lz4.UncompressBlock(stored[:size], frame)
			if err != nil {
				return false
			}
			frame, stored = frame[decoded:], stored[size:]
		}
	}
	return len(page) == 0
}
