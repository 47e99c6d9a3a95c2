package cds

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// field is where a column lies in a line, and how its text becomes values.
type field struct {
	name       string
	is         column.Type
	start, end int
	// repeat is the number of values, side by side.
	repeat int
	// nulls are spellings of null. nullNumber is the value of the one that the explanation gives, if it has one.
	nulls      []string
	nullNumber *float64
}

func (f *field) setNull(marker string) {
	f.nulls = []string{strings.Trim(marker, `"`)}
	if number, ok := column.ParseFloat([]byte(marker)); ok && f.is != column.String {
		f.nullNumber = &number
	}
}

// appendValue appends a value that is not null.
func (f *field) appendValue(to, text []byte) ([]byte, error) {
	switch {
	case f.is == column.String && !utf8.Valid(text):
		text = []byte(decode(string(text)))
	case f.is == column.Float64:
		text = withUsualExponent(text)
	}
	return typed.AppendParsed(to, text, f.is)
}

// isNull reports whether a text is blank, or is declared to mean null.
func (f *field) isNull(text []byte) bool {
	if len(text) == 0 || slices.Contains(f.nulls, string(text)) {
		return true
	}
	// Any run of dashes stands for the marker "-".
	if text[0] == '-' && slices.Contains(f.nulls, "-") && len(bytes.Trim(text, "-")) == 0 {
		return true
	}
	if f.nullNumber == nil {
		return false
	}
	// The marker 99.9 also covers 99.90. Long integers would round to one another.
	number, ok := column.ParseFloat(text)
	return ok && number == *f.nullNumber && (f.is == column.Float64 || math.Abs(number) < 1<<53)
}

// withUsualExponent respells Fortran's 1.5D3.
func withUsualExponent(text []byte) []byte {
	for i, c := range text {
		if c|0x20 == 'd' {
			text = bytes.Clone(text)
			text[i] = 'e'
			break
		}
	}
	return text
}
