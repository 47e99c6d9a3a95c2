package parquet

import (
	"encoding/binary"
	"math/bits"

	"skyshard/internal/columnar"

	"github.com/klauspost/compress/zstd"
)

// compressor turns pages into zstd frames.
//
// Most of a survey is noise: measured numbers that never repeat. Looking for
// repeats in it, and coding it block by block, would be most of the time that a
// run takes. So at level 1, a page of floats is sampled first. Noise is only
// Huffman-coded, and only if that pays.
type compressor struct {
	level         int
	encoder       *zstd.Encoder
	huffman       huffmanCoder
	frame, sample []byte
	seen          [2 * sampledWords]uint64
}

// A page is sampled in some pieces, and at some words.
const samplePieces, sampleBytes, sampledWords = 32, 8 << 10, 4096

// compress returns a frame that lasts until the next call.
func (c *compressor) compress(page []byte) []byte {
	if c.encoder == nil {
		// With these options it cannot fail.
		c.encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.EncoderLevelFromZstd(c.level)), zstd.WithEncoderConcurrency(1),
			zstd.WithAllLitEntropyCompression(true), zstd.WithWindowSize(2*pageBytes), zstd.WithZeroFrames(true))
	}
	c.frame = c.encoder.EncodeAll(page, c.frame[:0])
	return c.frame
}

// compressFloats is compress for a page that ends with plain floats.
func (c *compressor) compressFloats(page []byte) []byte {
	if c.level > 1 || len(page) < 8*sampledWords || c.hasRepeatedWords(page) {
		return c.compress(page)
	}
	c.sample = c.sample[:0]
	for piece := range samplePieces {
		c.sample = append(c.sample, page[len(page)/samplePieces*piece:][:sampleBytes/samplePieces]...)
	}
	// Neighbours may share some of their bytes, as rising times do.
	entropy := entropyPerMille(c.sample)
	if len(c.compress(c.sample))*1000 < entropy*sampleBytes {
		return c.compress(page)
	}
	// A sample of this size shows about 0.3% less entropy than there is.
	const worthwhilePerMille = 947
	c.frame = c.huffman.appendFrame(c.frame[:0], page, entropy <= worthwhilePerMille && c.huffman.train(c.sample))
	return c.frame
}

// hasRepeatedWords reports whether about 3% of a page's words or more have the
// low bytes of another within zstd's reach. Rounded numbers share just those.
func (c *compressor) hasRepeatedWords(page []byte) bool {
	const reachWords, lowBytes = 32 << 10, 1<<32 - 1
	clear(c.seen[:])
	words, repeats := len(page)/8, 0
	for i := range sampledWords {
		word := binary.LittleEndian.Uint64(page[len(page)-8-i*words/sampledWords*8:]) & lowBytes
		slot := &c.seen[columnar.Mix(0, word)%uint64(len(c.seen))]
		if *slot == word {
			repeats++
		}
		*slot = word
	}
	return repeats*min(words, reachWords)/sampledWords > sampledWords*3/100
}

// entropyPerMille is the share of their size that some bytes would take, ideally coded.
// It works in whole numbers, so that every processor makes the same choice.
func entropyPerMille(sample []byte) int {
	var counts [256]int
	for _, c := range sample {
		counts[c]++
	}
	total := len(sample)
	cost := 0
	for _, count := range counts {
		cost += count * (log2(total) - log2(max(count, 1)))
	}
	return cost * 1000 / (total * 8 * logUnit)
}

const logUnit = 1 << 10

// log2 is in units of 1/logUnit.
func log2(n int) int {
	whole := bits.Len(uint(n)) - 1
	fraction := n*logUnit>>whole - logUnit
	// A parabola is within 0.008 of the curve between two powers of two.
	return whole*logUnit + fraction + fraction*(logUnit-fraction)*355/(logUnit*logUnit)
}
