package votable

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// appendText appends the cell that a TD element spells.
func (f *field) appendText(to, text []byte) ([]byte, error) {
	if f.is == column.String {
		return f.appendStrings(to, text)
	}
	text = trimSpace(text)
	switch {
	case len(text) == 0 && f.isVariable:
		f.list.Reset()
		return f.list.AppendTo(to), nil
	case len(text) == 0, f.isComplex && bytes.EqualFold(text, []byte("NaN")):
		return f.appendNull(to), nil
	case !f.isList:
		return f.appendWord(to, text)
	}
	f.list.Reset()
	for word := range bytes.FieldsFuncSeq(text, func(c rune) bool { return c <= ' ' || c == ',' }) {
		if err := f.addWord(word); err != nil {
			return to, err
		}
	}
	if count := f.list.Len(); count != f.elements && (!f.isVariable || count%f.elements != 0) {
		return to, fmt.Errorf("%d elements do not fit its arraysize", count)
	}
	return f.list.AppendTo(to), nil
}

// addWord adds the elements in one word of an array. Bits need no space between them.
func (f *field) addWord(word []byte) (err error) {
	size := len(word)
	if f.bytes == 0 {
		size = 1
	}
	for ; len(word) > 0; word = word[size:] {
		f.element, err = f.appendWord(f.element[:0], word[:size])
		if err != nil {
			return err
		}
		if f.list.Len() == MaxElements {
			return errManyElements
		}
		f.list.Add(f.element)
	}
	return nil
}

func (f *field) appendWord(to, word []byte) ([]byte, error) {
	switch {
	case f.nullText != "" && string(word) == f.nullText, f.is == column.Bool && string(word) == "?":
		return typed.AppendNull(to), nil
	case column.IsPlaceholder(word): // against the standard, some archives spell out their nulls
		if f.placeholder == "" {
			f.placeholder = string(word)
		}
		return typed.AppendNull(to), nil
	case f.is != column.Bool:
		return f.appendNumber(to, word)
	case len(word) == 1:
		return f.appendTruth(to, word[0])
	}
	return typed.AppendParsed(to, word, column.Bool)
}

func (f *field) appendNumber(to, word []byte) ([]byte, error) {
	bits, signed := f.is.Integer()
	if bits == 0 {
		value, ok := column.ParseFloat(word)
		if !ok || f.is == column.Float32 && math.IsInf(float64(float32(value)), 0) && !math.IsInf(value, 0) {
			return to, f.badValue(word)
		}
		return f.appendFloat(to, value), nil
	}
	if len(word) > 2 && word[0] == '0' && word[1]|0x20 == 'x' {
		// Hexadecimal gives the bits, so 0xffff is -1 in a short.
		pattern, err := strconv.ParseUint(string(word[2:]), 16, bits)
		if err != nil {
			return to, f.badValue(word)
		}
		value := int64(pattern)
		if signed {
			value = value << (64 - bits) >> (64 - bits)
		}
		return f.appendInteger(to, value), nil
	}
	if len(word) == len("NaN") && bytes.EqualFold(word, []byte("NaN")) {
		return typed.AppendNull(to), nil
	}
	row, err := typed.AppendParsed(to, word, f.is)
	return f.nullIfDeclared(row, len(to)), err
}

var errNotUTF8 = errors.New(`the text is not UTF-8; name its encoding in the first line, as in <?xml version="1.0" encoding="ISO-8859-1"?>`)

func (f *field) appendStrings(to, text []byte) ([]byte, error) {
	if !utf8.Valid(text) {
		return to, errNotUTF8
	}
	if !f.isList {
		return f.appendString(to, trimSpace(text)), nil
	}
	f.list.Reset()
	for len(text) > 0 {
		end := 0
		for count := 0; count < f.stringLength && end < len(text); count++ {
			_, size := utf8.DecodeRune(text[end:])
			end += size
		}
		if f.list.Len() == MaxElements {
			return to, errManyElements
		}
		f.element = f.appendString(f.element[:0], bytes.TrimRight(text[:end], " "))
		f.list.Add(f.element)
		text = text[end:]
	}
	return f.list.AppendTo(to), nil
}
