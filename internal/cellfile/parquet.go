package cellfile

import (
	"math"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/healpix"
)

// HealpixColumn is the first column of a HATS file, and its sort order.
const HealpixColumn = "_healpix_29"

type parquetFormat struct {
	source, table catalog.Table
	level         int
	// keep lists the source columns that are stored, and types their types.
	keep  []int
	types []column.Type
	// indexed adds HealpixColumn; inDegrees adds the position in plain degrees.
	indexed, inDegrees bool
}

// Parquet returns the format that writes rows as Parquet at a zstd level. The
// evidence is a TypeWatcher's, for a text table. With indexed set, files are
// laid out as HATS wants them.
func Parquet(source catalog.Table, evidence []column.Evidence, level int, indexed bool) Format {
	f := &parquetFormat{source: source, level: max(level, 1), indexed: indexed, keep: source.AllColumns()}
	columns := source.Columns
	if source.Format == catalog.Text {
		columns = settleTypes(&source, evidence)
		f.source.Columns = slices.Clone(source.Columns)
		for i, c := range columns {
			// Text keeps its commas, even where other rows look like decimals.
			if f.types = append(f.types, c.Type); source.Columns[i].Type == "" && (c.Type == column.String || c.Type == column.Binary) {
				f.source.Columns[i].Type = column.String
			}
		}
	}
	f.table = catalog.Table{Format: catalog.Parquet, Columns: columns, Position: source.Position}
	if indexed {
		f.addIndex()
	}
	return f
}

func (f *parquetFormat) addIndex() {
	columns, position := f.table.Columns, *f.table.Position
	f.keep = slices.DeleteFunc(f.keep, func(i int) bool { return columns[i].Name == HealpixColumn })
	stored := []column.Column{{Name: HealpixColumn, Type: column.Int64}}
	for _, i := range f.keep {
		stored = append(stored, columns[i])
	}
	isFloat := func(index int) bool {
		return columns[index].Type == column.Float64 || columns[index].Type == column.Float32
	}
	if f.inDegrees = !position.InDegrees() || !isFloat(position.RA) || !isFloat(position.Dec); f.inDegrees {
		position = coords.Columns{RA: len(stored), Dec: len(stored) + 1}
		for _, name := range []string{"ra_deg", "dec_deg"} {
			for slices.Contains(column.Names(stored), name) {
				name = "_" + name
			}
			stored = append(stored, column.Column{Name: name, Type: column.Float64, Unit: "deg"})
		}
	} else {
		position.RA, position.Dec = 1+slices.Index(f.keep, position.RA), 1+slices.Index(f.keep, position.Dec)
	}
	f.table.Columns, f.table.Position = stored, &position
}

func (f *parquetFormat) Table() *catalog.Table { return &f.table }
func (*parquetFormat) Verbatim() bool          { return false }

func (f *parquetFormat) NewEncoder() (Encoder, error) {
	writer, err := parquet.NewWriter(f.table.Columns, f.level)
	return &parquetEncoder{parquetFormat: f, Writer: writer, fields: f.source.NewRow(), sorter: sorter{limit: sortWindow}}, err
}

type parquetEncoder struct {
	*parquetFormat
	*parquet.Writer
	fields catalog.Row
	row    []byte
	sorter sorter
}

// StartMargin ends the row group, so that readers can skip margins by group.
func (e *parquetEncoder) StartMargin() error { return e.EndGroup() }

func (e *parquetEncoder) Order(rows Rows) Rows {
	if !e.indexed {
		return rows
	}
	return e.sorter.sorted(rows, func(row []byte) (int64, error) {
		p, err := e.source.Locate(e.fields, row)
		return healpix.Index29(p), err
	})
}

func (e *parquetEncoder) Add(row []byte) ([]byte, error) {
	if e.indexed || e.source.Format == catalog.Text {
		if err := e.convert(row); err != nil {
			return nil, err
		}
		row = e.row
	}
	return row, e.Writer.Add(row)
}

func (e *parquetEncoder) convert(row []byte) (err error) {
	if err := e.fields.Load(row); err != nil {
		return err
	}
	e.row = e.row[:0]
	if e.indexed {
		e.row = typed.Append64(e.row, uint64(e.sorter.key))
	}
	if fields, isText := e.fields.(*text.Row); isText {
		texts := fields.Texts()
		for _, i := range e.keep {
			if e.row, err = typed.AppendParsed(e.row, texts[i], e.types[i]); err != nil {
				return err
			}
		}
	} else {
		e.row = e.fields.AppendFields(e.row, e.keep)
	}
	if !e.inDegrees {
		return nil
	}
	p, err := e.source.Position.Read(e.fields)
	e.row = typed.Append64(typed.Append64(e.row, math.Float64bits(p.Lon)), math.Float64bits(p.Lat))
	return err
}
