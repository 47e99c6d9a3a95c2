package columnar

import (
	"cmp"
	"encoding/binary"
	"errors"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/zstd"
)

// A part is some bytes of a block: a uvarint for their count and, unless that is 0, a method.
const (
	// raw is followed by the bytes.
	raw = iota
	// repeated is followed by the one byte that they all are.
	repeated
	// huffman and zstandard are followed by a uvarint size, and that much compressed data.
	huffman
	zstandard
)

func appendRaw(to, content []byte) []byte {
	to = binary.AppendUvarint(to, uint64(len(content)))
	if len(content) == 0 {
		return to
	}
	return append(append(to, raw), content...)
}

// partCoder compresses parts where that pays.
type partCoder struct {
	encoding, decoding *huff0.Scratch
	encoder            *zstd.Encoder
	decoder            *zstd.Decoder
	buffer             []byte
}

// append is told whether each byte is a symbol of its own, in which case repeats are not looked for.
func (c *partCoder) append(to, content []byte, isSymbols bool) []byte {
	const leastBytes = 64
	if len(content) < leastBytes {
		return appendRaw(to, content)
	}
	method, compressed := c.compress(content, isSymbols && len(content) <= huff0.BlockSizeMax)
	if method == raw || len(compressed) > len(content)/8*7 {
		return appendRaw(to, content)
	}
	to = append(binary.AppendUvarint(to, uint64(len(content))), method)
	if method != repeated {
		to = binary.AppendUvarint(to, uint64(len(compressed)))
	}
	return append(to, compressed...)
}

func (c *partCoder) compress(content []byte, isSymbols bool) (method byte, compressed []byte) {
	if c.encoder == nil {
		// With these options it cannot fail. It passes over noise at several gigabytes a second.
		c.encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
			zstd.WithAllLitEntropyCompression(false), zstd.WithEncoderCRC(false), zstd.WithLowerEncoderMem(true), zstd.WithWindowSize(1<<20))
		c.encoding = &huff0.Scratch{Reuse: huff0.ReusePolicyNone}
	}
	if !isSymbols {
		// Most parts are noise, which their start is enough to show.
		const probeBytes = 2048
		if len(content) > 4*probeBytes {
			if c.buffer = c.encoder.EncodeAll(content[:probeBytes], c.buffer[:0]); len(c.buffer) >= probeBytes {
				return raw, nil
			}
		}
		c.buffer = c.encoder.EncodeAll(content, c.buffer[:0])
		return zstandard, c.buffer
	}
	compressed, _, err := huff0.Compress4X(content, c.encoding)
	switch {
	case errors.Is(err, huff0.ErrUseRLE):
		return repeated, content[:1]
	case err != nil:
		return raw, nil
	}
	return huffman, compressed
}

func (c *partCoder) decompress(method byte, compressed []byte, size int) (_ []byte, err error) {
	c.buffer = Resized(c.buffer[:0], size)
	if method == huffman {
		if c.decoding, compressed, err = huff0.ReadTable(compressed, c.decoding); err != nil {
			return nil, err
		}
		return c.decoding.Decoder().Decompress4X(c.buffer[:0:size], compressed)
	}
	if c.decoder == nil {
		if c.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1)); err != nil {
			return nil, err
		}
	}
	return c.decoder.DecodeAll(compressed, c.buffer[:0])
}

// blockReader takes things off the front of a block.
type blockReader struct {
	content []byte
	parts   *partCoder
	err     error
}

func (r *blockReader) uvarint() uint64 {
	number, size := binary.Uvarint(r.content)
	r.content = r.content[size:]
	return number
}

func (r *blockReader) byte() byte { return r.take(1)[0] }

func (r *blockReader) take(size int) (taken []byte) {
	taken, r.content = r.content[:size], r.content[size:]
	return taken
}

// part returns bytes that last until the next call.
func (r *blockReader) part() []byte {
	size := int(r.uvarint())
	if size == 0 {
		return nil
	}
	switch method := r.byte(); method {
	case raw:
		return r.take(size)
	case repeated:
		r.parts.buffer = Resized(r.parts.buffer[:0], size)
		fill(r.parts.buffer, r.byte())
		return r.parts.buffer
	default:
		content, err := r.parts.decompress(method, r.take(int(r.uvarint())), size)
		r.err = cmp.Or(r.err, err)
		return content
	}
}
