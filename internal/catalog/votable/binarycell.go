package votable

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// takeBinary cuts the next cell from a stream, and counts its elements.
func (f *field) takeBinary(stream *buffer) (data []byte, count int, err error) {
	count = f.elements
	if f.isVariable {
		count, err = f.takeLength(stream)
		if err != nil {
			return nil, 0, err
		}
	}
	size := count * f.bytes
	if f.bytes == 0 {
		size = (count + 7) / 8
		if f.hasBytePerBit() {
			size = count
		} else if f.isVariable && f.byAstropy {
			size = count / f.elements * ((f.elements + 7) / 8)
		}
	}
	data, err = stream.take(size)
	return data, count, err
}

func (f *field) hasBytePerBit() bool { return f.elements == 1 && (!f.isVariable || f.byAstropy) }

func (f *field) takeLength(stream *buffer) (int, error) {
	prefix, err := stream.take(4)
	if err != nil {
		return 0, err
	}
	count := int64(binary.BigEndian.Uint32(prefix))
	if f.byAstropy {
		count *= int64(f.elements)
	} else if f.isComplex {
		count *= 2
	}
	if f.isList && count > MaxElements || count*int64(f.bytes) > MaxRowBytes || count%int64(f.elements) != 0 {
		return 0, fault.Permanentf("column %q claims %d elements, so the VOTable's STREAM is corrupt, does not match its FIELDs, "+
			"or is over the limit of %d in an array and %d MiB in a string", f.name, count, MaxElements, MaxRowBytes>>20)
	}
	return int(count), nil
}

// appendBinary appends a cell that takeBinary has cut.
func (f *field) appendBinary(to, data []byte, count int) (row []byte, err error) {
	switch {
	case f.is == column.String && !f.isList:
		return f.appendString(to, f.decodeString(data)), nil
	case !f.isList:
		return f.appendElement(to, data, 0)
	}
	f.list.Reset()
	if f.is == column.String {
		count /= f.stringLength
	}
	for i := range count {
		f.element, err = f.appendElement(f.element[:0], data, i)
		if err != nil {
			return to, err
		}
		f.list.Add(f.element)
	}
	return f.list.AppendTo(to), nil
}

// appendEncoded appends a cell that a TD gives in its binary form, in base64.
func (f *field) appendEncoded(to, text []byte) ([]byte, error) {
	decoded, err := base64.StdEncoding.AppendDecode(nil, trimSpace(text))
	if err != nil {
		return to, fmt.Errorf("%.60q is not base64", text)
	}
	if len(decoded) == 0 {
		return f.appendText(to, nil)
	}
	cell := buffer{data: decoded, err: io.EOF}
	data, count, err := f.takeBinary(&cell)
	if err != nil || cell.at < len(decoded) {
		return to, f.badValue(text)
	}
	return f.appendBinary(to, data, count)
}

func (f *field) appendElement(to, data []byte, index int) ([]byte, error) {
	if f.bytes == 0 {
		return typed.AppendBool(to, f.bit(data, index)), nil
	}
	element := data[index*f.bytes:]
	switch f.is {
	case column.Float64:
		return f.appendFloat(to, math.Float64frombits(binary.BigEndian.Uint64(element))), nil
	case column.Float32:
		return f.appendFloat(to, float64(math.Float32frombits(binary.BigEndian.Uint32(element)))), nil
	case column.Int64:
		return f.appendInteger(to, int64(binary.BigEndian.Uint64(element))), nil
	case column.Int32:
		return f.appendInteger(to, int64(int32(binary.BigEndian.Uint32(element)))), nil
	case column.Int16:
		return f.appendInteger(to, int64(int16(binary.BigEndian.Uint16(element)))), nil
	case column.Uint8:
		return f.appendInteger(to, int64(element[0])), nil
	case column.Bool:
		return f.appendTruth(to, element[0])
	}
	size := f.stringLength * f.bytes
	return f.appendString(to, bytes.TrimRight(f.decodeString(data[index*size:][:size]), " ")), nil
}

func (f *field) bit(data []byte, index int) bool {
	if f.hasBytePerBit() {
		// Writers disagree on which bit of the byte to set.
		return data[index] != 0
	}
	if f.byAstropy {
		data, index = data[index/f.elements*((f.elements+7)/8):], index%f.elements
	}
	return data[index/8]&(0x80>>(index%8)) != 0
}

func (f *field) appendTruth(to []byte, letter byte) ([]byte, error) {
	switch letter {
	case 'T', 't', '1':
		return typed.AppendBool(to, true), nil
	case 'F', 'f', '0':
		return typed.AppendBool(to, false), nil
	case '?', ' ', 0:
		return typed.AppendNull(to), nil
	}
	return to, fmt.Errorf("%q is not of type %s", []byte{letter}, column.Bool)
}

// decodeString returns a string as UTF-8, up to any NUL. Bytes that are not
// UTF-8 are taken for Latin-1, as in FITS.
func (f *field) decodeString(data []byte) []byte {
	if f.bytes == 2 {
		data, _ = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(data)
	}
	data, _, _ = bytes.Cut(data, []byte{0})
	if !utf8.Valid(data) {
		data, _ = charmap.ISO8859_1.NewDecoder().Bytes(data)
	}
	return data
}
