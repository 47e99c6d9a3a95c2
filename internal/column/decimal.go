package column

import (
	"encoding/binary"
	"math"
	"math/bits"
)

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// ScanDecimal reads a number such as -12.345, of at most 19 digits, from the
// front of text. It returns the nearest float64 and the bytes used, or 0 for both.
//
// Signs and lengths are random in a catalogue, so branches on them would be
// mispredicted; digits are counted and converted eight at a time instead.
func ScanDecimal(text []byte) (value float64, length int) {
	if len(text) == 0 {
		return 0, 0
	}
	var signBit uint64
	if text[0] == '-' {
		signBit = 1 << 63
	}
	if (text[0]-'+')&^2 == 0 { // either sign
		length = 1
	}
	start := length
	mantissa, length := appendDigits(0, text, length)
	digits, decimals := length-start, 0
	if length < len(text) && text[length] == '.' {
		start = length + 1
		mantissa, length = appendDigits(mantissa, text, start)
		decimals = length - start
	}
	switch digits += decimals; {
	case digits == 0 || digits > 19:
		return 0, 0
	case mantissa <= 1<<53 && decimals < 19:
		// Both operands are exact, so the one division rounds correctly.
		value = float64(int64(mantissa)) / float64(int64(powersOfTen[decimals]))
	case mantissa > 0:
		value = divide(mantissa, powersOfTen[decimals])
	}
	return math.Float64frombits(math.Float64bits(value) | signBit), length
}

// appendDigits extends a number by the digits at text[at:], and returns their end.
func appendDigits(number uint64, text []byte, at int) (uint64, int) {
	for at+8 <= len(text) {
		word := binary.LittleEndian.Uint64(text[at:])
		count := bits.TrailingZeros64(nonDigits(word)) / 8
		word = (word & 0x0f0f0f0f0f0f0f0f) << uint(64-8*count)
		// Neighbours are joined into pairs, fours and then all eight.
		word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
		word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
		number, at = number*powersOfTen[count]+word*(10000<<32+1)>>32, at+count
		if count < 8 || at < len(text) && text[at]-'0' > 9 {
			return number, at
		}
	}
	for ; at < len(text) && text[at]-'0' <= 9; at++ {
		number = number*10 + uint64(text[at]-'0')
	}
	return number, at
}

// nonDigits sets the top bit of the first byte of word that is not a digit, and perhaps of later ones.
func nonDigits(word uint64) uint64 {
	word ^= 0x3030303030303030
	return (word | (word + 0x7676767676767676)) & 0x8080808080808080
}

// divide rounds a quotient correctly: it takes 64 bits of it, and folds any
// remainder into the lowest, which is far below where float64 rounds.
func divide(numerator, denominator uint64) float64 {
	up, down := bits.LeadingZeros64(numerator), bits.LeadingZeros64(denominator)
	numerator, denominator = numerator<<up, denominator<<down
	quotient, remainder := bits.Div64(numerator>>2, numerator<<62, denominator)
	scale := math.Float64frombits(uint64(1023-62+down-up) << 52)
	return float64(int64(quotient|min(remainder, 1))) * scale
}
