package text

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// appendOffsets appends the offset of every c in block.
func appendOffsets(offsets []uint32, block []byte, c byte) []uint32 {
	// Taking a piece at a time bounds the room that the worst case needs.
	const piece = 16 << 10
	for at := 0; at < len(block); at += piece {
		part := block[at:min(at+piece, len(block))]
		offsets = slices.Grow(offsets, len(part)+findSlack)
		offsets = offsets[:len(offsets)+find(offsets[len(offsets):cap(offsets)], part, c, uint32(at))]
	}
	return offsets
}

// findSlack is how many entries past its results find may overwrite.
const findSlack = 4

// findInWords stores base plus the offset of each c in block, and counts them.
func findInWords(offsets []uint32, block []byte, c byte, base uint32) (count int) {
	at := 0
	for ; at+8 <= len(block); at += 8 {
		for matches := matchesOf(binary.LittleEndian.Uint64(block[at:]), c); matches != 0; matches &= matches - 1 {
			offsets[count] = base + uint32(at+bits.TrailingZeros64(matches)/8)
			count++
		}
	}
	for ; at < len(block); at++ {
		if block[at] == c {
			offsets[count] = base + uint32(at)
			count++
		}
	}
	return count
}

// skipFields returns the offset after the next count delimiters, which must exist.
func skipFields(block []byte, at, count int, delimiter byte) int {
	for ; count > 0 && at+8 <= len(block); at += 8 {
		matches := matchesOf(binary.LittleEndian.Uint64(block[at:]), delimiter)
		// Multiplying adds up the bytes: a count of the matches, with no loop over them.
		if found := int((matches >> 7) * 0x0101010101010101 >> 56); found < count {
			count -= found
			continue
		}
		for ; count > 1; count-- {
			matches &= matches - 1
		}
		return at + bits.TrailingZeros64(matches)/8 + 1
	}
	for ; count > 0; at++ {
		if block[at] == delimiter {
			count--
		}
	}
	return at
}

// matchesOf sets the top bit of each byte of word that equals c.
func matchesOf(word uint64, c byte) uint64 {
	const low7 = 0x7f7f7f7f7f7f7f7f
	word ^= uint64(c) * 0x0101010101010101
	return ^((word&low7 + low7) | word | low7)
}
