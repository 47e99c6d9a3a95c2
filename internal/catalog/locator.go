package catalog

import (
	"math"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/coords"
	"skyshard/internal/sky"
)

// Locator reads the positions in a batch of a typed table.
type Locator struct {
	fields   typed.BatchRow
	position *coords.Columns
	// ra and dec are set if they are plain degrees, with no nulls.
	ra, dec []float64
}

// NewLocator needs only the vectors of the position to be filled.
func (t *Table) NewLocator(batch *columnar.Batch) *Locator {
	l := &Locator{fields: typed.BatchRow{Columns: t.Columns, Batch: batch}, position: t.Position}
	isPlain := func(index int) bool {
		c := &t.Columns[index]
		return c.Type == column.Float64 && !c.Nested && columnar.CountNulls(batch.Vectors[index].Nulls) == 0
	}
	if p := t.Position; p.InDegrees() && isPlain(p.RA) && isPlain(p.Dec) {
		l.ra, l.dec = columnar.As[float64](batch.Vectors[p.RA].Data), columnar.As[float64](batch.Vectors[p.Dec].Data)
	}
	return l
}

// At returns the ICRS position of a row, or the reason that it has none.
func (l *Locator) At(row int) (sky.Position, error) {
	if row < len(l.ra) && coords.InRange(l.ra[row], l.dec[row]) {
		return sky.At(l.ra[row], l.dec[row]), nil
	}
	l.fields.Row = row
	return l.position.Read(&l.fields)
}

// DigestOf hashes a position, which is all that stage 1 knows of a row that it leaves in its input.
func DigestOf(p sky.Position) checksum.Digest {
	return checksum.Digest(columnar.Mix(columnar.Mix(columnar.Mix(1, math.Float64bits(p.Lon)), math.Float64bits(p.Lat)), 0))
}
