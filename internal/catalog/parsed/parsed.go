// Package parsed holds the rows of a text table in columns, before the
// columns' types are known.
//
// A type rests on every row of every file, and a column that looks numeric in
// one file may turn out to be text in another. So a field is kept in a form that
// needs no more parsing if it becomes a number, and gives back its very
// spelling if it does not. Each column has three vectors: a tag for each field,
// the digits of the plain decimals, and the text of whatever else there is.
package parsed

import (
	"bytes"
	"slices"

	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// The tag of a plain decimal is its number of decimal places, plus negative if it has a minus.
const (
	negative = 32
	nullTag  = 2 * negative
	textTag  = nullTag + 1
	// firstWordTag is that of words[0].
	firstWordTag = textTag + 1
)

// words are common enough to be worth a tag each.
var words = bytes.Fields([]byte("false true False True FALSE TRUE NaN nan"))

const vectorsPerColumn = 3

// Widths returns the widths of a batch that holds some number of columns.
func Widths(columns int) columnar.Widths {
	return slices.Repeat(columnar.Widths{1, 8, columnar.Variable}, columns)
}

// fields is one column of a batch.
type fields struct {
	tags   []byte
	digits []uint64
	texts  *columnar.Vector
	// point is what the table writes before decimals.
	point byte
}

func fieldsOf(batch *columnar.Batch, index int, point byte) fields {
	vectors := batch.Vectors[index*vectorsPerColumn:]
	return fields{vectors[0].Data, columnar.As[uint64](vectors[1].Data), &vectors[2], point}
}

func pointOf(decimalComma bool) byte {
	if decimalComma {
		return ','
	}
	return '.'
}

func tagOf(number column.Decimal) byte {
	if number.Negative {
		return byte(number.Places) + negative
	}
	return byte(number.Places)
}

func decimalOf(tag byte, digits uint64) column.Decimal {
	return column.Decimal{Digits: digits, Places: int(tag &^ negative), Negative: tag >= negative}
}

// spelling returns a field as it was written, or nil for a null. It may use buffer.
func (f *fields) spelling(row int, buffer []byte) []byte {
	switch tag := f.tags[row]; {
	case tag < nullTag:
		return decimalOf(tag, f.digits[row]).AppendText(buffer[:0], f.point)
	case tag == nullTag:
		return nil
	case tag == textTag:
		return f.texts.Bytes(row)
	default:
		return words[tag-firstWordTag]
	}
}

// withPoint returns text with a decimal point, if it is a number with a decimal comma.
func withPoint(text []byte, point byte) []byte {
	if point == '.' || bytes.IndexByte(text, point) < 0 {
		return text
	}
	pointed := bytes.Replace(text, []byte{point}, []byte{'.'}, 1)
	if _, isNumber := column.ParseFloat(pointed); isNumber {
		return pointed
	}
	return text
}
