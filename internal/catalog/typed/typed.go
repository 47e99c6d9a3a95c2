// Package typed is the encoding of typed values: as rows, which is how most
// readers give them, and as batches of columns, which is how they are moved.
//
// A row is its fields in order. A field is a uvarint, 0 for null or else the
// payload's length plus 1, and then the payload: little-endian, in the width
// that Parquet stores the type in. The payload of a nested column has, for each
// leaf, a uvarint count and that many entries: a repetition level, a definition
// level and a field.
package typed

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"skyshard/internal/column"
)

// AppendNull appends a null field.
func AppendNull(to []byte) []byte { return append(to, 0) }

// AppendBytes appends a field with this payload.
func AppendBytes(to, payload []byte) []byte {
	return append(binary.AppendUvarint(to, uint64(len(payload))+1), payload...)
}

// AppendBool appends a one-byte field.
func AppendBool(to []byte, value bool) []byte {
	if value {
		return append(to, 2, 1)
	}
	return append(to, 2, 0)
}

// Append32 appends a four-byte field.
func Append32(to []byte, value uint32) []byte {
	return binary.LittleEndian.AppendUint32(append(to, 5), value)
}

// Append64 appends an eight-byte field.
func Append64(to []byte, value uint64) []byte {
	return binary.LittleEndian.AppendUint64(append(to, 9), value)
}

// Cut takes the first field off a row. The payload of a null is nil.
func Cut(row []byte) (payload, rest []byte) {
	size, skip := uint64(row[0]), 1
	if size == 0 {
		return nil, row[1:]
	}
	if size >= 0x80 {
		size, skip = binary.Uvarint(row)
	}
	end := skip + int(size) - 1
	return row[skip:end], row[end:]
}

// Prefix returns the first fields of a row, or all that it has.
func Prefix(row []byte, fields int) []byte {
	rest := row
	for ; fields > 0 && len(rest) > 0; fields-- {
		_, rest = Cut(rest)
	}
	return row[:len(row)-len(rest)]
}

// AppendParsed appends a field of a text table, or nil for a null, as type t.
// Where t is a number, a placeholder such as NA is a null too.
func AppendParsed(to, text []byte, t column.Type) ([]byte, error) {
	if text == nil {
		return AppendNull(to), nil
	}
	switch t {
	case column.Float64:
		if number, ok := column.ParseFloat(text); ok {
			return Append64(to, math.Float64bits(number)), nil
		}
	case column.Float32:
		if number, ok := column.ParseFloat(text); ok && (math.IsInf(number, 0) || !math.IsInf(float64(float32(number)), 0)) {
			return Append32(to, math.Float32bits(float32(number))), nil
		}
	case column.Bool:
		if truth, ok := column.ParseTruth(text); ok {
			return AppendBool(to, truth), nil
		} else if len(text) == 1 && isOneOf(text[0], "01tfTF") {
			return AppendBool(to, isOneOf(text[0], "1tT")), nil
		}
	case column.String, column.Binary:
		if t == column.Binary || utf8.Valid(text) {
			return AppendBytes(to, text), nil
		}
	default:
		if number, ok := column.ParseInteger(text); ok && fits(number, t) {
			return AppendInteger(to, number.Int, t), nil
		}
	}
	if t.IsNumber() && column.IsPlaceholder(text) {
		return AppendNull(to), nil
	}
	return to, fmt.Errorf("%.60q is not of type %s", text, t)
}

func isOneOf(c byte, set string) bool { return strings.IndexByte(set, c) >= 0 }

func fits(number column.Value, t column.Type) bool {
	bits, signed := t.Integer()
	if signed {
		return number.Kind == column.Signed && number.Int>>(bits-1) == number.Int>>63
	}
	return number.Kind == column.Unsigned && bits == 64 || number.Int >= 0 && number.Int>>bits == 0
}

// AppendInteger appends a field of an integer type.
func AppendInteger(to []byte, value int64, t column.Type) []byte {
	if t == column.Int64 || t == column.Uint64 {
		return Append64(to, uint64(value))
	}
	return Append32(to, uint32(value))
}
