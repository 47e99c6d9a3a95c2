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
	rows  *catalog.Rows
	batch columnar.Batch
	// rowsBefore counts those of the range's earlier files.
	rowsBefore int64
	// kept and varying list the columns that are stored, and those of them that differ in size.
	kept, varying []int
	// rejected are the rows with no position that are yet to be read whole.
	rejected []rejectedRow
}

type rejectedRow struct {
	number int64
	reason error
}

// scanBatches reads the first table of a file. Unless that is alone in its range
// it is small, and is staged, since opening each again would cost more.
func (sc *scanner) scanBatches(file int, at catalog.Range, alone bool, rows *catalog.Rows, progress *tasks.Progress) error {
	b := &batchScanner{scanner: sc, file: file, rows: rows, rowsBefore: sc.result.Tally.rowsSeen(), kept: sc.Table.Rewrite.Kept()}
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
	for first := int64(0); first < total; first += int64(b.batch.Len) {
		fixedBytes, end := rows.Batches.FixedBytes(b.kept, first)
		rows.StopAt(first)
		if err := b.batch.Refill(widths, end-first, func(count int) error { return rows.Batches.Read(first, count, into) }); err != nil {
			return err
		}
		if err := b.takeBatch(first, fixedBytes); err != nil {
			return err
		}
		progress.Store(before + int64(float64(min(at.End, at.File.Size)-at.Start)*float64(first)/float64(total)))
		if err := sc.ctx.Err(); err != nil {
			return err
		}
	}
	if err := b.logRejected(); err != nil {
		return err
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
	if err := b.columns.expect(b.rowsBefore + first + int64(row)); err != nil {
		return err
	}
	if b.columns.table != nil {
		return b.columns.addInTable(first+int64(row), b.countPlaced(icrs), length)
	}
	b.columns.picked.Rows = append(b.columns.picked.Rows, uint32(row))
	return b.columns.addHeld(b.countPlaced(icrs), length)
}

func (b *batchScanner) rejectRow(row int64, fields *typed.BatchRow, reason error) error {
	const mostRows, mostBytes = 1 << 16, 16 << 20
	b.rows.StopAt(row)
	if err := b.unitGuard.Check(fields); err != nil {
		return fault.Mark(fault.Refused, err)
	}
	b.rejected = append(b.rejected, rejectedRow{row, reason})
	if len(b.rejected) < min(mostRows, mostBytes/(8*len(b.input.Columns))) {
		return nil
	}
	return b.logRejected()
}

// logRejected reads the rejected rows whole. It takes many at once, strip by strip, so as to inflate each page once.
func (b *batchScanner) logRejected() error {
	if len(b.rejected) == 0 {
		return nil
	}
	readable := slices.DeleteFunc(b.input.AllColumns(), func(i int) bool { return b.input.Columns[i].Unreadable != "" })
	strips, err := b.stripsOf(readable, heldBytes)
	if err != nil {
		return err
	}
	if strips == nil {
		strips = []strip{{End: len(readable)}}
	}
	whole := typed.BatchRow{Batch: &b.columns.memory.Rows}
	whole.Batch.Reset(typed.WidthsOf(b.input.Columns))
	for _, s := range strips {
		into := make([]*columnar.Vector, len(b.input.Columns))
		for _, i := range readable[s.First:s.End] {
			into[i] = &whole.Batch.Vectors[i]
		}
		b.rows.Batches.Free()
		for _, row := range b.rejected {
			b.rows.StopAt(row.number)
			if err := b.rows.Batches.Read(row.number, 1, into); err != nil {
				return err
			}
		}
	}
	for i := range whole.Batch.Vectors {
		v := &whole.Batch.Vectors[i]
		v.AppendNulls(len(b.rejected) - v.Len)
	}
	for i, row := range b.rejected {
		b.rows.StopAt(row.number)
		whole.Row = i
		b.rewritten = whole.AppendTo(b.rewritten[:0])
		if err := b.fields.Load(b.rewritten); err != nil {
			return err
		}
		if err := b.rejectTyped(b.file, b.rows, row.reason); err != nil {
			return err
		}
	}
	b.rejected = b.rejected[:0]
	return nil
}
