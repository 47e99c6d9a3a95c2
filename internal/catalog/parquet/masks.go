package parquet

import (
	"slices"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// masker stores again the masks that astropy gave some columns. Its Parquet
// reader takes no notice of nulls: it masks only where a mask column says so.
//
// A masked column x keeps its nulls, for every other reader, and is followed by
// x.mask. astropy would read integers with nulls as floats, and round the large
// ones, so those and truth values also get x.data: a copy with 0 for each null.
type masker struct {
	// stored lists the table's columns with the added ones.
	stored []column.Column
	masks  []astropy.Masked
	// origins has an entry for each stored column.
	origins []origin

	derived    columnar.Vector
	field, row []byte
	list       typed.List
}

// origin says how a stored column is made of one of the table's.
type origin struct {
	column int
	// forNull is the field in the place of each null, or nil for the column as
	// it is. forValue is the one in the place of each value, or nil to keep those.
	forNull, forValue []byte
}

func newMasker(columns []column.Column) *masker {
	m := new(masker)
	taken := column.Names(columns)
	add := func(like column.Column, suffix string, t column.Type) string {
		name := like.Name + suffix
		for slices.Contains(taken, name) {
			name += "_"
		}
		taken = append(taken, name)
		m.stored = append(m.stored, column.Column{
			Name: name, Type: t, Nested: like.Nested, ElementLevel: like.ElementLevel,
			Hints: column.Hints{Nulls: column.NoNulls, Length: like.Hints.Length},
		})
		return name
	}
	for i, c := range columns {
		m.stored, m.origins = append(m.stored, c), append(m.origins, origin{column: i})
		// astropy cannot mask the elements of lists whose lengths differ.
		if c.Hints.Nulls != column.Masked || c.Nested && c.Hints.Length == 0 {
			continue
		}
		masked := astropy.Masked{Name: c.Name, Data: c.Name, Mask: add(c, ".mask", column.Bool)}
		m.origins = append(m.origins, origin{i, typed.AppendBool(nil, true), typed.AppendBool(nil, false)})
		if zero := zeroOf(c); zero != nil {
			masked.Data, m.origins = add(c, ".data", c.Type), append(m.origins, origin{i, zero, nil})
		}
		m.masks = append(m.masks, masked)
	}
	return m
}

func zeroOf(c column.Column) []byte {
	if bits, _ := c.Type.Integer(); bits > 0 && c.Meaning == "" && !c.Hints.Duration {
		return typed.AppendInteger(nil, 0, c.Type)
	}
	if c.Type == column.Bool {
		return typed.AppendBool(nil, false)
	}
	return nil
}

// derive returns a stored column, given the table's column that is its origin.
func (m *masker) derive(stored int, from *columnar.Vector) *columnar.Vector {
	o, c := m.origins[stored], &m.stored[stored]
	if o.forNull == nil {
		return from
	}
	m.derived.Reset(typed.WidthOf(c))
	for row := range from.Len {
		m.field = typed.AppendFieldOf(m.field[:0], from, row)
		if c.Nested {
			typed.AddField(&m.derived, m.replaceElements(m.field, o))
		} else {
			typed.AddField(&m.derived, o.replace(m.field))
		}
	}
	return &m.derived
}

func (o origin) replace(field []byte) []byte {
	switch {
	case field[0] == 0:
		return o.forNull
	case o.forValue != nil:
		return o.forValue
	}
	return field
}

func (m *masker) replaceElements(list []byte, o origin) []byte {
	m.list.Reset()
	for element := range typed.Elements(list) {
		m.list.Add(o.replace(element))
	}
	if m.list.Len() == 0 { // which may be a null list
		return list
	}
	m.row = m.list.AppendTo(m.row[:0])
	return m.row
}
