package fits

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

var storedTypes = map[byte]column.Type{
	'L': column.Bool, 'X': column.Bool, 'A': column.String, 'B': column.Uint8, 'I': column.Int16,
	'J': column.Int32, 'K': column.Int64, 'E': column.Float32, 'D': column.Float64,
}

// field is where a column lies in a row, and how its bytes become values.
type field struct {
	code           byte
	offset, repeat int
	result         column.Type
	scale, zero    float64
	// scaled values are computed in floating point; flipped ones have their
	// top bit inverted, which is how FITS stores unsigned integers.
	scaled, flipped bool
	null            *int64
}

func (f *field) elementBytes() int {
	switch f.code {
	case 'I':
		return 2
	case 'J', 'E':
		return 4
	case 'K', 'D':
		return 8
	}
	return 1
}

func (f *field) bytes() int {
	if f.code == 'X' {
		return (f.repeat + 7) / 8
	}
	return f.repeat * f.elementBytes()
}

func (f *field) isList() bool { return f.code != 'A' && f.repeat != 1 }

func (f *field) applyScaling(scale, zero, null string) (err error) {
	if f.result == column.Bool || f.result == column.String {
		return nil
	}
	exponent := strings.NewReplacer("D", "E", "d", "e")
	if f.scale, err = strconv.ParseFloat(exponent.Replace(cmp.Or(scale, "1")), 64); err != nil {
		return err
	}
	if f.zero, err = strconv.ParseFloat(exponent.Replace(cmp.Or(zero, "0")), 64); err != nil {
		return err
	}
	if bits, _ := f.result.Integer(); bits > 0 && null != "" {
		f.null = new(int64)
		if *f.null, err = strconv.ParseInt(null, 10, 64); err != nil {
			return err
		}
	}
	flip, canFlip := map[byte]struct {
		zero   float64
		result column.Type
	}{'B': {-128, column.Int8}, 'I': {1 << 15, column.Uint16}, 'J': {1 << 31, column.Uint32}, 'K': {1 << 63, column.Uint64}}[f.code]
	switch {
	case f.scale == 1 && canFlip && f.zero == flip.zero:
		f.flipped, f.result = true, flip.result
	case f.scale != 1 || f.zero != 0:
		f.scaled, f.result = true, column.Float64
	}
	return nil
}

// A vector is an optional list of optional elements. These are Parquet's
// definition levels for an empty list, a null element and an element with a value.
const (
	emptyLevel = iota + 1
	elementLevel
	valueLevel
)

// appendTo appends the field of one FITS row in the typed encoding.
func (f *field) appendTo(to, row []byte, scratch *[]byte) []byte {
	data := row[f.offset : f.offset+f.bytes()]
	if f.code == 'A' {
		text, _, _ := bytes.Cut(data, []byte{0})
		if text = bytes.TrimRight(text, " "); !utf8.Valid(text) {
			text, _ = charmap.ISO8859_1.NewDecoder().Bytes(text)
		}
		return typed.AppendBytes(to, text)
	}
	if !f.isList() {
		return f.appendElement(to, data, 0)
	}
	list := binary.AppendUvarint((*scratch)[:0], uint64(max(f.repeat, 1)))
	if f.repeat == 0 {
		list = typed.AppendNull(append(list, 0, emptyLevel))
	}
	for i := range f.repeat {
		entry := len(list)
		if list = f.appendElement(append(list, byte(min(i, 1)), valueLevel), data, i); list[entry+2] == 0 {
			list[entry+1] = elementLevel
		}
	}
	*scratch = list
	return typed.AppendBytes(to, list)
}

func (f *field) appendElement(to, data []byte, index int) []byte {
	if f.code == 'X' {
		return typed.AppendBool(to, data[index/8]&(0x80>>(index%8)) != 0)
	}
	var stored int64
	switch data = data[index*f.elementBytes():]; f.code {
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
