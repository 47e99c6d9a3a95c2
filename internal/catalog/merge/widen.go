package merge

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

func sameType(a, b *column.Column) bool {
	return a.Type == b.Type && a.Meaning == b.Meaning && a.Scale == b.Scale &&
		a.Nested == b.Nested && a.ElementLevel == b.ElementLevel && bytes.Equal(a.Parquet, b.Parquet)
}

func withTypeOf(c column.Column, other *column.Column) column.Column {
	c.Type, c.Meaning, c.Scale = other.Type, other.Meaning, other.Scale
	c.Nested, c.ElementLevel, c.Parquet = other.Nested, other.ElementLevel, other.Parquet
	return c
}

func isList(c *column.Column) bool {
	return c.Nested && c.ElementLevel == typed.ListOf(column.Column{}).ElementLevel
}

func typeName(c *column.Column) string {
	name := cmp.Or(c.Meaning, string(c.Type))
	switch {
	case isList(c):
		return "list of " + name
	case c.Nested:
		return "nested value"
	}
	return name
}

// widen returns a with the type that the values of both a and b are to have.
func widen(a, b *column.Column) (column.Column, bool) {
	switch {
	case sameType(a, b):
		return *a, true
	case a.Nested != b.Nested, a.Nested && (!isList(a) || !isList(b)):
		return *a, false
	case b.Meaning == "null":
		return *a, true
	case a.Meaning == "null":
		return withTypeOf(*a, b), true
	case a.Meaning == "timestamp" && b.Meaning == "timestamp" && !a.Nested && parquet.IsUTC(*a) == parquet.IsUTC(*b):
		if b.Scale > a.Scale {
			return withTypeOf(*a, b), true
		}
		return *a, true
	}
	wider := *a
	wider.Type, wider.Meaning, wider.Parquet = widerType(plainType(a), plainType(b)), "", nil
	return wider, wider.Type != ""
}

// plainType is a type that needs no Meaning and holds a column's values, or is empty.
func plainType(c *column.Column) column.Type {
	switch c.Meaning {
	case "":
		return c.Type
	case "float16":
		return column.Float32
	}
	return ""
}

// numberTypes are in the order in which they are tried as the wider type.
var numberTypes = []column.Type{
	column.Int8, column.Uint8, column.Int16, column.Uint16, column.Int32, column.Uint32, column.Int64, column.Uint64, column.Float32, column.Float64,
}

// widerType is the narrowest type that holds every value of both. Where two
// types of number have none, it is the one that holds all but their extremes,
// and numberConverter checks each value. Otherwise it is empty.
func widerType(a, b column.Type) column.Type {
	for _, wider := range append([]column.Type{a, b}, numberTypes...) {
		if holds(wider, a) && holds(wider, b) {
			return wider
		}
	}
	switch {
	case !slices.Contains(numberTypes, a) || !slices.Contains(numberTypes, b):
		return ""
	case isFloat(a) || isFloat(b):
		return column.Float64 // pandas turns a file's integers into floats if one is missing
	}
	return column.Int64
}

func isFloat(t column.Type) bool { return t == column.Float32 || t == column.Float64 }

func holds(wide, narrow column.Type) bool {
	wideBits, wideSigned := wide.Integer()
	bits, signed := narrow.Integer()
	switch {
	case wide == narrow:
		return true
	case bits == 0:
		return wide == column.Float64 && narrow == column.Float32 || wide == column.Binary && narrow == column.String
	case wide == column.Float32:
		return bits <= 16
	case wide == column.Float64:
		return bits <= 32
	}
	return wideBits > bits && (wideSigned || !signed)
}

// converter appends a field, given whole, in a wider type.
type converter func(to, field []byte) ([]byte, error)

// newConverter returns nil if the fields of from are already fields of wider.
func newConverter(from, wider *column.Column) converter {
	if from.Meaning == "null" || from.Type == column.String || from.Type == wider.Type && from.Meaning == wider.Meaning && from.Scale == wider.Scale {
		return nil
	}
	element := *from
	element.Nested = false
	convert := numberConverter(element, wider.Type)
	if wider.Meaning == "timestamp" {
		convert = timestampConverter(from, wider)
	}
	if from.Nested {
		return listConverter(convert)
	}
	return convert
}

func numberConverter(from column.Column, wider column.Type) converter {
	row := typed.NewRow([]column.Column{from})
	return func(to, field []byte) ([]byte, error) {
		if err := row.Load(field); err != nil {
			return nil, err
		}
		value := row.Value(0)
		number, isNumber := value.Number()
		switch {
		case !isNumber:
			return typed.AppendNull(to), nil
		case !keepsValue(value, wider):
			return nil, fault.Permanentf("column %q is %s here, but other files make it %s, which cannot hold %s; %s",
				from.Name, from.Type, wider, value.AppendText(nil), leaveOutAdvice)
		case wider == column.Float64:
			return typed.Append64(to, math.Float64bits(number)), nil
		case wider == column.Float32:
			return typed.Append32(to, math.Float32bits(float32(number))), nil
		}
		return typed.AppendInteger(to, value.Int, wider), nil
	}
}

// keepsValue reports whether a number is unchanged in the type that widerType chose.
func keepsValue(value column.Value, wider column.Type) bool {
	isHuge := value.Kind == column.Unsigned && value.Int < 0
	switch {
	case wider == column.Int64:
		return !isHuge
	case wider != column.Float64 || value.Kind != column.Signed && value.Kind != column.Unsigned:
		return true
	}
	// The limit up to which a float64 holds every integer.
	const most = 1 << 53
	return !isHuge && -most <= value.Int && value.Int <= most
}

func timestampConverter(from, finer *column.Column) converter {
	factor := int64(math.Pow10(finer.Scale - from.Scale))
	overflow := fault.Mark(fault.Permanent, fmt.Errorf("a time in column %q is beyond the range of the finer timestamps that another file has; %s", from.Name, leaveOutAdvice))
	return func(to, field []byte) ([]byte, error) {
		payload, _ := typed.Cut(field)
		if payload == nil {
			return typed.AppendNull(to), nil
		}
		ticks := int64(binary.LittleEndian.Uint64(payload))
		if ticks > math.MaxInt64/factor || ticks < math.MinInt64/factor {
			return nil, overflow
		}
		return typed.Append64(to, uint64(ticks*factor)), nil
	}
}

// listConverter converts each element, and keeps its levels.
func listConverter(element converter) converter {
	const levelBytes = 2
	var list []byte
	return func(to, field []byte) (_ []byte, err error) {
		payload, _ := typed.Cut(field)
		count, countBytes := binary.Uvarint(payload)
		list = append(list[:0], payload[:countBytes]...)
		entries := payload[countBytes:]
		for range count {
			list = append(list, entries[:levelBytes]...)
			var value []byte
			value, entries = cutField(entries[levelBytes:])
			list, err = element(list, value)
			if err != nil {
				return nil, err
			}
		}
		return typed.AppendBytes(to, list), nil
	}
}

// cutField takes the first field off a row, with its length.
func cutField(row []byte) (field, rest []byte) {
	_, rest = typed.Cut(row)
	return row[:len(row)-len(rest)], rest
}
