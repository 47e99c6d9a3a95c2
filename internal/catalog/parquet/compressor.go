package parquet

import (
	"math/bits"

	"github.com/klauspost/compress/zstd"
)

// compressor turns pages into zstd frames.
//
// Looking for repeats costs little in noise, such as measured floats, but
// Huffman-coding it is most of the time that a run takes. So at level 1, a page
// is coded only if a sample of its bytes shows that this would pay.
type compressor struct {
	level                 int
	thorough, repeatsOnly *zstd.Encoder
	buffer                []byte
}

// compress returns a frame that lasts until the next call.
func (c *compressor) compress(page []byte) []byte {
	encoder, codesAll := &c.thorough, c.level > 1 || isWorthCoding(page)
	if !codesAll {
		encoder = &c.repeatsOnly
	}
	if *encoder == nil {
		// With these options it cannot fail.
		*encoder, _ = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.EncoderLevelFromZstd(c.level)), zstd.WithEncoderConcurrency(1),
			zstd.WithAllLitEntropyCompression(codesAll), zstd.WithWindowSize(2*pageBytes), zstd.WithZeroFrames(true))
	}
	c.buffer = (*encoder).EncodeAll(page, c.buffer[:0])
	return c.buffer
}

// isWorthCoding reports whether the entropy of a page's bytes is at least 5% below 8 bits.
// It works in whole numbers, so that every processor makes the same choice.
func isWorthCoding(page []byte) bool {
	const pieces, pieceBytes, total = 8, 512, 8 * 512
	if len(page) < total {
		return true
	}
	var counts [256]int
	for piece := range pieces {
		for _, c := range page[len(page)/pieces*piece:][:pieceBytes] {
			counts[c]++
		}
	}
	cost := 0
	for _, count := range counts {
		cost += count * (log2(total) - log2(max(count, 1)))
	}
	// A sample of this size shows about 0.5% less entropy than there is.
	return cost <= total*8*logUnit*945/1000
}

const logUnit = 1 << 10

// log2 is in units of 1/logUnit.
func log2(n int) int {
	whole := bits.Len(uint(n)) - 1
	fraction := n*logUnit>>whole - logUnit
	// A parabola is within 0.008 of the curve between two powers of two.
	return whole*logUnit + fraction + fraction*(logUnit-fraction)*355/(logUnit*logUnit)
}
