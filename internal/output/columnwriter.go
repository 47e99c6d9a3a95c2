package output

import (
	"fmt"
	"io"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/columnar"
	"skyshard/internal/fault"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
)

// rowGroupBytes is about what the rows of a row group take in memory.
const rowGroupBytes = 64 << 20

// Lane is the own rows, or the margin rows, of a cell, in the order in which they are stored.
type Lane struct {
	plan.Load
	// rows returns at least one row from first on, and at most count. They last until the next call.
	rows func(first int64, count int) (columnar.Selection, error)
}

// ColumnWriter cuts a cell's rows into the files of a ColumnCodec. It reuses its memory.
type ColumnWriter struct {
	Limits

	encoder Encoder
	table   *catalog.Table
	sorts   bool
	// widths are those of the rows that it is given.
	widths     columnar.Widths
	groupBytes int64
	sorter     columnar.Sorter
	// inWindow is the streamed lane whose rows were last completed.
	inWindow *streamed
}

// NewColumnWriter returns a writer with no limits.
func NewColumnWriter(codec ColumnCodec, shrink spec.Shrink) (*ColumnWriter, error) {
	encoder, err := codec.NewEncoder()
	return &ColumnWriter{encoder: encoder, table: codec.Table(), sorts: codec.Sorts(), widths: typed.WidthsOf(codec.Given()), groupBytes: shrink.Of(rowGroupBytes)}, err
}

// Footprint is about the memory that writing some rows takes, if they have columns of these widths.
func Footprint(load plan.Load, widths columnar.Widths) int64 {
	const sortingBytes = 32
	return max(load.Bytes, load.Rows*int64(widths.RowBytes())) + load.Rows*sortingBytes
}

// groupRows is how many rows like those of a load make a row group.
func (w *ColumnWriter) groupRows(load plan.Load) int {
	return int(max(1, w.groupBytes/(Footprint(load, w.widths)/load.Rows)))
}

// Complete returns a batch as it is stored, which lasts until the next call.
func (w *ColumnWriter) Complete(given *columnar.Batch) (*columnar.Batch, error) {
	w.inWindow = nil
	return w.encoder.Complete(given)
}

// InMemory returns the lane of some rows of a completed batch. It sorts their numbers, which must be rising.
func (w *ColumnWriter) InMemory(load plan.Load, rows columnar.Selection) Lane {
	if w.sorts {
		w.sorter.Sort(rows.Rows, keysOf(rows.Batch))
	}
	return Lane{load, func(first int64, count int) (columnar.Selection, error) {
		return columnar.Selection{Batch: rows.Batch, Rows: rows.Rows[first:][:count]}, nil
	}}
}

func keysOf(stored *columnar.Batch) []int64 { return columnar.As[int64](stored.Vectors[0].Data) }

// Write writes the own rows and then the margin rows, in at least one file. A
// file's size is known only afterwards, so one that is over the cap is dropped
// and written again with fewer rows.
func (w *ColumnWriter) Write(own, margin Lane, create Create) (files []File, err error) {
	total := own.Plus(margin.Load)
	planned := total.Rows
	if w.Budget > 0 && total.Bytes > w.Budget {
		planned = max(1, int64(float64(total.Rows)*float64(w.Budget)/float64(total.Bytes)))
	}
	if w.MaxRows > 0 {
		planned = min(planned, w.MaxRows)
	}
	for first, count := int64(0), planned; first < total.Rows || files == nil; {
		count = min(count, total.Rows-first)
		file, err := w.writeFile(own, margin, first, first+count, len(files), create)
		switch {
		case err != nil:
			return nil, err
		case w.fits(file):
			files, first, count = append(files, file), first+count, min(planned, 2*count)
			if file.Size > w.MaxBytes/2 {
				count = file.Rows + file.MarginRows
			}
		case count <= 1:
			return nil, fault.Mark(fault.Refused, fmt.Errorf("a file with just one row takes %d bytes, over the cap of %d; raise --max-size", file.Size, w.MaxBytes))
		default:
			count = max(1, int64(0.9*float64(count)*float64(w.MaxBytes)/float64(file.Size)))
		}
	}
	return files, nil
}

func (w *ColumnWriter) fits(file File) bool { return w.MaxBytes == 0 || file.Size <= w.MaxBytes }

// writeFile commits a file only if it fits.
func (w *ColumnWriter) writeFile(own, margin Lane, first, end int64, part int, create Create) (File, error) {
	location, out, err := create(part)
	if err != nil {
		return File{}, err
	}
	defer out.Abort()
	file, err := w.encode(out, own, margin, first, end)
	if file.Location = location; err == nil && w.fits(file) {
		err = out.Commit()
	}
	return file, err
}

// encode writes the rows from first up to end, counting the margin's after the own.
func (w *ColumnWriter) encode(to io.Writer, own, margin Lane, first, end int64) (file File, err error) {
	if err := w.encoder.Start(file.Tee(to)); err != nil {
		return file, err
	}
	// Margin rows have row groups of their own, so that readers can skip them.
	for first < end {
		lane, at := own, first
		if first >= own.Rows {
			lane, at = margin, first-own.Rows
		}
		rows, err := lane.rows(at, int(min(int64(w.groupRows(lane.Load)), lane.Rows-at, end-first)))
		if err != nil {
			return file, err
		}
		if err := w.encodeGroup(&file, rows, first < own.Rows); err != nil {
			return file, err
		}
		first += int64(len(rows.Rows))
	}
	err = w.encoder.Finish()
	file.Summary = w.encoder.Summary()
	return file, err
}

func (w *ColumnWriter) encodeGroup(file *File, rows columnar.Selection, areOwn bool) error {
	stored, err := w.encoder.WriteGroup(rows)
	if err != nil || !areOwn {
		file.MarginRows += int64(len(rows.Rows))
		return err
	}
	file.Rows, file.Stored = file.Rows+int64(len(rows.Rows)), file.Stored+stored
	if w.table.Position == nil {
		return nil
	}
	locator := w.table.NewLocator(rows.Batch)
	for _, row := range rows.Rows {
		p, err := locator.At(int(row))
		if err != nil {
			return fault.Permanentf("a position cannot be read once it has its column's type: %w", err)
		}
		file.Source += catalog.DigestOf(p)
	}
	return nil
}
