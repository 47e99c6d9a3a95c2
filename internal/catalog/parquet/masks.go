package parquet

import (
	"slices"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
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
	// columns has an entry for each of the table's columns.
	columns []maskedColumn
	row     []byte
	list    typed.List
}

type maskedColumn struct {
	hasMask, isList bool
	// zero is the field that stands for a null in the copy, if there is one.
	zero []byte
}

func newMasker(columns []column.Column) *masker {
	m := &masker{columns: make([]maskedColumn, len(columns))}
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
		m.stored = append(m.stored, c)
		// astropy cannot mask the elements of lists whose lengths differ.
		if c.Hints.Nulls != column.Masked || c.Nested && c.Hints.Length == 0 {
			continue
		}
		m.columns[i] = maskedColumn{hasMask: true, isList: c.Nested, zero: zeroOf(c)}
		masked := astropy.Masked{Name: c.Name, Data: c.Name, Mask: add(c, ".mask", column.Bool)}
		if m.columns[i].zero != nil {
			masked.Data = add(c, ".data", c.Type)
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

var falseField, trueField = typed.AppendBool(nil, false), typed.AppendBool(nil, true)

// expand returns a row of the table as it is stored. It lasts until the next call.
func (m *masker) expand(row []byte) []byte {
	if len(m.masks) == 0 {
		return row
	}
	m.row = m.row[:0]
	for _, c := range m.columns {
		_, rest := typed.Cut(row)
		field := row[:len(row)-len(rest)]
		m.row, row = append(m.row, field...), rest
		if c.hasMask {
			m.appendReplaced(field, c.isList, trueField, falseField)
		}
		if c.zero != nil {
			m.appendReplaced(field, c.isList, c.zero, nil)
		}
	}
	return m.row
}

// appendReplaced appends a field with another in place of each null, and of
// each value unless forValue is nil.
func (m *masker) appendReplaced(field []byte, isList bool, forNull, forValue []byte) {
	replace := func(field []byte) []byte {
		switch {
		case field[0] == 0:
			return forNull
		case forValue != nil:
			return forValue
		}
		return field
	}
	if !isList {
		m.row = append(m.row, replace(field)...)
		return
	}
	m.list.Reset()
	for element := range typed.Elements(field) {
		m.list.Add(replace(element))
	}
	if m.list.Len() == 0 { // which may be a null list
		m.row = append(m.row, field...)
		return
	}
	m.row = m.list.AppendTo(m.row)
}
