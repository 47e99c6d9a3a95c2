package column

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"unsafe"
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// ParseFloat reads a decimal number to the nearest float64, without
// allocating. It takes NaN, Inf, a Fortran "D" exponent and a Unicode minus,
// but no hexadecimal or underscores.
func ParseFloat(text []byte) (float64, bool) {
	if len(text) == 0 {
		return 0, false
	}
	// Signs are random in a catalogue, so they are handled without a branch.
	var signBit uint64
	start := 0
	if text[0] == '-' {
		signBit = 1 << 63
	}
	if (text[0]-'+')&^2 == 0 {
		start = 1
	}
	var mantissa uint64
	i := start
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		mantissa = mantissa*10 + uint64(text[i]-'0')
	}
	digits, decimals := i-start, 0
	if i < len(text) && text[i] == '.' {
		i++
		first := i
		for ; i+8 <= len(text); i += 8 {
			value, ok := eightDigits(binary.LittleEndian.Uint64(text[i:]))
			if !ok {
				break
			}
			mantissa = mantissa*1e8 + value
		}
		for ; i < len(text) && text[i]-'0' <= 9; i++ {
			mantissa = mantissa*10 + uint64(text[i]-'0')
		}
		decimals = i - first
	}
	if digits += decimals; i < len(text) || digits == 0 || digits > 19 || mantissa > 1<<53 {
		return parseUnusualFloat(text)
	}
	// Both operands are exact, so the one division rounds correctly.
	return math.Float64frombits(math.Float64bits(float64(int64(mantissa))/powersOfTen[decimals]) | signBit), true
}

// eightDigits converts eight ASCII digits at once, by pairs, fours and eights.
func eightDigits(word uint64) (uint64, bool) {
	const zeros = 0x3030303030303030
	if ((word+0x4646464646464646)|(word-zeros))&0x8080808080808080 != 0 {
		return 0, false
	}
	word -= zeros
	word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
	word = (word*100 + word>>16) & 0x0000ffff0000ffff
	return (word*10000 + word>>32) & 0xffffffff, true
}

// UnicodeMinus is what word processors and web pages put for "-".
const UnicodeMinus = "−"

func parseUnusualFloat(text []byte) (float64, bool) {
	if rest, found := bytes.CutPrefix(text, []byte(UnicodeMinus)); found {
		return parseUnusualFloat(append([]byte{'-'}, rest...))
	}
	// Screening out words first spares the error that strconv would allocate.
	for i, c := range text {
		switch {
		case c-'0' <= 9, c == '.', c|0x20 == 'e':
		case (c == '-' || c == '+') && (i == 0 || text[i-1]|0x20 == 'e'):
		case c|0x20 == 'd' && i > 0 && i+2 < len(text) && (text[i+1] == '+' || text[i+1] == '-'):
			respelled := bytes.Clone(text)
			respelled[i] = 'e'
			return parseUnusualFloat(respelled)
		default:
			return parseNonFinite(text)
		}
	}
	value, err := strconv.ParseFloat(unsafe.String(unsafe.SliceData(text), len(text)), 64)
	return value, err == nil
}

func parseNonFinite(text []byte) (float64, bool) {
	sign := 1
	if text[0] == '-' {
		sign = -1
	}
	if text[0] == '-' || text[0] == '+' {
		text = text[1:]
	}
	if bytes.EqualFold(text, []byte("nan")) {
		return math.NaN(), true
	}
	return math.Inf(sign), bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("infinity"))
}

// ParseInteger reads a whole number from -2^63 to 2^64-1 as a Signed value or,
// if it is too large for that, an Unsigned one.
func ParseInteger(text []byte) (Value, bool) {
	negative := len(text) > 0 && text[0] == '-'
	if negative || len(text) > 0 && text[0] == '+' {
		text = text[1:]
	}
	var size uint64
	for i, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || i >= 19 && size > (math.MaxUint64-digit)/10 {
			return Value{}, false
		}
		size = size*10 + digit
	}
	switch {
	case len(text) == 0, negative && size > 1<<63:
		return Value{}, false
	case negative:
		return Value{Kind: Signed, Int: -int64(size)}, true
	case size > math.MaxInt64:
		return Value{Kind: Unsigned, Int: int64(size)}, true
	}
	return Value{Kind: Signed, Int: int64(size)}, true
}

// ParseTruth reads "true" or "false" in any case.
func ParseTruth(text []byte) (truth, ok bool) {
	truth = bytes.EqualFold(text, []byte("true"))
	return truth, truth || bytes.EqualFold(text, []byte("false"))
}
