package bounds

import (
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/columnar"
	"skyshard/internal/fault"
	"skyshard/internal/job/tasks"
	"skyshard/internal/sky"
)

// batchScanner scans a table that can be read in columns. If its rows stay in the
// input, it reads only the columns that decide a row's fate, and those whose
// values differ in size: the plan, and the memory of stage 3, depend on these.
type batchScanner struct {
	*scanner
	file  int
	at    catalog.Range
	rows  *catalog.Rows
	batch columnar.Batch
	// kept and varying list the columns that are stored, and those of them that differ in size.
	kept, varying []int
	// rejected reads the rows that have no position whole. It is opened for the first of them.
	rejected *catalog.Rows
}

// scanBatches reads the first table of a file. Unless that is alone in its range
// it is small, and is staged, since opening each again would cost more.
func (sc *scanner) scanBatches(file int, at catalog.Range, alone bool, rows *catalog.Rows, progress *tasks.Progress) error {
	b := &batchScanner{scanner: sc, file: file, at: at, rows: rows, kept: sc.Table.Rewrite.Kept()}
	defer func() {
		if b.rejected != nil {
			b.rejected.Close()
		}
	}()
	widths, examined := typed.WidthsOf(sc.input.Columns), examinedColumns(sc.input, sc.conditions)
	b.varying = slices.DeleteFunc(slices.Clone(b.kept), func(i int) bool { return widths[i] != columnar.Variable })
	b.batch.Reset(widths)
	read := slices.Concat(examined, b.kept)
	if alone {
		read, sc.columns.table = slices.Concat(examined, b.varying), &tableRows{Range: at}
	}
	into := make([]*columnar.Vector, len(widths))
	for _, i := range read {
		into[i] = &b.batch.Vectors[i]
	}
	firstChunk := len(sc.log.done)
	before, total := progress.Load(), rows.Batches.Len()
	for first, count := int64(0), 1; first < total; first, count = first+int64(count), b.batch.NextCount() {
		fixedBytes, end := rows.Batches.FixedBytes(b.kept, first)
		count = int(min(int64(count), end-first))
		b.batch.Reset(widths)
		rows.StopAt(first)
		if err := rows.Batches.Read(first, count, into); err != nil {
			return err
		}
		b.batch.Len = count
		if err := b.takeBatch(first, fixedBytes); err != nil {
			return err
		}
		progress.Store(before + int64(float64(min(at.End, at.File.Size)-at.Start)*float64(first)/float64(total)))
		if err := sc.ctx.Err(); err != nil {
			return err
		}
	}
	if rows.StopAt(total); !alone {
		return nil
	}
	err := sc.columns.flush()
	if sc.columns.table = nil; err != nil {
		return err
	}
	return b.stageStrips(sc.log.done[firstChunk:])
}

func (b *batchScanner) takeBatch(first int64, fixedBytes int) error {
	fields := &typed.BatchRow{Columns: b.input.Columns, Batch: &b.batch}
	var locator *catalog.Locator
	if b.input.Position != nil {
		locator = b.input.NewLocator(&b.batch)
	}
	if b.columns.table == nil {
		b.columns.picked.Batch = b.batch.View(b.kept)
		defer b.columns.copyPicked()
	}
	for row := range b.batch.Len {
		if fields.Row = row; len(b.conditions) > 0 && !b.passes(fields) {
			continue
		}
		var icrs sky.Position
		var err error
		if locator != nil {
			icrs, err = locator.At(row)
		}
		if err != nil {
			err = b.rejectRow(first+int64(row), fields, err)
		} else {
			err = b.placeRow(first, row, icrs, fixedBytes)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// placeRow gives a row the same length whether or not it is staged, so that ranges do not shape the plan.
func (b *batchScanner) placeRow(first int64, row int, icrs sky.Position, length int) error {
	for _, i := range b.varying {
		length += 1 + len(b.batch.Vectors[i].Bytes(row))
	}
	if b.columns.table != nil {
		return b.columns.addInTable(first+int64(row), b.countPlaced(icrs), length)
	}
	b.columns.picked.Rows = append(b.columns.picked.Rows, uint32(row))
	return b.columns.addHeld(b.countPlaced(icrs), length)
}

func (b *batchScanner) rejectRow(row int64, fields *typed.BatchRow, reason error) (err error) {
	b.rows.StopAt(row)
	if err := b.unitGuard.Check(fields); err != nil {
		return fault.Mark(fault.Refused, err)
	}
	if b.rejected == nil {
		if b.rejected, err = b.input.OpenBatches(b.ctx, b.Store, b.at); err != nil {
			return err
		}
	}
	if b.rejected.Batches == nil {
		return errChanged(b.at.File.Location)
	}
	whole := typed.BatchRow{Batch: &b.columns.memory.Rows}
	whole.Batch.Reset(typed.WidthsOf(b.input.Columns))
	if err := b.rejected.Batches.Read(row, 1, whole.Batch.Pointers()); err != nil {
		return err
	}
	b.rewritten = whole.AppendTo(b.rewritten[:0])
	if err := b.fields.Load(b.rewritten); err != nil {
		return err
	}
	return b.rejectTyped(b.file, b.rows, reason)
}
