// Package column is what every table format shares: columns, their types, and
// the values of a row.
package column

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"skyshard/internal/fault"
)

// MaxCount is the most columns that a table may have.
const MaxCount = 10_000

// Type is how a column's values are stored. It is empty for text whose type
// nothing states.
type Type string

// The column types.
const (
	Bool    Type = "bool"
	Int8    Type = "int8"
	Int16   Type = "int16"
	Int32   Type = "int32"
	Int64   Type = "int64"
	Uint8   Type = "uint8"
	Uint16  Type = "uint16"
	Uint32  Type = "uint32"
	Uint64  Type = "uint64"
	Float32 Type = "float32"
	Float64 Type = "float64"
	String  Type = "string"
	Binary  Type = "binary"
)

// Integer returns an integer type's width in bits, or 0 for any other type.
func (t Type) Integer() (bits int, signed bool) {
	switch t {
	case Int8, Uint8:
		bits = 8
	case Int16, Uint16:
		bits = 16
	case Int32, Uint32:
		bits = 32
	case Int64, Uint64:
		bits = 64
	default:
		return 0, false
	}
	return bits, t[0] == 'i'
}

// IsNumber reports whether a type is an integer or a float.
func (t Type) IsNumber() bool {
	bits, _ := t.Integer()
	return bits > 0 || t == Float32 || t == Float64
}

// Column describes one column.
type Column struct {
	Name string `json:"name"`
	Type Type   `json:"type,omitempty"`
	Unit string `json:"unit,omitempty"`
	// Description and UCD, the IVOA's word for what a column holds, are as its file declares.
	Description string `json:"description,omitempty"`
	UCD         string `json:"ucd,omitempty"`
	// Frame is the celestial frame that the file declares for this column, if any.
	Frame *Frame `json:"frame,omitempty"`
	// Null is one more spelling of null, in a text table.
	Null string `json:"null,omitempty"`
	// Main marks a column that its archive calls the main one of its kind.
	Main bool `json:"main,omitempty"`

	// Meaning says how to read a stored value: "date", "decimal", "float16",
	// "time", "timestamp", "int96" or "uuid"; "null" is a type that has no
	// values. Scale counts its decimal places.
	Meaning string `json:"meaning,omitempty"`
	Scale   int    `json:"scale,omitempty"`
	// Nested marks lists, structs and maps.
	Nested bool `json:"nested,omitempty"`
	// ElementLevel is, for a plain list of Type, the Parquet definition level
	// at which an element exists.
	ElementLevel int `json:"element_level,omitempty"`
	// Parquet is an empty Parquet file with this one column, where the fields
	// above do not describe it fully.
	Parquet []byte `json:"parquet,omitempty"`
	// Hints shape no row, so they are left out of fingerprints and manifests.
	Hints Hints `json:"-"`
	// Unreadable says why the column's values cannot be read, and what to do
	// about it. It is an error only for a run that needs them.
	Unreadable string `json:"unreadable,omitempty"`
}

// Frame is a celestial frame in a file's own words, which need not be one that
// Skyshard can convert.
type Frame struct {
	// System is a name such as "FK4", "eq_FK5" or "galactic". It is empty if
	// the file gives only an equinox.
	System string `json:"system,omitempty"`
	// Equinox and Epoch are years such as "B1950", "J2000.000" or "1950.0".
	Equinox string `json:"equinox,omitempty"`
	Epoch   string `json:"epoch,omitempty"`
}

// Placeholder is the name of a column that has none, by index from 0.
func Placeholder(index int) string { return fmt.Sprintf("col%d", index+1) }

// Names lists the columns' names.
func Names(columns []Column) []string {
	names := make([]string, len(columns))
	for i := range columns {
		names[i] = columns[i].Name
	}
	return names
}

// Find returns the index of the column with a name, in any case, or at a
// 1-based position such as "7" or "$7".
func Find(columns []Column, reference string) (int, error) {
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		var found []int
		for i := range columns {
			if same(columns[i].Name, reference) {
				found = append(found, i)
			}
		}
		if len(found) == 1 {
			return found[0], nil
		}
		if len(found) > 1 {
			return 0, fault.Usagef("columns %d and %d are both called %q; give a position instead", found[0]+1, found[1]+1, reference)
		}
	}
	if position, err := strconv.Atoi(strings.TrimPrefix(reference, "$")); err == nil {
		if position < 1 || position > len(columns) {
			return 0, fault.Usagef("there is no column %d: positions run from 1 to %d", position, len(columns))
		}
		return position - 1, nil
	}
	if columns[0].Name == Placeholder(0) && columns[len(columns)-1].Name == Placeholder(len(columns)-1) {
		return 0, fault.Usagef("there is no column %q: the table has no header, so give --schema or a position", reference)
	}
	if masked := MaskedBy(columns, reference); masked != "" {
		return 0, fault.Usagef("there is no column %q: that mask is read as the nulls of %q, so name that column, and test it with 'is null'", reference, masked)
	}
	return 0, fault.Usagef("there is no column %q; the nearest name is %q", reference, nearest(columns, reference))
}

// MaskedBy names the column whose nulls come from astropy's mask column of this name, or is empty.
func MaskedBy(columns []Column, mask string) (name string) {
	for i := range columns {
		if columns[i].Hints.Nulls == Masked && strings.EqualFold(columns[i].Name+".mask", mask) {
			return columns[i].Name
		}
	}
	return ""
}

func nearest(columns []Column, wanted string) (name string) {
	least := -1
	for i := range columns {
		distance := levenshtein.ComputeDistance(strings.ToLower(wanted), strings.ToLower(columns[i].Name))
		if least < 0 || distance < least {
			name, least = columns[i].Name, distance
		}
	}
	return name
}

// Differences names the first way in which two lists of columns differ, or
// nothing. A type or unit that only one of them states is no difference.
func Differences(first, second []Column) string {
	for i := range min(len(first), len(second)) {
		a, b := &first[i], &second[i]
		switch {
		case a.Name != b.Name:
			return fmt.Sprintf("column %d is %q in the first and %q in the second", i+1, a.Name, b.Name)
		case a.Unit != "" && b.Unit != "" && !SameUnit(a.Unit, b.Unit):
			return fmt.Sprintf("column %q is in %s in the first and %s in the second", a.Name, a.Unit, b.Unit)
		case a.Type != b.Type && a.Type != "" && b.Type != "":
			return fmt.Sprintf("column %q is %s in the first and %s in the second", a.Name, a.Type, b.Type)
		case a.Nested != b.Nested || a.Null != b.Null || !bytes.Equal(a.Parquet, b.Parquet):
			return fmt.Sprintf("column %q is stored differently", a.Name)
		}
	}
	if len(first) != len(second) {
		return fmt.Sprintf("the first has %d columns and the second %d", len(first), len(second))
	}
	return ""
}
