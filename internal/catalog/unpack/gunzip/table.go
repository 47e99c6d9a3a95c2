package gunzip

import (
	"errors"
	"math/bits"
)

// An entry says what a code means. From the low end, it has 8 bits for the
// length of the code with its extra bits, 4 for that of the code alone, 4 flags,
// and 16 for a value: a literal, the base of a length or distance, or where a
// subtable starts. A subtable's own bits take the place of the code's length.
const (
	isLiteral  = 1 << 12
	isSubtable = 1 << 13
	isEnd      = 1 << 14
	isInvalid  = 1 << 15
	isUnusual  = isSubtable | isEnd | isInvalid
)

const (
	maxCodeBits = 15
	// A table is indexed by so many bits, and longer codes go on in subtables.
	rootBits = 10
	// tableSize has room for a subtable of every code, so that a mask can stand in for a bounds check.
	tableSize = 1 << 14
)

type table [tableSize]uint32

var errCorrupt = errors.New("its deflate stream is not valid")

// The meanings of the symbols, as entries without their codes.
var literalMeanings, distanceMeanings, lengthCodeMeanings = func() (literals [288]uint32, distances [32]uint32, lengthCodes [19]uint32) {
	for symbol := range uint32(256) {
		literals[symbol] = symbol<<16 | isLiteral
	}
	for symbol, base := uint32(0), uint32(3); symbol < 28; symbol++ {
		extra := max(symbol/4, 1) - 1
		literals[257+symbol], base = base<<16|extra, base+1<<extra
	}
	literals[256], literals[285], literals[286], literals[287] = isEnd, 258<<16, isInvalid, isInvalid
	for symbol, base := uint32(0), uint32(1); symbol < 30; symbol++ {
		extra := max(symbol/2, 1) - 1
		distances[symbol], base = base<<16|extra, base+1<<extra
	}
	distances[30], distances[31] = isInvalid, isInvalid
	copy(lengthCodes[:], literals[:])
	return literals, distances, lengthCodes
}()

// build fills in the canonical code whose symbols have these lengths.
func (t *table) build(lengths []uint8, meanings []uint32) error {
	var counts, next [maxCodeBits + 2]int
	longest := 0
	for _, length := range lengths {
		counts[length]++
		longest = max(longest, int(length))
	}
	for length := 1; length <= maxCodeBits; length++ {
		next[length+1] = (next[length] + counts[length]) << 1
	}
	// As in zlib, a code must be complete unless it is empty or has a single symbol of one bit.
	if isComplete := next[maxCodeBits+1] == 2<<maxCodeBits; !isComplete && (longest > 1 || counts[1] > 1) {
		return errCorrupt
	}
	for i := range 1 << rootBits {
		t[i] = isInvalid
	}
	free, subBits := 1<<rootBits, max(0, longest-rootBits)
	for symbol, length := range lengths {
		if length == 0 {
			continue
		}
		code, size := int(bits.Reverse16(uint16(next[length]))>>(16-length)), int(length)
		next[length]++
		part := t[:1<<rootBits]
		if size > rootBits {
			root := &part[code%len(part)]
			if *root&isSubtable == 0 {
				*root, free = uint32(free)<<16|isSubtable|uint32(subBits)<<8|rootBits, free+1<<subBits
			}
			part, code, size = t[*root>>16:][:1<<subBits], code>>rootBits, size-rootBits
		}
		for entry := meanings[symbol] + uint32(size<<8+size); code < len(part); code += 1 << size {
			part[code] = entry
		}
	}
	return nil
}

// subentry follows the entry of a subtable, given the bits after its own.
func (t *table) subentry(entry uint32, bits uint64) uint32 {
	return t[(entry>>16+uint32(bits)&(1<<(entry>>8&15)-1))%tableSize]
}

// valueOf adds the extra bits to the base of a length or distance, given the bits from its code on.
func valueOf(entry uint32, bits uint64) int {
	return int(entry>>16) + int(bits&(1<<(entry&63)-1)>>(entry>>8&15))
}
