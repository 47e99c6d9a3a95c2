package parsed

import (
	"math"

	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// Converter gives parsed rows their types. It is not safe for concurrent use.
type Converter struct {
	columns []column.Column
	point   byte
	list    typed.List
	field   []byte
	room    [32]byte
}

// NewConverter is given the columns with the types that the evidence allows.
func NewConverter(dialect *text.Dialect, settled []column.Column) *Converter {
	return &Converter{columns: settled, point: pointOf(dialect.DecimalComma)}
}

// Convert adds parsed rows to a batch of typed ones.
func (c *Converter) Convert(from, into *columnar.Batch) error {
	for i := range c.columns {
		if err := c.convertColumn(fieldsOf(from, i, c.point), &c.columns[i], &into.Vectors[i]); err != nil {
			return err
		}
	}
	into.Len += from.Len
	return nil
}

func (c *Converter) convertColumn(f fields, settled *column.Column, into *columnar.Vector) error {
	count := len(f.tags)
	if into.Width == columnar.Variable {
		return c.convertVariable(f, settled, into)
	}
	values := into.Extend(count)
	// These loops take every field for a plain decimal, so that they need not branch.
	var allTags byte
	switch bits, _ := settled.Type.Integer(); {
	case settled.Type == column.Float64:
		allTags = convertFloats(columnar.As[float64](values), f)
	case settled.Type == column.Float32:
		allTags = convertFloats(columnar.As[float32](values), f)
	case bits == 64:
		allTags = convertIntegers(columnar.As[int64](values), f)
	case bits > 0:
		allTags = convertIntegers(columnar.As[int32](values), f)
	default:
		return c.convertOthers(f, settled.Type, into, 0)
	}
	if allTags < nullTag {
		return nil
	}
	nulls, hasOthers := into.LastNulls(count), false
	for row, tag := range f.tags {
		nulls[row], hasOthers = tag/nullTag, hasOthers || tag > nullTag
	}
	if !hasOthers {
		return nil
	}
	return c.convertOthers(f, settled.Type, into, textTag)
}

func convertFloats[T float32 | float64](values []T, f fields) (allTags byte) {
	for row, tag := range f.tags[:len(values)] {
		allTags |= tag
		size := column.Decimal{Digits: f.digits[row], Places: int(tag % negative)}.Size()
		values[row] = T(math.Float64frombits(math.Float64bits(size) | uint64(tag&negative)<<58))
	}
	return allTags
}

func convertIntegers[T int32 | int64](values []T, f fields) (allTags byte) {
	for row, tag := range f.tags[:len(values)] {
		allTags |= tag
		minus := -int64(tag / negative & 1)
		values[row] = T(int64(f.digits[row]) ^ minus - minus)
	}
	return allTags
}

// convertOthers parses the fields whose tags are at least leastTag, into the last rows of a vector.
func (c *Converter) convertOthers(f fields, t column.Type, into *columnar.Vector, leastTag byte) error {
	first := into.Len - len(f.tags)
	// latest has, plus 1, a row that was given the same word, which spares parsing it again.
	var latest [256]int
	for row, tag := range f.tags {
		if tag < leastTag {
			continue
		}
		value := into.Bytes(first + row)
		if same := latest[tag]; same > 0 && tag >= firstWordTag {
			copy(value, into.Bytes(first+same-1))
			into.SetNull(first+row, false)
			continue
		}
		field, err := typed.AppendParsed(c.field[:0], withPoint(f.spelling(row, c.room[:]), c.point), t)
		if err != nil {
			return err
		}
		payload, _ := typed.Cut(field)
		clear(value[copy(value, payload):])
		into.SetNull(first+row, payload == nil)
		c.field, latest[tag] = field, row+1
	}
	return nil
}

func (c *Converter) convertVariable(f fields, settled *column.Column, into *columnar.Vector) (err error) {
	for row := range f.tags {
		field := f.spelling(row, c.room[:])
		if !settled.Nested {
			into.Append(field)
			continue
		}
		if c.field, err = c.list.AppendArray(c.field[:0], field, settled.Type); err != nil {
			return err
		}
		typed.AddField(into, c.field)
	}
	return nil
}
