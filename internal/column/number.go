package column

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"unsafe"
)

// ParseFloat reads a decimal number to the nearest float64, without
// allocating. It takes NaN, Inf, a Fortran "D" exponent and a Unicode minus,
// but no hexadecimal or underscores.
func ParseFloat(text []byte) (float64, bool) {
	if value, ok := ParseDecimal(text); ok || len(text) == 0 {
		return value, ok
	}
	return parseUnusualFloat(text)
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
	at := 0
	for ; at < 16 && at+8 <= len(text); at += 8 {
		word := binary.LittleEndian.Uint64(text[at:]) ^ zeros
		if nonDigits(word) != 0 {
			return Value{}, false
		}
		size = size*1e8 + join(word)
	}
	for ; at < len(text); at++ {
		digit := uint64(text[at] - '0')
		if digit > 9 || at >= maxDigits && size > (math.MaxUint64-digit)/10 {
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
