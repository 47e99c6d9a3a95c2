// Package parquet turns Parquet files into typed rows and back, through Apache
// Arrow's column readers and writers.
package parquet

import (
	"bytes"
	"fmt"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

const (
	magic     = "PAR1"
	noFieldID = -1
	// createdBy has no version, so that upgrading does not change a file's bytes.
	createdBy = "skyshard"
)

// Is reports whether a file with this head is Parquet.
func Is(head []byte) bool {
	return (bytes.HasPrefix(head, []byte(magic)) || bytes.HasPrefix(head, []byte("PARE"))) &&
		bytes.ContainsFunc(head[:min(len(head), 16)], func(c rune) bool { return c < ' ' && c != '\t' && c != '\r' && c != '\n' })
}

// columnsOf describes the top-level fields of a schema.
func columnsOf(s *schema.Schema) ([]column.Column, error) {
	columns := make([]column.Column, s.Root().NumFields())
	if len(columns) == 0 || s.NumColumns() > column.MaxCount {
		return nil, fault.Permanentf("the table has %d columns; it must have 1 to %d", s.NumColumns(), column.MaxCount)
	}
	for i, leaves := range leavesByField(s) {
		node := s.Root().Field(i)
		c := column.Column{Name: node.Name(), Nested: node.Type() == schema.Group || node.RepetitionType() == pq.Repetitions.Repeated}
		if len(leaves) == 0 {
			return nil, fault.Permanentf("Parquet column %q is an empty group, which is not supported", c.Name)
		}
		plain := false
		if leaf := s.Column(leaves[0]); len(leaves) == 1 {
			plain = describeLeaf(&c, leaf) && !c.Nested
			if isList(node, leaf) {
				if c.ElementLevel = int(leaf.MaxDefinitionLevel()); leaf.SchemaNode().RepetitionType() == pq.Repetitions.Optional {
					c.ElementLevel--
				}
			}
		}
		if !plain {
			var err error
			if c.Parquet, err = emptyFileOf(node, c.Nested); err != nil {
				return nil, err
			}
		}
		columns[i] = c
	}
	return columns, nil
}

// leavesByField lists the leaf columns under each top-level field.
func leavesByField(s *schema.Schema) [][]int {
	var count func(schema.Node) int
	count = func(node schema.Node) (leaves int) {
		group, isGroup := node.(*schema.GroupNode)
		if !isGroup {
			return 1
		}
		for i := range group.NumFields() {
			leaves += count(group.Field(i))
		}
		return leaves
	}
	fields, next := make([][]int, s.Root().NumFields()), 0
	for i := range fields {
		for range count(s.Root().Field(i)) {
			fields[i] = append(fields[i], next)
			next++
		}
	}
	return fields
}

func isList(node schema.Node, leaf *schema.Column) bool {
	_, annotated := node.LogicalType().(schema.ListLogicalType)
	return leaf.MaxRepetitionLevel() == 1 && (annotated && len(leaf.ColumnPath()) <= 3 || node.Type() == schema.Primitive)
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
		if c.Type = column.Type(fmt.Sprint("int", logical.BitWidth())); !logical.IsSigned() {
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
	}
	return false
}

// copyNode is needed because a node can have only one parent.
func copyNode(node schema.Node, repetition pq.Repetition) (schema.Node, error) {
	group, isGroup := node.(*schema.GroupNode)
	if !isGroup {
		leaf := node.(*schema.PrimitiveNode)
		return schema.NewPrimitiveNodeLogical(node.Name(), repetition, node.LogicalType(), leaf.PhysicalType(), leaf.TypeLength(), noFieldID)
	}
	children := make(schema.FieldList, group.NumFields())
	for i := range children {
		var err error
		if children[i], err = copyNode(group.Field(i), group.Field(i).RepetitionType()); err != nil {
			return nil, err
		}
	}
	if node.LogicalType().IsNone() {
		return schema.NewGroupNode(node.Name(), repetition, children, noFieldID)
	}
	return schema.NewGroupNodeLogical(node.Name(), repetition, children, node.LogicalType(), noFieldID)
}

func rootOf(fields schema.FieldList) (*schema.GroupNode, error) {
	return schema.NewGroupNode("schema", pq.Repetitions.Required, fields, noFieldID)
}

func emptyFileOf(node schema.Node, nested bool) ([]byte, error) {
	repetition := pq.Repetitions.Optional
	if nested {
		repetition = node.RepetitionType()
	}
	node, err := copyNode(node, repetition)
	if err != nil {
		return nil, err
	}
	root, err := rootOf(schema.FieldList{node})
	if err != nil {
		return nil, err
	}
	var content bytes.Buffer
	err = file.NewParquetWriter(&content, root, file.WithWriterProps(pq.NewWriterProperties(pq.WithCreatedBy(createdBy)))).Close()
	return content.Bytes(), err
}

// nodeOf is the schema of one column. A flat column is always optional.
func nodeOf(c column.Column) (schema.Node, error) {
	if c.Parquet != nil {
		reader, err := file.NewParquetReader(bytes.NewReader(c.Parquet))
		if err != nil {
			return nil, err
		}
		node := reader.MetaData().Schema.Root().Field(0)
		return copyNode(node, node.RepetitionType())
	}
	if c.Nested {
		element, err := nodeOf(column.Column{Name: "element", Type: c.Type})
		if err != nil {
			return nil, err
		}
		return schema.ListOfWithName(c.Name, element, pq.Repetitions.Optional, noFieldID)
	}
	var logical schema.LogicalType = schema.NoLogicalType{}
	physical := map[column.Type]pq.Type{
		column.Bool: pq.Types.Boolean, column.Float32: pq.Types.Float, column.Float64: pq.Types.Double,
		column.String: pq.Types.ByteArray, column.Binary: pq.Types.ByteArray,
	}[c.Type]
	if bits, signed := c.Type.Integer(); bits > 0 {
		if physical = pq.Types.Int32; bits == 64 {
			physical = pq.Types.Int64
		}
		if bits < 32 || !signed {
			logical = schema.NewIntLogicalType(int8(bits), signed)
		}
	} else if c.Type == column.String {
		logical = schema.StringLogicalType{}
	}
	return schema.NewPrimitiveNodeLogical(c.Name, pq.Repetitions.Optional, logical, physical, -1, noFieldID)
}
