package hats

import (
	"errors"
	"math"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/healpix"
	"skyshard/internal/output"
	"skyshard/internal/output/parquetfile"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// indexColumn is the first column of every file, and its sort order.
const indexColumn = "_healpix_29"

// codec is Parquet's, with the index in front of the columns.
type codec struct {
	*parquetfile.Codec
	table catalog.Table
	// keep lists the source's columns that are stored.
	keep []int
	// addsDegrees means that the position follows them, in the plain degrees that lsdb needs.
	addsDegrees bool
}

func (format) NewCodec(source catalog.Table, evidence []column.Evidence, settings *spec.Settings) output.Codec {
	c := &codec{Codec: parquetfile.NewCodec(source, evidence, settings)}
	c.table = *c.Codec.Table()
	columns, position := c.table.Columns, *c.table.Position
	c.keep = slices.DeleteFunc(c.table.AllColumns(), func(i int) bool { return columns[i].Name == indexColumn })
	stored := []column.Column{{Name: indexColumn, Type: column.Int64, Hints: column.Hints{Nulls: column.NoNulls}}}
	for _, i := range c.keep {
		stored = append(stored, columns[i])
	}
	isFloat := func(index int) bool {
		return columns[index].Type == column.Float64 || columns[index].Type == column.Float32
	}
	c.addsDegrees = !position.InDegrees() || !isFloat(position.RA) || !isFloat(position.Dec)
	if c.addsDegrees {
		position = coords.Columns{RA: len(stored), Dec: len(stored) + 1}
		for _, name := range []string{"ra_deg", "dec_deg"} {
			for slices.Contains(column.Names(stored), name) {
				name = "_" + name
			}
			stored = append(stored, column.Column{Name: name, Type: column.Float64, Unit: "deg", Frame: &column.Frame{System: "ICRS"}})
		}
		c.PositionWarnings = nil
	} else {
		position.RA, position.Dec = 1+slices.Index(c.keep, position.RA), 1+slices.Index(c.keep, position.Dec)
	}
	c.table.Columns, c.table.Position = stored, &position
	return c
}

func (c *codec) Table() *catalog.Table { return &c.table }

func (c *codec) NewEncoder() (output.Encoder, error) {
	writer, err := c.NewFileWriter(&c.table)
	return &encoder{FileWriter: writer, codec: c, fields: c.Source.NewRow(), sorter: sorter{limit: sortWindow}}, err
}

type encoder struct {
	parquetfile.FileWriter
	codec  *codec
	fields catalog.Row
	row    []byte
	sorter sorter
}

func (e *encoder) Order(rows output.Rows) output.Rows {
	return e.sorter.sorted(rows, func(row []byte) (int64, error) {
		p, err := e.codec.Source.Locate(e.fields, row)
		return healpix.Index29(p), err
	})
}

// Add must be given the rows of Order as they come: it takes each one's index from the sort.
func (e *encoder) Add(row []byte) (stored []byte, err error) {
	if err := e.fields.Load(row); err != nil {
		return nil, err
	}
	e.row = typed.Append64(e.row[:0], uint64(e.sorter.key))
	if e.row, err = e.codec.AppendFields(e.row, e.fields, e.codec.keep); err != nil {
		return nil, err
	}
	if e.codec.addsDegrees {
		p, err := e.codec.Source.Position.Read(e.fields)
		if err != nil {
			return nil, err
		}
		e.row = typed.Append64(typed.Append64(e.row, math.Float64bits(p.Lon)), math.Float64bits(p.Lat))
	}
	return e.row, e.FileWriter.Add(e.row)
}

func (format) NewRowCheck() output.RowCheck {
	var last int64
	return func(fields column.Row, p sky.Position) error {
		stored := fields.Value(0).Int
		if stored != healpix.Index29(p) || stored < last {
			return errors.New("has a wrong or unsorted HEALPix index")
		}
		last = stored
		return nil
	}
}
