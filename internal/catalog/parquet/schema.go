// Package parquet reads Parquet files as typed rows or batches, and writes
// batches. Apache Arrow handles the footers, and reads rows. The pages of
// batches, which are the hot path, are decoded and encoded here.
//
// Parquet's own schema gives only names and types. The rest of a column's
// meaning is in the footer's key-value pairs, in one convention for each
// program. declared.go reads those of astropy, the IVOA, Arrow and pandas, and
// annotate.go writes what astropy, pandas and Arrow need to see the same table.
package parquet

import (
	"bytes"
	"fmt"
	"slices"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

const (
	magic     = "PAR1"
	noFieldID = -1
	// maxDepth keeps a definition level within the one byte that typed rows give it.
	maxDepth = 100
	// createdBy has no version, so that upgrading does not change a file's bytes.
	createdBy = "skyshard"
)

// Is reports whether a file with this head is Parquet.
func Is(head []byte) bool {
	return (bytes.HasPrefix(head, []byte(magic)) || bytes.HasPrefix(head, []byte("PARE"))) &&
		bytes.ContainsFunc(head[:min(len(head), 16)], func(c rune) bool { return c < ' ' && c != '\t' && c != '\r' && c != '\n' })
}

// storedField is a top-level field of a file.
type storedField struct {
	leaves []int
	nested bool
	// shift is added to each definition level of a nested field, and valueShift
	// as well to that of a value, where the field is described with other levels than it has.
	shift, valueShift int16
}

// columnsOf describes the top-level fields of a schema. Unless they are wanted
// as stored, nested fields are put in standard form, so that files which spell
// one type in different ways describe it alike.
func columnsOf(s *schema.Schema, asStored bool) ([]column.Column, []storedField, error) {
	columns, fields := make([]column.Column, s.Root().NumFields()), make([]storedField, s.Root().NumFields())
	if len(columns) == 0 || s.NumColumns() > column.MaxCount {
		return nil, nil, fault.Permanentf("the table has %d columns; it must have 1 to %d", s.NumColumns(), column.MaxCount)
	}
	for i, leaves := range leavesByField(s) {
		node := s.Root().Field(i)
		if len(leaves) == 0 {
			return nil, nil, fault.Permanentf("Parquet column %q is an empty group, which is not supported", node.Name())
		}
		if slices.ContainsFunc(leaves, func(leaf int) bool { return len(s.Column(leaf).ColumnPath()) > maxDepth }) {
			return nil, nil, fault.Permanentf("Parquet column %q is nested over %d levels deep", node.Name(), maxDepth)
		}
		fields[i] = storedField{leaves: leaves, nested: node.Type() == schema.Group || node.RepetitionType() == pq.Repetitions.Repeated}
		var err error
		columns[i], err = fields[i].describe(node, s.Column(leaves[0]), asStored)
		if err != nil {
			return nil, nil, err
		}
	}
	return columns, fields, nil
}

func (f *storedField) describe(node schema.Node, leaf *schema.Column, asStored bool) (c column.Column, err error) {
	c = column.Column{Name: node.Name(), Nested: f.nested}
	plain := len(f.leaves) == 1 && describeLeaf(&c, leaf)
	isList := len(f.leaves) == 1 && isPlainList(node, leaf)
	repetition := pq.Repetitions.Optional
	if isList {
		c.ElementLevel = int(leaf.MaxDefinitionLevel())
		if leaf.SchemaNode().RepetitionType() == pq.Repetitions.Optional {
			c.ElementLevel--
		}
	}
	switch {
	case !f.nested:
	case isList && !asStored:
		storedLevel := int16(c.ElementLevel)
		c = typed.ListOf(c)
		f.shift, f.valueShift = int16(c.ElementLevel)-storedLevel, storedLevel+1-leaf.MaxDefinitionLevel()
		node, err = listOf(c.Name, leaf.SchemaNode())
	case asStored || node.RepetitionType() != pq.Repetitions.Required:
		plain, repetition = false, node.RepetitionType()
	default:
		plain, f.shift = false, 1
	}
	if !plain && err == nil {
		c.Parquet, err = emptyFileOf(node, repetition)
	}
	return c, err
}

// NullField returns the field that stands for no value in a column.
func NullField(c column.Column) ([]byte, error) {
	if !c.Nested {
		return typed.AppendNull(nil), nil
	}
	node, err := nodeOf(c)
	if err != nil {
		return nil, err
	}
	// Each leaf has one entry: a null, at repetition and definition level 0.
	return typed.AppendBytes(nil, bytes.Repeat([]byte{1, 0, 0, 0}, countLeaves(node))), nil
}

func countLeaves(node schema.Node) (leaves int) {
	group, isGroup := node.(*schema.GroupNode)
	if !isGroup {
		return 1
	}
	for i := range group.NumFields() {
		leaves += countLeaves(group.Field(i))
	}
	return leaves
}

// leavesByField lists the leaf columns under each top-level field.
func leavesByField(s *schema.Schema) [][]int {
	fields, next := make([][]int, s.Root().NumFields()), 0
	for i := range fields {
		for range countLeaves(s.Root().Field(i)) {
			fields[i] = append(fields[i], next)
			next++
		}
	}
	return fields
}

// isPlainList reports whether a field is a list of its one leaf.
func isPlainList(node schema.Node, leaf *schema.Column) bool {
	if leaf.MaxRepetitionLevel() != 1 {
		return false
	}
	_, annotated := node.LogicalType().(schema.ListLogicalType)
	depth := len(leaf.ColumnPath())
	return depth == 1 || annotated && (depth == 2 || depth == 3 && elementOf(node) != nil)
}

// elementOf returns the element of a list that has the standard's three levels, or nil.
func elementOf(node schema.Node) schema.Node {
	list, isGroup := node.(*schema.GroupNode)
	if _, annotated := node.LogicalType().(schema.ListLogicalType); !annotated || !isGroup || list.NumFields() != 1 {
		return nil
	}
	repeated, isGroup := list.Field(0).(*schema.GroupNode)
	// Under these names, older writers meant the repeated group itself to be the element.
	if !isGroup || repeated.RepetitionType() != pq.Repetitions.Repeated || repeated.NumFields() != 1 ||
		repeated.Name() == "array" || repeated.Name() == node.Name()+"_tuple" {
		return nil
	}
	return repeated.Field(0)
}

var physicalTypes = map[pq.Type]column.Type{
	pq.Types.Boolean: column.Bool, pq.Types.Int32: column.Int32, pq.Types.Int64: column.Int64,
	pq.Types.Float: column.Float32, pq.Types.Double: column.Float64,
	pq.Types.ByteArray: column.Binary, pq.Types.FixedLenByteArray: column.Binary, pq.Types.Int96: column.Binary,
}

var decimalPlaces = map[schema.TimeUnitType]int{schema.TimeUnitMillis: 3, schema.TimeUnitMicros: 6, schema.TimeUnitNanos: 9}

// describeLeaf reports whether the column's Type alone says all there is to say.
func describeLeaf(c *column.Column, leaf *schema.Column) (plain bool) {
	c.Type = physicalTypes[leaf.PhysicalType()]
	switch logical := leaf.LogicalType().(type) {
	case schema.NoLogicalType:
		if leaf.PhysicalType() == pq.Types.Int96 {
			c.Meaning = "int96"
		}
		return c.Type != column.Binary || leaf.PhysicalType() == pq.Types.ByteArray
	case schema.StringLogicalType:
		c.Type = column.String
		return true
	case schema.IntLogicalType:
		c.Type = column.Type(fmt.Sprint("int", logical.BitWidth()))
		if !logical.IsSigned() {
			c.Type = "u" + c.Type
		}
		return true
	case schema.DecimalLogicalType:
		c.Meaning, c.Scale = "decimal", int(logical.Scale())
	case schema.TimestampLogicalType:
		c.Meaning, c.Scale = "timestamp", decimalPlaces[logical.TimeUnit()]
	case schema.TimeLogicalType:
		c.Meaning, c.Scale = "time", decimalPlaces[logical.TimeUnit()]
	case schema.DateLogicalType:
		c.Meaning = "date"
	case schema.Float16LogicalType:
		c.Meaning = "float16"
	case schema.UUIDLogicalType:
		c.Meaning = "uuid"
	case schema.NullLogicalType:
		c.Meaning = "null"
	}
	return false
}
