package coords

import (
	"bytes"

	"skyshard/internal/column"
)

// spelledAngle is an angle written as more than a plain number.
type spelledAngle struct {
	value float64
	parts int  // 2 or 3 for sexagesimal
	unit  Unit // if a mark such as "h" or "°" says
}

// marks are what may follow each part. 0xb0 and 0xf8 are the degree sign in
// Windows and DOS code pages.
var marks = [3][]string{
	{":", "h", "H", "ʰ", "deg", "d", "D", "°", "º", "\xb0", "\xba", "\xf8"},
	{":", "m", "M", "ᵐ", "'", "′", "’"},
	{"s", "S", "ˢ", `"`, "''", "″", "”"},
}

// parseSpelled reads sexagesimal angles, decimal commas and marked units.
func parseSpelled(text []byte) (angle spelledAngle, ok bool) {
	text = bytes.TrimSpace(text)
	// The sign is read apart from the first part, which may be zero.
	sign := 1.0
	if rest, mark := cutAny(text, []string{"-", column.UnicodeMinus, "–", "+"}); mark != "" {
		text = bytes.TrimLeft(rest, " ")
		if mark != "+" {
			sign = -1
		}
	}
	for scale, fractional := 1.0, false; len(text) > 0; scale *= 60 {
		if angle.parts == len(marks) || fractional {
			return angle, false
		}
		var part float64
		part, fractional, text, ok = cutNumber(text)
		if !ok || angle.parts > 0 && part > 60 || angle.parts == 1 && part == 60 {
			return angle, false
		}
		rest, mark := cutAny(bytes.TrimLeft(text, " "), marks[angle.parts])
		if mark == "" && len(rest) == len(text) && len(text) > 0 || mark == ":" && len(rest) == 0 {
			return angle, false
		}
		if angle.parts == 0 {
			angle.unit = unitOfMark(mark)
		}
		angle.value += sign * part / scale
		angle.parts++
		text = bytes.TrimLeft(rest, " ")
	}
	return angle, angle.parts > 0
}

func unitOfMark(mark string) Unit {
	switch mark {
	case "", ":":
		return Unstated
	case "h", "H", "ʰ":
		return Hour
	}
	return Degree
}

func cutAny(text []byte, prefixes []string) (rest []byte, prefix string) {
	for _, prefix := range prefixes {
		if len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix {
			return text[len(prefix):], prefix
		}
	}
	return text, ""
}

// cutNumber takes an unsigned number with a decimal point or comma off the front.
func cutNumber(text []byte) (value float64, fractional bool, rest []byte, ok bool) {
	var room [48]byte
	number := room[:0]
	for _, c := range text {
		if c == ',' || c == '.' {
			c, fractional = '.', true
		} else if c-'0' > 9 && (!fractional || !inExponent(number, c)) {
			break
		}
		number = append(number, c)
	}
	value, ok = column.ParseFloat(number)
	return value, fractional, text[len(number):], ok
}

func inExponent(number []byte, c byte) bool {
	return c|0x20 == 'e' || (c == '-' || c == '+') && number[len(number)-1]|0x20 == 'e'
}

// IsAngle reports whether text is a number or an angle in any spelling.
func IsAngle(text []byte) bool {
	if _, ok := column.ParseFloat(text); ok {
		return true
	}
	_, ok := parseSpelled(text)
	return ok
}

// Sexagesimal returns the value of an angle that is written in parts, in the
// unit of its first part. One that marks its unit gives 0: it is not in doubt.
func Sexagesimal(text []byte) (float64, bool) {
	angle, ok := parseSpelled(text)
	if angle.unit != Unstated {
		return 0, ok
	}
	return angle.value, ok && angle.parts > 1
}
