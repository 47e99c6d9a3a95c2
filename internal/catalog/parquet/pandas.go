package parquet

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	"skyshard/internal/column"
)

// pandasMetadata is the part of the value for pandasKey that is read or written.
type pandasMetadata struct {
	// IndexColumns has the names of stored columns, and a rangeIndex for any other level.
	IndexColumns []json.RawMessage `json:"index_columns"`
	Columns      []pandasColumn    `json:"columns"`
}

type pandasColumn struct {
	Name       any    `json:"name"`
	FieldName  string `json:"field_name"`
	PandasType string `json:"pandas_type"`
	NumpyType  string `json:"numpy_type"`
	Metadata   *struct {
		Timezone string `json:"timezone"`
	} `json:"metadata"`
}

// rangeIndex is an index of evenly spaced integers, which pandas does not store as a column.
type rangeIndex struct {
	Kind              string
	Name              any
	Start, Stop, Step int64

	column column.Column
}

const maxIndexLevels = 100

var nullableType = regexp.MustCompile(`^((U?Int|Float)\d+|boolean|string)$|\[pyarrow\]$`)

// declarePandas finds the nullable types, and the named indexes that have no column.
func (f *File) declarePandas(document string) error {
	var declared pandasMetadata
	if err := json.Unmarshal([]byte(document), &declared); err != nil {
		return err
	}
	byName := f.columnsByName()
	for _, pandas := range declared.Columns {
		c := byName[cmp.Or(pandas.FieldName, fmt.Sprint(pandas.Name))]
		if c == nil {
			continue
		}
		if nullableType.MatchString(pandas.NumpyType) {
			c.Hints.Nulls = column.Nullable
		}
		if pandas.Metadata != nil && pandas.Metadata.Timezone != "UTC" && c.Meaning == "timestamp" {
			c.Hints.Zone = cmp.Or(c.Hints.Zone, pandas.Metadata.Timezone)
		}
	}
	for level, stored := range declared.IndexColumns[:min(len(declared.IndexColumns), maxIndexLevels)] {
		if stored[0] != '{' {
			continue
		}
		var index rangeIndex
		if err := json.Unmarshal(stored, &index); err != nil {
			return err
		}
		if index.Kind == "range" && index.Name != nil {
			f.addIndex(index, level, byName)
		}
	}
	return nil
}

func (f *File) addIndex(index rangeIndex, level int, byName map[string]*column.Column) {
	name := fmt.Sprint(index.Name)
	if rows := f.file.NumRows(); !index.hasLength(rows) {
		// This happens when a table is cut into files. pandas drops such an index too.
		f.Warnings = append(f.Warnings, fmt.Sprintf("pandas' index %.100q is left out, because it was made for another number of rows than the file's %d", name, rows))
		return
	}
	if byName[name] != nil {
		name = fmt.Sprintf("__index_level_%d__", level) // as pandas would store it
	}
	index.column = column.Column{Name: name, Type: column.Int64, Hints: column.Hints{Nulls: column.NoNulls}}
	f.indexes, byName[name] = append(f.indexes, index), &index.column
}

func (x *rangeIndex) hasLength(rows int64) bool {
	span, step := uint64(x.Stop-x.Start), uint64(x.Step)
	if x.Step < 0 {
		span, step = -span, -step
	}
	if x.Step == 0 || x.Start == x.Stop || (x.Stop > x.Start) != (x.Step > 0) {
		return rows == 0
	}
	return uint64(rows) == (span-1)/step+1
}

// pandasDocument returns the value for pandasKey, or nothing if pandas would
// read the columns rightly without it.
func pandasDocument(columns []column.Column) (string, error) {
	declared, needed := pandasMetadata{IndexColumns: []json.RawMessage{}}, false
	for _, c := range columns {
		pandas := pandasColumn{Name: c.Name, FieldName: c.Name}
		pandas.PandasType, pandas.NumpyType = pandasTypes(c)
		if nullable := nullableTypeOf(c); nullable != "" {
			pandas.NumpyType, needed = nullable, true
		}
		declared.Columns = append(declared.Columns, pandas)
	}
	if !needed {
		return "", nil
	}
	document, err := json.Marshal(declared)
	return string(document), err
}

func pandasTypes(c column.Column) (pandas, numpy string) {
	switch {
	case c.Meaning == "timestamp" && !c.Nested:
		return "datetime", "datetime64[" + timeUnits[c.Scale/3] + "]"
	case c.Meaning == "int96" && !c.Nested:
		return "datetime", "datetime64[ns]"
	case c.Nested, c.Meaning != "", c.Hints.Duration:
		return "object", "object"
	case c.Type == column.String:
		return "unicode", "object"
	case c.Type == column.Binary:
		return "bytes", "object"
	}
	return string(c.Type), string(c.Type)
}

// nullableTypeOf names the pandas type that keeps a column's nulls. Without
// one, integers would become floats, and truth values objects.
func nullableTypeOf(c column.Column) string {
	bits, signed := c.Type.Integer()
	switch {
	case c.Nested, c.Meaning != "", c.Hints.Duration, c.Hints.Nulls == column.NoNulls:
		return ""
	case bits > 0 && signed:
		return fmt.Sprint("Int", bits)
	case bits > 0:
		return fmt.Sprint("UInt", bits)
	case c.Type == column.Bool:
		return "boolean"
	case c.Hints.Nulls != column.Nullable, c.Type == column.Binary:
		return ""
	}
	return strings.Replace(string(c.Type), "float", "Float", 1)
}
