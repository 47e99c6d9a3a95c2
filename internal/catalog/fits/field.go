package fits

import (
	"bytes"
	"encoding/binary"
	"math"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// field is where a stored column lies in a row, and how its bytes become values.
type field struct {
	name string
	// code is TFORM's letter for an element.
	code          byte
	offset, width int
	// count is the number of elements, unless they are in the heap.
	count, elementBytes int
	inHeap, isList      bool
	// stringBytes is the width of each string in an array of strings.
	stringBytes int
	result      column.Type
	scale, zero float64
	// scaled values are computed in floating point; flipped ones have their
	// top bit inverted, which is how FITS stores unsigned integers.
	scaled, flipped bool
	// null is a stored value. nullDoubt tells the user if another could be meant.
	null      *int64
	nullDoubt string
	// ascii is set for a column of an ASCII table.
	ascii *asciiForm
}

func (f *field) hasNulls() bool {
	return f.null != nil || f.code == 'L' || f.ascii != nil && (f.code != 'A' || f.ascii.hasNull)
}

// bytesOf is the size of some elements.
func (f *field) bytesOf(count int) int {
	if f.code == 'X' {
		return (count + 7) / 8
	}
	return count * f.elementBytes
}

// appendTo appends count elements of a binary table as one typed field.
func (f *field) appendTo(to, data []byte, count int, list *typed.List) []byte {
	if !f.isList && f.code == 'A' {
		return appendString(to, data[:count])
	}
	if !f.isList {
		return f.appendElement(to, data, 0)
	}
	list.Reset()
	switch {
	case f.code == 'A':
		list.AddEach((count+f.stringBytes-1)/f.stringBytes, func(to []byte, i int) []byte {
			return appendString(to, data[i*f.stringBytes:min((i+1)*f.stringBytes, count)])
		})
	case f.code == 'L' && f.inHeap && !bytes.ContainsAny(data, "TF"):
		// Up to version 7.2, astropy wrote the logicals of a variable-length array as 0 and 1.
		list.AddEach(count, func(to []byte, i int) []byte { return typed.AppendBool(to, data[i] != 0) })
	default:
		list.AddEach(count, func(to []byte, i int) []byte { return f.appendElement(to, data, i) })
	}
	return list.AppendTo(to)
}

func appendString(to, data []byte) []byte { return typed.AppendBytes(to, stringOf(data)) }

// stringOf returns a stored string without its padding, in UTF-8.
func stringOf(data []byte) []byte {
	if end := bytes.IndexByte(data, 0); end >= 0 {
		data = data[:end]
	}
	for len(data) > 0 && data[len(data)-1] == ' ' {
		data = data[:len(data)-1]
	}
	if !utf8.Valid(data) {
		data, _ = charmap.ISO8859_1.NewDecoder().Bytes(data)
	}
	return data
}

func (f *field) appendElement(to, data []byte, index int) []byte {
	if f.code == 'X' {
		return typed.AppendBool(to, data[index/8]&(0x80>>(index%8)) != 0)
	}
	var stored int64
	data = data[index*f.elementBytes:]
	switch f.code {
	case 'L':
		if data[0] != 'T' && data[0] != 'F' {
			return typed.AppendNull(to)
		}
		return typed.AppendBool(to, data[0] == 'T')
	case 'E':
		bits := binary.BigEndian.Uint32(data)
		if f.scaled {
			return f.appendScaled(to, float64(math.Float32frombits(bits)))
		}
		return typed.Append32(to, bits)
	case 'D':
		bits := binary.BigEndian.Uint64(data)
		if f.scaled {
			return f.appendScaled(to, math.Float64frombits(bits))
		}
		return typed.Append64(to, bits)
	case 'B':
		stored = int64(data[0])
	case 'I':
		stored = int64(int16(binary.BigEndian.Uint16(data)))
	case 'J':
		stored = int64(int32(binary.BigEndian.Uint32(data)))
	default:
		stored = int64(binary.BigEndian.Uint64(data))
	}
	switch {
	case f.null != nil && stored == *f.null:
		return typed.AppendNull(to)
	case f.scaled:
		return f.appendScaled(to, float64(stored))
	case f.flipped && f.code == 'K':
		stored ^= math.MinInt64
	case f.flipped:
		stored += int64(f.zero)
	}
	return typed.AppendInteger(to, stored, f.result)
}

func (f *field) appendScaled(to []byte, stored float64) []byte {
	// The conversion forbids a fused multiply-add, whose rounding varies by processor.
	return typed.Append64(to, math.Float64bits(float64(stored*f.scale)+f.zero))
}
