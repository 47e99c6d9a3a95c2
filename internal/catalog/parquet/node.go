package parquet

import (
	"bytes"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/column"
)

// copyNode is needed because a node can have only one parent. The levels of
// lists get the standard's names.
func copyNode(node schema.Node, name string, repetition pq.Repetition) (schema.Node, error) {
	group, isGroup := node.(*schema.GroupNode)
	if !isGroup {
		leaf := node.(*schema.PrimitiveNode)
		return schema.NewPrimitiveNodeLogical(name, repetition, node.LogicalType(), leaf.PhysicalType(), leaf.TypeLength(), noFieldID)
	}
	if element := elementOf(node); element != nil {
		return copyList(name, repetition, element, element.RepetitionType())
	}
	children := make(schema.FieldList, group.NumFields())
	for i := range children {
		child := group.Field(i)
		var err error
		children[i], err = copyNode(child, child.Name(), child.RepetitionType())
		if err != nil {
			return nil, err
		}
	}
	if node.LogicalType().IsNone() {
		return schema.NewGroupNode(name, repetition, children, noFieldID)
	}
	return schema.NewGroupNodeLogical(name, repetition, children, node.LogicalType(), noFieldID)
}

func copyList(name string, repetition pq.Repetition, element schema.Node, elementRepetition pq.Repetition) (schema.Node, error) {
	element, err := copyNode(element, "element", elementRepetition)
	if err != nil {
		return nil, err
	}
	repeated, err := schema.NewGroupNode("list", pq.Repetitions.Repeated, schema.FieldList{element}, noFieldID)
	if err != nil {
		return nil, err
	}
	return schema.NewGroupNodeLogical(name, repetition, schema.FieldList{repeated}, schema.ListLogicalType{}, noFieldID)
}

// listOf returns an optional list of optional elements.
func listOf(name string, element schema.Node) (schema.Node, error) {
	return copyList(name, pq.Repetitions.Optional, element, pq.Repetitions.Optional)
}

func rootOf(fields schema.FieldList) (*schema.GroupNode, error) {
	return schema.NewGroupNode("schema", pq.Repetitions.Required, fields, noFieldID)
}

func emptyFileOf(node schema.Node, repetition pq.Repetition) ([]byte, error) {
	node, err := copyNode(node, node.Name(), repetition)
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
		return copyNode(node, c.Name, node.RepetitionType())
	}
	if c.Nested {
		element, err := nodeOf(column.Column{Name: "element", Type: c.Type})
		if err != nil {
			return nil, err
		}
		return listOf(c.Name, element)
	}
	var logical schema.LogicalType = schema.NoLogicalType{}
	physical := map[column.Type]pq.Type{
		column.Bool: pq.Types.Boolean, column.Float32: pq.Types.Float, column.Float64: pq.Types.Double,
		column.String: pq.Types.ByteArray, column.Binary: pq.Types.ByteArray,
	}[c.Type]
	if bits, signed := c.Type.Integer(); bits > 0 {
		physical = pq.Types.Int32
		if bits == 64 {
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
