package column

import "unicode/utf8"

// Evidence is the set of spellings seen in a text column. Two sets merge by
// bitwise or, so a type can rest on every row however the rows were divided.
type Evidence uint8

const (
	sawTruth       Evidence = 1 << iota
	sawInteger              // one that float64 holds exactly
	sawLongInteger          // one that only int64 holds exactly
	sawFloat
	sawText
	sawBinary
	sawPlaceholder
)

// Observe adds the spelling of one value.
func (e *Evidence) Observe(text []byte) {
	if *e&(sawText|sawBinary) == 0 {
		*e |= spelling(text)
	}
	e.checkEncoding(text)
}

// ObserveAndCount adds the spelling of one value, and counts it in a census.
func (e *Evidence) ObserveAndCount(text []byte, census *Census) {
	seen := spelling(text)
	census.count(seen, text)
	*e |= seen
	e.checkEncoding(text)
}

// ObserveNumbers adds and counts whole numbers that say nothing new of their size, and numbers with decimals.
func (e *Evidence) ObserveNumbers(integers, floats int, census *Census) {
	if integers > 0 {
		*e |= sawInteger
	}
	if floats > 0 {
		*e |= sawFloat
	}
	census.Numbers += int64(integers + floats)
}

func (e *Evidence) checkEncoding(text []byte) {
	if *e&(sawText|sawBinary) == sawText && !utf8.Valid(text) {
		*e |= sawBinary
	}
}

func spelling(text []byte) Evidence {
	digits := text
	if len(digits) > 0 && (digits[0] == '-' || digits[0] == '+') {
		digits = digits[1:]
	}
	whole := countDigits(digits)
	if whole > 0 && whole == len(digits) {
		if whole < 16 && (digits[0] != '0' || whole == 1) {
			return sawInteger
		}
		value, fits := ParseInteger(text)
		switch {
		case !fits, value.Kind == Unsigned, digits[0] == '0' && whole > 1:
			return sawText // an identifier, which a number would mangle
		case value.Int > MaxExactInteger || value.Int < -MaxExactInteger:
			return sawLongInteger
		}
		return sawInteger
	}
	// The common spelling is recognised without being converted.
	if whole > 0 && whole < 300 && digits[whole] == '.' && countDigits(digits[whole+1:]) == len(digits)-whole-1 {
		return sawFloat
	}
	if _, ok := ParseFloat(text); ok {
		return sawFloat
	}
	if _, ok := ParseTruth(text); ok {
		return sawTruth
	}
	if IsPlaceholder(text) {
		return sawPlaceholder
	}
	return sawText
}

// Type is the narrowest type that holds every value seen without changing it.
// A column that is blank throughout is text. Among numbers, placeholders are nulls.
func (e Evidence) Type() Type {
	if e&(sawInteger|sawLongInteger|sawFloat) != 0 {
		e &^= sawPlaceholder
	}
	switch {
	case e&sawBinary != 0:
		return Binary
	case e == sawTruth:
		return Bool
	case e != 0 && e&^(sawInteger|sawLongInteger) == 0:
		return Int64
	case e != 0 && e&^(sawInteger|sawFloat) == 0:
		return Float64
	}
	return String
}
