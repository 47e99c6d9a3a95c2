package parquetfile

import (
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/output"
	"skyshard/internal/spec"
)

// Codec implements output.Codec. A format that adds columns of its own can
// build on its Source, AppendFields and NewFileWriter.
type Codec struct {
	// Source describes the rows that are given to an encoder.
	Source catalog.Table
	// PositionWarnings are among the Warnings. They say how to read a position that the columns cannot declare.
	PositionWarnings []string

	table catalog.Table
	// types and isArray are those of the table's columns, side by side for the hot path.
	types   []column.Type
	isArray []bool
	notUTF8 []string
	level   int
}

// NewCodec prepares to write a table as Parquet. The evidence is a watcher's, for a text table.
func NewCodec(source catalog.Table, evidence []column.Evidence, settings *spec.Settings) *Codec {
	c := &Codec{
		Source: source, level: max(settings.CompressionLevel, 1),
		table: catalog.Table{Format: catalog.Parquet, Columns: source.Columns, Position: source.Position},
	}
	if source.Format == catalog.Text {
		c.settleText(evidence)
	}
	c.PositionWarnings = c.table.DeclarePosition()
	return c
}

// settleText gives the columns of a text table their types.
func (c *Codec) settleText(evidence []column.Evidence) {
	source := c.Source
	c.table.Columns, c.Source.Columns = settleTypes(&source, evidence), slices.Clone(source.Columns)
	for i, settled := range c.table.Columns {
		c.types, c.isArray = append(c.types, settled.Type), append(c.isArray, settled.Nested)
		declared := source.Columns[i].Type
		// Text keeps its commas, even where other rows look like decimals.
		if declared == "" && (settled.Type == column.String || settled.Type == column.Binary) {
			c.Source.Columns[i].Type = column.String
		}
		if settled.Type == column.Binary && declared != column.Binary {
			c.notUTF8 = append(c.notUTF8, settled.Name)
		}
	}
}

// Table implements output.Codec.
func (c *Codec) Table() *catalog.Table { return &c.table }

// Warnings implements output.Codec.
func (c *Codec) Warnings() []string {
	notUTF8 := output.WarnOf(c.notUTF8, "these columns are not UTF-8, so they are stored as binary; convert the input with iconv to get strings")
	return append(notUTF8, c.PositionWarnings...)
}

// AppendFields appends some fields of a loaded row of the source, in the typed encoding.
func (c *Codec) AppendFields(to []byte, fields catalog.Row, keep []int) (_ []byte, err error) {
	row, isText := fields.(*text.Row)
	if !isText {
		return fields.AppendFields(to, keep), nil
	}
	texts := row.Texts()
	var list typed.List
	for _, i := range keep {
		if c.isArray[i] {
			to, err = list.AppendArray(to, texts[i], c.types[i])
		} else {
			to, err = typed.AppendParsed(to, texts[i], c.types[i])
		}
		if err != nil {
			return to, err
		}
	}
	return to, nil
}

// FileWriter writes typed rows as Parquet files. It is all of an output.Encoder but Order and Add.
type FileWriter struct{ *parquet.Writer }

// NewFileWriter returns a writer of files that hold a table.
func (c *Codec) NewFileWriter(table *catalog.Table) (FileWriter, error) {
	writer, err := parquet.NewWriter(table.Columns, c.level)
	return FileWriter{writer}, err
}

// StartMargin ends the row group, so that readers can skip margins by group.
func (w FileWriter) StartMargin() error { return w.EndGroup() }

// NewEncoder implements output.Codec.
func (c *Codec) NewEncoder() (output.Encoder, error) {
	writer, err := c.NewFileWriter(&c.table)
	return &encoder{FileWriter: writer, codec: c, fields: c.Source.NewRow(), all: c.Source.AllColumns()}, err
}

type encoder struct {
	FileWriter
	codec  *Codec
	fields catalog.Row
	all    []int
	row    []byte
}

func (*encoder) Order(rows output.Rows) output.Rows { return rows }

func (e *encoder) Add(row []byte) (stored []byte, err error) {
	if e.codec.Source.Format != catalog.Text {
		return row, e.FileWriter.Add(row)
	}
	if err := e.fields.Load(row); err != nil {
		return nil, err
	}
	if e.row, err = e.codec.AppendFields(e.row[:0], e.fields, e.all); err != nil {
		return nil, err
	}
	return e.row, e.FileWriter.Add(e.row)
}
