package votable

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// datatype is one of the VOTable primitives.
type datatype struct {
	is column.Type
	// bytes is the size of an element in a binary stream; it is 0 for bits.
	bytes int
	// isComplex means that elements come in pairs, the real part first.
	isComplex bool
}

var datatypes = map[string]datatype{
	"boolean": {is: column.Bool, bytes: 1}, "bit": {is: column.Bool},
	"unsignedbyte": {is: column.Uint8, bytes: 1}, "short": {is: column.Int16, bytes: 2},
	"int": {is: column.Int32, bytes: 4}, "long": {is: column.Int64, bytes: 8},
	"float": {is: column.Float32, bytes: 4}, "double": {is: column.Float64, bytes: 8},
	"floatcomplex":  {is: column.Float32, bytes: 4, isComplex: true},
	"doublecomplex": {is: column.Float64, bytes: 8, isComplex: true},
	"char":          {is: column.String, bytes: 1}, "unicodechar": {is: column.String, bytes: 2},
	// Not in the standard, but served by some archives.
	"string": {is: column.String, bytes: 1}, "unicodestring": {is: column.String, bytes: 2},
}

// field turns the cells of one column into typed fields. An array of any shape
// becomes a flat list, and a complex number two elements of one.
type field struct {
	datatype
	name string
	// elements is the number in a cell or, if isVariable, what that is a multiple of.
	elements           int
	isVariable, isList bool
	// stringLength is the length of each string in an array of them.
	stringLength int
	// null is the value that VALUES declares, as text and as a typed field.
	nullText, null string
	// byAstropy means that a variable array's length counts steps of its last
	// dimension and not elements, and that its bits have a byte each.
	byAstropy bool
	skipped   bool
	// placeholder is the first word, such as "-", that was taken for a null without being declared.
	placeholder string

	list    typed.List
	element []byte
}

func newField(name string, declared *declaration, byAstropy bool) (field, error) {
	kind, known := datatypes[strings.ToLower(declared.datatype)]
	if !known {
		return field{}, fmt.Errorf("the datatype %.40q is unknown", declared.datatype)
	}
	f := field{datatype: kind, name: name, elements: 1, byAstropy: byAstropy}
	if err := f.setShape(declared.arraysize); err != nil {
		return f, err
	}
	if f.is == column.String {
		f.nullText = declared.null
	} else if declared.null != "" && f.is != column.Bool {
		// A null that the type cannot hold may still be spelled out in TABLEDATA.
		null, err := f.appendNumber(nil, []byte(declared.null))
		if err == nil && null[0] != 0 {
			f.null = string(null)
		}
		f.nullText = declared.null
	}
	return f, nil
}

func (f *field) setShape(arraysize string) error {
	limit := MaxElements
	if f.is == column.String {
		limit = MaxRowBytes / 2
	}
	var dimensions []string
	if arraysize != "" {
		dimensions = strings.Split(arraysize, "x")
	}
	f.isVariable = strings.HasSuffix(arraysize, "*")
	for i, dimension := range dimensions {
		if f.isVariable && i == len(dimensions)-1 {
			break
		}
		size, err := strconv.Atoi(dimension)
		if err != nil || size < 0 || size == 0 && len(dimensions) > 1 {
			return fmt.Errorf("the arraysize %.40q is not valid", arraysize)
		}
		if size > limit || size*f.elements > limit {
			return fmt.Errorf("the arraysize %.40q is over the limit of %d elements", arraysize, limit)
		}
		f.elements *= size
		if i == 0 && len(dimensions) > 1 {
			f.stringLength = size
		}
	}
	if f.isComplex {
		f.elements *= 2
	}
	f.isList = f.isVariable || f.elements != 1
	if f.is == column.String {
		f.isList = len(dimensions) > 1
	}
	return nil
}

func (f *field) column(declared *declaration) column.Column {
	c := column.Column{Name: f.name, Type: f.is, Unit: declared.unit, Description: declared.description, UCD: declared.ucd}
	if strings.Trim(c.Unit, "-") == "" {
		c.Unit = ""
	}
	ucd := strings.ToLower(c.UCD)
	c.Main = strings.Contains(ucd, "meta.main") || strings.HasSuffix(ucd, "_main")
	if f.isList {
		return typed.ListOf(c)
	}
	return c
}

func (f *field) appendNull(to []byte) []byte {
	if f.isList {
		return typed.AppendNullList(to)
	}
	return typed.AppendNull(to)
}

// appendFloat appends a value of a floating type. NaN is the format's own
// spelling of null, unless VALUES declares another.
func (f *field) appendFloat(to []byte, value float64) []byte {
	switch start := len(to); {
	case math.IsNaN(value) && f.null == "":
		return typed.AppendNull(to)
	case f.is == column.Float32:
		return f.nullIfDeclared(typed.Append32(to, math.Float32bits(float32(value))), start)
	default:
		return f.nullIfDeclared(typed.Append64(to, math.Float64bits(value)), start)
	}
}

func (f *field) appendInteger(to []byte, value int64) []byte {
	return f.nullIfDeclared(typed.AppendInteger(to, value, f.is), len(to))
}

// nullIfDeclared replaces the field at start if it is the declared null.
func (f *field) nullIfDeclared(row []byte, start int) []byte {
	if f.null != "" && string(row[start:]) == f.null {
		return typed.AppendNull(row[:start])
	}
	return row
}

func (f *field) appendString(to, text []byte) []byte {
	if f.nullText != "" && string(trimSpace(text)) == f.nullText {
		return typed.AppendNull(to)
	}
	return typed.AppendBytes(to, text)
}

func (f *field) badValue(text []byte) error {
	return fmt.Errorf("%.60q is not of type %s", text, f.is)
}

var errManyElements = fmt.Errorf("the array is over the limit of %d elements", MaxElements)
