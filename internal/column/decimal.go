package column

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Signs and lengths are random in a catalogue, so branches on them would be
// mispredicted. Digits are checked and converted a word of eight at a time
// instead. A word may reach past the text into its capacity; those bytes are dropped.

const (
	// maxDigits is the most that a uint64 always holds.
	maxDigits = 19
	zeros     = 0x3030303030303030
)

var powersOfTen = [maxDigits + 1]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// window is the bytes from the start of a number: enough for a word at any offset below 32.
type window [40]byte

func windowOn(text []byte, spare *window) *window {
	if cap(text) >= len(spare) {
		return (*window)(text[:len(spare)])
	}
	copy(spare[:], text)
	return spare
}

// word returns eight bytes, each a digit's value if it is a digit.
func (w *window) word(at int) uint64 { return binary.LittleEndian.Uint64(w[at&31:]) ^ zeros }

// nonDigits sets the top bit of the first byte that is over 9, and perhaps of later ones.
func nonDigits(word uint64) uint64 { return (word | (word + 0x7676767676767676)) & 0x8080808080808080 }

// keep drops all but the first count digits, and pads them with leading zeros.
func keep(word uint64, count int) uint64 { return word << uint(64-8*count) }

// join makes a number of eight digits, by joining neighbours into pairs, fours and then all.
func join(word uint64) uint64 {
	word = (word * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	word = (word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}

// ParseDecimal reads a bare number such as -12.345 to the nearest float64. It
// takes at most 19 digits, 7 of them before the point; ParseFloat takes any.
func ParseDecimal(text []byte) (float64, bool) {
	var spare window
	w := windowOn(text, &spare)
	var at int
	var signBit uint64
	if w[0] == '-' {
		signBit = 1 << 63
	}
	if (w[0]-'+')&^2 == 0 { // either sign
		at = 1
	}
	word := w.word(at)
	whole := min(bits.TrailingZeros64(nonDigits(word)|1<<63)/8, len(text)-at)
	at += whole + 1
	decimals := max(0, len(text)-at)
	if uint(whole+decimals-1) >= maxDigits || at <= len(text) && w[(at-1)&31] != '.' {
		return 0, false
	}
	mantissa, left, stray := join(keep(word, whole)), decimals, uint64(0)
	for ; left > 8; at, left = at+8, left-8 {
		word = w.word(at)
		mantissa, stray = mantissa*1e8+join(word), stray|nonDigits(word)
	}
	word = keep(w.word(at), left)
	mantissa = mantissa*powersOfTen[left] + join(word)
	if stray|nonDigits(word) != 0 {
		return 0, false
	}
	return math.Float64frombits(math.Float64bits(Decimal{Digits: mantissa, Places: decimals}.Size()) | signBit), true
}

// MaxExactInteger is the largest up to which a float64 holds every whole number.
const MaxExactInteger = 1 << 53

// Decimal is a number as it was written: its digits, of which the last Places follow the point.
type Decimal struct {
	Digits   uint64
	Places   int
	Negative bool
}

var exactPowersOfTen = [32]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19}

// Size is the float64 nearest to the number, without its sign.
func (d Decimal) Size() float64 {
	if d.Digits > MaxExactInteger {
		return divide(d.Digits, d.Places)
	}
	// Both operands are exact, so the one division rounds correctly.
	return float64(int64(d.Digits)) / exactPowersOfTen[d.Places&31]
}

// SplitDecimal reads a number that AppendText would spell the same way: with no
// plus, no exponent and no needless leading zero. It takes at most 19 digits, 7
// of them before a point, and no whole number that an int64 cannot hold.
func SplitDecimal(text []byte, point byte) (d Decimal, ok bool) {
	var spare window
	w := windowOn(text, &spare)
	at := 0
	if w[0] == '-' {
		at, d.Negative = 1, true
	}
	word := w.word(at)
	whole := min(bits.TrailingZeros64(nonDigits(word)|1<<63)/8, len(text)-at)
	if whole <= 0 || byte(word) == 0 && whole > 1 {
		return d, false
	}
	d.Digits, at = join(keep(word, whole)), at+whole
	left := len(text) - at
	if left == 0 {
		return d, true
	}
	if w[at&31] == point {
		at, left, d.Places = at+1, left-1, left-1
	}
	if left == 0 || whole+left > maxDigits {
		return d, false
	}
	var stray uint64
	for ; left > 8; at, left = at+8, left-8 {
		word = w.word(at)
		d.Digits, stray = d.Digits*1e8+join(word), stray|nonDigits(word)
	}
	word = keep(w.word(at), left)
	d.Digits = d.Digits*powersOfTen[left] + join(word)
	return d, stray|nonDigits(word) == 0 && (d.Digits <= math.MaxInt64 || d.Places > 0)
}

// AppendText undoes SplitDecimal.
func (d Decimal) AppendText(to []byte, point byte) []byte {
	var room [maxDigits + 3]byte
	at := len(room)
	for place, rest := 0, d.Digits; rest > 0 || place <= d.Places; place, rest = place+1, rest/10 {
		if place == d.Places && place > 0 {
			at--
			room[at] = point
		}
		at--
		room[at] = '0' + byte(rest%10)
	}
	if d.Negative {
		to = append(to, '-')
	}
	return append(to, room[at:]...)
}

// divide rounds a quotient by a power of ten correctly: it takes 64 bits of it, and folds any
// remainder into the lowest, which is far below where float64 rounds.
func divide(numerator uint64, places int) float64 {
	denominator := powersOfTen[places]
	up, down := bits.LeadingZeros64(numerator), bits.LeadingZeros64(denominator)
	numerator, denominator = numerator<<up, denominator<<down
	quotient, remainder := bits.Div64(numerator>>2, numerator<<62, denominator)
	scale := math.Float64frombits(uint64(1023-62+down-up) << 52)
	return float64(int64(quotient|min(remainder, 1))) * scale
}

// countDigits counts the digits at the front of text.
func countDigits(text []byte) (count int) {
	for ; count < len(text) && count+8 <= cap(text); count += 8 {
		if others := nonDigits(binary.LittleEndian.Uint64(text[count:count+8]) ^ zeros); others != 0 {
			return min(count+bits.TrailingZeros64(others)/8, len(text))
		}
	}
	for count < len(text) && text[count]-'0' <= 9 {
		count++
	}
	return min(count, len(text))
}
