package parquet

import (
	"encoding/binary"
	"math/bits"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/fse"
	"github.com/klauspost/compress/huff0"

	"skyshard/internal/columnar"
)

// huffmanCoder writes zstd frames (RFC 8878) whose blocks have only literals.
//
// The library counts the bytes of every block, and builds a code for each. In
// noise they are alike all through a page, so this takes one code from a sample,
// which is about three times as fast.
type huffmanCoder struct {
	builder huff0.Scratch
	weights fse.Scratch
	// tree describes the code to a decoder. codes has each byte's code, above 8 bits for its length.
	tree  []byte
	codes [256]uint32
}

const (
	zstdMagic     = 0xfd2fb528
	maxBlockBytes = 128 << 10
)

// train builds a code that suits a sample, and has every byte. It reports whether there is one worth having.
func (h *huffmanCoder) train(sample []byte) bool {
	for c := range 256 {
		sample = append(sample, byte(c))
	}
	h.builder.Reuse = huff0.ReusePolicyNone
	if _, _, err := huff0.Compress1X(sample, &h.builder); err != nil {
		return false
	}
	// With so many symbols, the tree is its size and then the weights of all but the last, compressed.
	h.tree, h.weights.DecompressLimit = append(h.tree[:0], h.builder.OutTable...), 255
	weights, err := fse.Decompress(h.tree[1:], &h.weights)
	if err != nil || len(weights) != 255 {
		return false
	}
	total := 0
	for _, weight := range weights {
		total += 1 << weight >> 1
	}
	longest := bits.Len(uint(total))
	weights = append(weights, byte(bits.Len(uint(1<<longest-total))))
	// The lightest symbols have the longest codes, and the lowest.
	for weight, next := 1, 0; weight <= longest; weight++ {
		for c := range h.codes {
			if int(weights[c]) == weight {
				h.codes[c], next = uint32(next>>(weight-1)<<8|(longest+1-weight)), next+1<<(weight-1)
			}
		}
	}
	return true
}

// appendFrame takes a page of at least a few hundred bytes. Unless there is a code, it stores them as they are.
func (h *huffmanCoder) appendFrame(to, page []byte, hasCode bool) []byte {
	const fourByteSize, hasChecksum, window128KiB = 2 << 6, 1 << 2, 7 << 3
	to = append(binary.LittleEndian.AppendUint32(to, zstdMagic), fourByteSize|hasChecksum, window128KiB)
	to = binary.LittleEndian.AppendUint32(to, uint32(len(page)))
	tree, blocks := h.tree, (len(page)+maxBlockBytes-1)/maxBlockBytes
	for i := range blocks {
		block, start := page[len(page)*i/blocks:len(page)*(i+1)/blocks], len(to)
		if to = append(to, 0, 0, 0); hasCode {
			to = h.appendLiterals(to, block, tree)
		}
		const raw, compressed = 0, 2
		kind := compressed
		if !hasCode || len(to)-start-3 >= len(block) {
			kind, to = raw, append(to[:start+3], block...)
		} else {
			tree = nil // later blocks use it again
		}
		header := (len(to)-start-3)<<3 | kind<<1 | (i+1)/blocks
		to[start], to[start+1], to[start+2] = byte(header), byte(header>>8), byte(header>>16)
	}
	return binary.LittleEndian.AppendUint32(to, uint32(xxhash.Sum64(page)))
}

// appendLiterals appends a block's literals as four streams, and then its count of no sequences.
func (h *huffmanCoder) appendLiterals(to, block, tree []byte) []byte {
	const withTree, withoutTree, eighteenBitSizes, headerBytes = 2, 3, 3 << 2, 5
	start, kind := len(to), withTree
	if tree == nil {
		kind = withoutTree
	}
	to = append(append(to, make([]byte, headerBytes)...), tree...)
	sizesAt, quarter := len(to), (len(block)+3)/4
	to = append(to, make([]byte, 6)...)
	for stream := range 4 {
		before := len(to)
		if to = h.appendStream(to, block[stream*quarter:min(len(block), (stream+1)*quarter)]); stream < 3 {
			binary.LittleEndian.PutUint16(to[sizesAt+2*stream:], uint16(len(to)-before))
		}
	}
	var header [8]byte
	binary.LittleEndian.PutUint64(header[:], uint64(kind|eighteenBitSizes|len(block)<<4|(len(to)-start-headerBytes)<<22))
	copy(to[start:], header[:headerBytes])
	return append(to, 0)
}

// appendStream codes from the last byte to the first, since a decoder reads backwards.
func (h *huffmanCoder) appendStream(to, content []byte) []byte {
	const longestCode = 11
	at := len(to)
	to = columnar.Resized(to, at+len(content)*longestCode/8+16)
	var word, count uint64
	for len(content)%4 != 0 {
		code := uint64(h.codes[content[len(content)-1]])
		word, count, content = word|code>>8<<count, count+code&63, content[:len(content)-1]
	}
	for end := len(content); ; end -= 4 {
		binary.LittleEndian.PutUint64(to[at:], word)
		at, word, count = at+int(count>>3), word>>(count&56), count&7
		if end < 4 {
			break
		}
		// Joining the four apart from word keeps the chain from round to round short.
		four := content[end-4 : end : end]
		a, b, c, d := uint64(h.codes[four[3]]), uint64(h.codes[four[2]]), uint64(h.codes[four[1]]), uint64(h.codes[four[0]])
		word |= (((d>>8<<(c&63)|c>>8)<<(b&63)|b>>8)<<(a&63) | a>>8) << (count & 63)
		count += (a + b + c + d) & 63
	}
	to[at] = byte(word | 1<<count) // a 1 marks the end
	return to[:at+1]
}
