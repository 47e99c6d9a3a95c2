package parquetfile

import (
	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/output"
	"skyshard/internal/spec"
)

// Codec implements output.ColumnCodec. A format that adds columns of its own can build on it.
type Codec struct {
	// PositionWarnings are among the Warnings. They say how to read a position that the columns cannot declare.
	PositionWarnings []string

	table   catalog.Table
	notUTF8 []string
	level   int
}

// NewCodec prepares to write a table as Parquet. The evidence is stage 1's, for a text table.
func NewCodec(source catalog.Table, evidence []column.Evidence, settings *spec.Settings) *Codec {
	c := &Codec{
		level: max(settings.CompressionLevel, 1),
		table: catalog.Table{Format: catalog.Parquet, Columns: source.Columns, Position: source.Position},
	}
	if source.Format == catalog.Text {
		c.table.Columns = settleTypes(&source, evidence)
	}
	for i, settled := range c.table.Columns {
		if settled.Type == column.Binary && source.Columns[i].Type != column.Binary {
			c.notUTF8 = append(c.notUTF8, settled.Name)
		}
	}
	c.PositionWarnings = c.table.DeclarePosition()
	return c
}

// Table implements output.Codec.
func (c *Codec) Table() *catalog.Table { return &c.table }

// Given implements output.ColumnCodec.
func (c *Codec) Given() []column.Column { return c.table.Columns }

// Sorts implements output.ColumnCodec.
func (*Codec) Sorts() bool { return false }

// Warnings implements output.Codec.
func (c *Codec) Warnings() []string {
	notUTF8 := output.WarnOf(c.notUTF8, "these columns are not UTF-8, so they are stored as binary; convert the input with iconv to get strings")
	return append(notUTF8, c.PositionWarnings...)
}

// NewFileWriter returns a writer of files that hold a table.
func (c *Codec) NewFileWriter(table *catalog.Table) (*parquet.Writer, error) {
	return parquet.NewWriter(table.Columns, c.level)
}

// NewEncoder implements output.ColumnCodec.
func (c *Codec) NewEncoder() (output.Encoder, error) {
	writer, err := c.NewFileWriter(&c.table)
	return encoder{writer}, err
}

type encoder struct{ *parquet.Writer }

func (encoder) Complete(given *columnar.Batch) (*columnar.Batch, error) { return given, nil }

func (encoder) Summary() string { return "" }
