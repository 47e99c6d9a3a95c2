package hats

import (
	"errors"
	"io"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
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
	stored := []column.Column{{Name: indexColumn, Type: column.Int64, Hints: column.Hints{Nulls: column.NoNulls, Sorted: true}}}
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

func (*codec) Sorts() bool { return true }

func (c *codec) NewEncoder() (output.Encoder, error) {
	writer, err := c.NewFileWriter(&c.table)
	return &encoder{Writer: writer, codec: c}, err
}

type encoder struct {
	*parquet.Writer
	codec          *codec
	stored         columnar.Batch
	index, ra, dec columnar.Vector
	// counts are of the current file's rows.
	counts skyMap
}

func (e *encoder) Start(w io.Writer) error {
	e.counts = skyMap{order: finestMapOrder, pixels: e.counts.pixels[:0]}
	return e.Writer.Start(w)
}

func (e *encoder) WriteGroup(rows columnar.Selection) (checksum.Digest, error) {
	indexes := columnar.As[int64](rows.Vectors[0].Data)
	for _, row := range rows.Rows {
		e.counts.addRow(indexes[row])
	}
	return e.Writer.WriteGroup(rows)
}

func (e *encoder) Summary() string { return e.counts.summary() }

func (e *encoder) Complete(given *columnar.Batch) (*columnar.Batch, error) {
	extend := func(v *columnar.Vector, count int) []byte {
		v.Reset(8)
		return v.Extend(count)
	}
	degrees := 0
	if e.codec.addsDegrees {
		degrees = given.Len
	}
	indexes, locator := columnar.As[int64](extend(&e.index, given.Len)), e.codec.Codec.Table().NewLocator(given)
	ra, dec := columnar.As[float64](extend(&e.ra, degrees)), columnar.As[float64](extend(&e.dec, degrees))
	for row := range indexes {
		p, err := locator.At(row)
		if err != nil {
			return nil, fault.Permanentf("a position cannot be read once it has its column's type: %w", err)
		}
		if indexes[row] = healpix.Index29(p); row < degrees {
			ra[row], dec[row] = p.Lon, p.Lat
		}
	}
	e.stored.Len, e.stored.Vectors = given.Len, append(e.stored.Vectors[:0], e.index)
	for _, i := range e.codec.keep {
		e.stored.Vectors = append(e.stored.Vectors, given.Vectors[i])
	}
	if e.codec.addsDegrees {
		e.stored.Vectors = append(e.stored.Vectors, e.ra, e.dec)
	}
	return &e.stored, nil
}

func (format) NewRowCheck() output.RowCheck {
	var last int64
	return func(fields column.Fields, p sky.Position) error {
		stored := fields.Value(0).Int
		if stored != healpix.Index29(p) || stored < last {
			return errors.New("has a wrong or unsorted HEALPix index")
		}
		last = stored
		return nil
	}
}
