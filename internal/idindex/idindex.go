// Package idindex is the form of an id index: Parquet files, sorted by id, with a
// row for each id and file that holds it. Package job/index builds one, and
// package lookup reads it.
//
// Ids are compared as keys: bytes that sort as the values do.
package idindex

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/fault"
)

// Find returns the column that --index names.
func Find(columns []column.Column, reference string) (int, error) {
	at, err := column.Find(columns, reference)
	switch {
	case err != nil:
		return 0, fmt.Errorf("--index: %w", err)
	case columns[at].Nested:
		return 0, fault.Usagef("--index: column %q holds lists or structs, not single ids", columns[at].Name)
	}
	return at, nil
}

// TypeOf is the type that a typed column's ids have in an index. Dates, decimals and the like are kept as they are printed.
func TypeOf(c *column.Column) column.Type {
	if c.Meaning != "" || c.Type == column.Bool {
		return column.String
	}
	return c.Type
}

// Columns are those of an index: the id, those that name a cell, and, if a cell may have several files, which of them.
func Columns(id column.Column, cell []column.Column, hasParts bool) []column.Column {
	id.Hints.Sorted = true
	columns := slices.Concat([]column.Column{id}, cell)
	if hasParts {
		columns = append(columns, column.Column{Name: "part", Type: column.Int32})
	}
	for i := range columns {
		if columns[i].Hints.Nulls = column.NoNulls; i > 0 && strings.EqualFold(columns[i].Name, id.Name) {
			columns[i].Name = "_" + columns[i].Name
		}
	}
	return columns
}

const signBit = 1 << 63

// AppendKey appends the key of an id of some type. A null or a NaN has none.
func AppendKey(to []byte, id column.Value, t column.Type) (key []byte, ok bool) {
	switch {
	case id.Kind == column.Null || math.IsNaN(id.Float):
		return to, false
	case !t.IsNumber():
		return id.AppendText(to), true
	case t == column.Uint64:
		return binary.BigEndian.AppendUint64(to, uint64(id.Int)), true
	case t != column.Float32 && t != column.Float64:
		return binary.BigEndian.AppendUint64(to, uint64(id.Int)^signBit), true
	case id.Float < 0:
		return binary.BigEndian.AppendUint64(to, ^math.Float64bits(id.Float)), true
	}
	return binary.BigEndian.AppendUint64(to, math.Float64bits(id.Float)|signBit), true // which joins -0 to 0
}

// ParseKey returns the key of an id as someone typed it, or false if no id of the type is spelled so.
func ParseKey(typed string, t column.Type) (key []byte, ok bool) {
	id := column.Value{Kind: column.Text, Bytes: []byte(typed)}
	switch bits, _ := t.Integer(); {
	case bits > 0:
		id, ok = column.ParseInteger(id.Bytes)
		// The top bit is a sign in the one kind, and a digit in the other.
		if !ok || id.Int < 0 && (id.Kind == column.Unsigned) != (t == column.Uint64) {
			return nil, false
		}
	case t.IsNumber():
		size := map[column.Type]int{column.Float32: 32, column.Float64: 64}[t]
		number, err := strconv.ParseFloat(typed, size)
		if err != nil {
			return nil, false
		}
		id = column.Value{Kind: column.Double, Float: number}
	}
	return AppendKey([]byte{}, id, t)
}

// AddID adds the id with a key to a vector of its type.
func AddID(ids *columnar.Vector, key []byte, t column.Type) {
	if !t.IsNumber() {
		ids.Append(key)
		return
	}
	bits := binary.BigEndian.Uint64(key)
	switch isFloat := t == column.Float32 || t == column.Float64; {
	case t == column.Uint64:
	case isFloat && bits&signBit == 0:
		bits = ^bits
	default:
		bits ^= signBit
	}
	if t == column.Float32 {
		bits = uint64(math.Float32bits(float32(math.Float64frombits(bits))))
	}
	if ids.Width == 4 {
		binary.LittleEndian.PutUint32(ids.Extend(1), uint32(bits))
	} else {
		binary.LittleEndian.PutUint64(ids.Extend(1), bits)
	}
}

// Bound is as much of a key as a manifest keeps. Bounds sort as their keys do, but may be equal where those are not.
func Bound(key []byte) []byte { return slices.Clone(key[:min(len(key), 64)]) }
