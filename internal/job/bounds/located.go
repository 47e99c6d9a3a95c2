package bounds

import (
	"context"
	"slices"

	"skyshard/internal/columnar"
)

// A job that finds close rows needs three more things of each, which follow its
// columns as vectors of 8 bytes: the ICRS longitude and latitude, and its place
// in the input. Places count from 0, through rejected and filtered rows too.

// LocatingVectors is the number of those.
const LocatingVectors = 3

// withLocation returns the widths that the reader's rows have, given those of their columns.
func (r *ColumnReader) withLocation(widths columnar.Widths) columnar.Widths {
	if !r.stage.Locates {
		return widths
	}
	return slices.Concat(widths, columnar.Widths{8, 8, 8})
}

// SourceWidths are those of rows in their source form.
func (r *ColumnReader) SourceWidths() columnar.Widths { return r.withLocation(r.widths) }

// TypedWidths are those of typed rows.
func (r *ColumnReader) TypedWidths() columnar.Widths { return r.withLocation(r.typedWidths) }

// ReadSource adds all the chunk's rows to a batch, in their source form.
func (r *ColumnReader) ReadSource(ctx context.Context, into *columnar.Batch) error {
	all := columnar.AppendSequence(nil, 0, r.Index.Len())
	return r.locating(all, into, func(columns *columnar.Batch) error { return r.readSource(ctx, all, columns) })
}

// Read adds some of the chunk's rows, whose numbers must be rising, to a batch of typed rows.
func (r *ColumnReader) Read(ctx context.Context, rows []uint32, into *columnar.Batch) error {
	if len(rows) == 0 {
		return nil
	}
	return r.locating(rows, into, func(columns *columnar.Batch) error { return r.read(ctx, rows, columns) })
}

// locating has read add the columns of some rows, and adds their locations itself.
func (r *ColumnReader) locating(rows []uint32, into *columnar.Batch, read func(columns *columnar.Batch) error) error {
	if !r.stage.Locates {
		return read(into)
	}
	count := len(into.Vectors) - LocatingVectors
	if err := read(&columnar.Batch{Len: into.Len, Vectors: into.Vectors[:count]}); err != nil {
		return err
	}
	extend := func(i int) []byte { return into.Vectors[count+i].Extend(len(rows)) }
	lon, lat, places := columnar.As[float64](extend(0)), columnar.As[float64](extend(1)), columnar.As[int64](extend(2))
	for i, row := range rows {
		p, _ := r.Index.At(int(row))
		if len(r.numbers) > 0 {
			row = r.numbers[row]
		}
		lon[i], lat[i], places[i] = p.Lon, p.Lat, r.chunk.FirstPlace+int64(row)
	}
	into.Len += len(rows)
	return nil
}

// Unpack adds a block of rows that were read in their source form to a batch of typed rows.
func (r *ColumnReader) Unpack(block []byte, into *columnar.Batch) error {
	if err := r.unpack(block, r.SourceWidths(), into); err != nil || r.converter == nil || !r.stage.Locates {
		return err
	}
	for i := 1; i <= LocatingVectors; i++ {
		into.Vectors[len(into.Vectors)-i].AppendRange(&r.block.Vectors[len(r.block.Vectors)-i], 0, r.block.Len)
	}
	return nil
}
