package catalog

import (
	"context"
	"math"
	"slices"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/merge"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/storage"
)

// Batches reads the rows of one table in a range as columns of the Input. It
// numbers them from 0, and can read any of them, in any order.
type Batches struct {
	reader  format.BatchReader
	widths  columnar.Widths
	sources []merge.Source
	// own has an entry for each of the table's own columns.
	own []*columnar.Vector
}

// OpenBatches is Open, but leaves the first table to Rows.Batches if it can be
// read so. The rows that Next gives are then those of any later tables.
func (in *Input) OpenBatches(ctx context.Context, store storage.Store, at Range) (*Rows, error) {
	return in.open(ctx, store, at, &Rows{wantsBatches: true})
}

// openBatches reports whether the table can be read in batches.
func (r *Rows) openBatches(table format.Table, conformer *merge.Conformer) (bool, error) {
	inColumns, isColumnar := table.(format.Columnar)
	sources := conformer.Sources()
	if !isColumnar || sources == nil {
		return false, nil
	}
	reader, err := inColumns.Batches(r.span, conformer.Needed)
	if reader == nil || err != nil {
		return false, err
	}
	if r.in.Paths != nil {
		for fields := r.in.typedPathFields(r.file.Location); len(fields) > 0; {
			source := merge.Source{Index: -1}
			source.Constant, fields = typed.Cut(fields)
			sources = append(sources, source)
		}
	}
	if limit := r.file.RowLimit; limit > reader.Len() {
		return false, errFewerRows(limit - reader.Len())
	} else if limit > 0 {
		reader = firstRows{reader, limit}
	}
	r.Batches = &Batches{reader: reader, widths: typed.WidthsOf(r.in.Columns), sources: sources, own: make([]*columnar.Vector, len(table.Describe().Columns))}
	return true, nil
}

// StopAt sets the Origin to a row of the Batches, or to their end.
func (r *Rows) StopAt(row int64) { r.reader = noRows{column.Origin{Line: row}} }

// Len is the number of rows.
func (b *Batches) Len() int64 { return b.reader.Len() }

// Read adds rows to some vectors. There is an entry for each of the Input's
// columns, which is nil to leave it unread.
func (b *Batches) Read(first int64, count int, into []*columnar.Vector) error {
	clear(b.own)
	for i, v := range into {
		switch source := b.sources[i]; {
		case v == nil:
		case source.Index >= 0:
			b.own[source.Index] = v
		case source.Constant == nil:
			v.AppendNulls(count)
		default:
			for range count {
				v.Append(source.Constant)
			}
		}
	}
	if !slices.ContainsFunc(b.own, func(v *columnar.Vector) bool { return v != nil }) {
		return nil
	}
	return b.reader.Read(first, count, b.own)
}

// Free is that of format.BatchReader.
func (b *Batches) Free() { b.reader.Free() }

// PageBytes is that of format.BatchReader, for some of the Input's columns.
func (b *Batches) PageBytes(columns []int, limit int64) ([]int64, error) {
	own := make([]int, len(columns))
	for i, index := range columns {
		own[i] = b.sources[index].Index
	}
	return b.reader.PageBytes(own, limit)
}

// FixedBytes estimates, without reading them, the bytes that a typed row takes
// for those of some columns that have a fixed width. It holds from row up to end.
func (b *Batches) FixedBytes(columns []int, row int64) (size int, end int64) {
	nullShares, end := b.reader.NullShares(row)
	var total float64
	for _, i := range columns {
		width, source := float64(b.widths[i]), b.sources[i]
		switch {
		case b.widths[i] == columnar.Variable:
		case source.Index < 0:
			total += 1 + float64(len(source.Constant))
		case nullShares == nil:
			total += 1 + width
		default:
			total += 1 + float64(width*(1-nullShares[source.Index])) // the conversion forbids a fused multiply-add
		}
	}
	return int(math.Round(total)), min(end, b.Len())
}
