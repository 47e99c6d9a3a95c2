package bounds

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parsed"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/checkpoint"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/fault"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// ColumnReader reads any rows of the chunks of a job whose output is in columns.
// It keeps its place in an input, so chunks and rows are best taken in order.
// It is not safe for concurrent use.
//
// Rows are either typed, or still in their source form, which differs only for
// text: see package parsed. Scratch files keep that form, since it is smaller.
type ColumnReader struct {
	// Index is that of the current chunk, with an entry for each row.
	Index shuffle.Index

	stage  *Stage
	memory *shuffle.Buffers
	// kept lists the input's columns that it reads, which have widths in their source form.
	kept   []int
	widths columnar.Widths
	// typedWidths are theirs once they are typed.
	typedWidths columnar.Widths
	// converter is nil for a typed table.
	converter *parsed.Converter
	chunk     *Chunk
	// numbers has the number of each row from the chunk's first, if any are skipped.
	numbers []uint32

	input   *catalog.Rows
	inputAt catalog.Range
	// block holds the rows of one stagedBlock, and picked some of them.
	block, picked columnar.Batch
	rows          []uint32
}

// NewColumnReader is given the columns that typed rows have. It uses the Data,
// Index and Packer of memory, and must be closed.
func (r *Result) NewColumnReader(columns []column.Column, memory *shuffle.Buffers) *ColumnReader {
	table := r.Table()
	reader := &ColumnReader{stage: r.stage, memory: memory, kept: r.stage.Table.Rewrite.Kept(), widths: sourceWidths(table), typedWidths: typed.WidthsOf(columns)}
	if table.Format == catalog.Text {
		reader.converter = parsed.NewConverter(table.Dialect, columns)
	}
	return reader
}

// Close releases the input.
func (r *ColumnReader) Close() {
	if r.input != nil {
		r.input.Close()
		r.input = nil
	}
}

// StaysInInput reports whether the current chunk's rows are read from their input.
func (r *ColumnReader) StaysInInput() bool { return r.chunk.Table != nil && r.chunk.Strips == nil }

// Open makes a chunk the current one.
func (r *ColumnReader) Open(ctx context.Context, chunk *Chunk) error {
	if r.chunk == chunk {
		return ctx.Err()
	}
	r.chunk = nil
	if err := r.stage.loadIndex(ctx, chunk, r.memory); err != nil {
		return err
	}
	r.enter(chunk)
	return ctx.Err()
}

// enter is for a chunk whose index has been loaded.
func (r *ColumnReader) enter(chunk *Chunk) {
	if r.numbers = r.numbers[:0]; chunk.HasGaps || chunk.Table != nil && chunk.Table.Skipped > 0 {
		r.numbers = r.memory.Index.DropGaps(r.numbers)
	}
	r.chunk, r.Index = chunk, r.memory.Index
}

func (r *ColumnReader) readSource(ctx context.Context, all []uint32, into *columnar.Batch) error {
	if r.chunk.Table != nil {
		return r.readTable(ctx, all, into)
	}
	content, err := r.readStaged(ctx, *r.chunk.Staged)
	for len(content) > 0 && err == nil {
		content, err = r.memory.Packer.Unpack(into, content)
	}
	return err
}

func (r *ColumnReader) read(ctx context.Context, rows []uint32, into *columnar.Batch) error {
	if r.chunk.Table != nil {
		return r.readTable(ctx, rows, into)
	}
	blob, first := checkpoint.Blob{Location: r.chunk.Staged.Location}, uint32(0)
	for _, block := range r.chunk.Blocks {
		blob.Offset, blob.Size, blob.CRC = blob.Offset+blob.Size, block.Size, block.CRC
		count, _ := slices.BinarySearch(rows, first+uint32(block.Rows))
		if count > 0 {
			if err := r.readBlock(ctx, blob, rows[:count], first, count == block.Rows, into); err != nil {
				return err
			}
		}
		rows, first = rows[count:], first+uint32(block.Rows)
	}
	return nil
}

func (r *ColumnReader) readBlock(ctx context.Context, blob checkpoint.Blob, rows []uint32, first uint32, areAll bool, into *columnar.Batch) error {
	content, err := r.readStaged(ctx, blob)
	if err != nil {
		return err
	}
	if areAll {
		return r.unpack(content, r.widths, into)
	}
	r.block.Reset(r.widths)
	if _, err := r.memory.Packer.Unpack(&r.block, content); err != nil {
		return err
	}
	wanted := r.selection(rows, first)
	if r.converter == nil {
		into.Gather(wanted)
		return nil
	}
	r.picked.Reset(r.widths)
	r.picked.Gather(wanted)
	return r.converter.Convert(&r.picked, into)
}

// selection picks rows of the block, whose first row has some number.
func (r *ColumnReader) selection(rows []uint32, first uint32) columnar.Selection {
	r.rows = r.rows[:0]
	for _, row := range rows {
		r.rows = append(r.rows, row-first)
	}
	return columnar.Selection{Batch: &r.block, Rows: r.rows}
}

// unpack adds a block of rows in their source form, which have some widths, to a batch of typed rows.
func (r *ColumnReader) unpack(block []byte, widths columnar.Widths, into *columnar.Batch) error {
	if r.converter == nil {
		_, err := r.memory.Packer.Unpack(into, block)
		return err
	}
	r.block.Reset(widths)
	if _, err := r.memory.Packer.Unpack(&r.block, block); err != nil {
		return err
	}
	return r.converter.Convert(&r.block, into)
}

func (r *ColumnReader) readStaged(ctx context.Context, blob checkpoint.Blob) ([]byte, error) {
	return r.stage.readBlob(ctx, r.chunk.Scan, blob, r.memory.Room(int(blob.Size)))
}

// readTable checks each row's position against the index, since stage 1 took no checksum of it.
func (r *ColumnReader) readTable(ctx context.Context, rows []uint32, into *columnar.Batch) error {
	if r.chunk.Strips != nil {
		return r.readStrips(ctx, rows, into)
	}
	location, before := r.chunk.Table.Range.File.Location, into.Len
	err := r.openInput(ctx)
	if err == nil {
		err = r.readRuns(rows, into)
	}
	_, isResized := errors.AsType[*storage.LengthError](err)
	switch {
	case errors.Is(err, fs.ErrNotExist), isResized:
		return errChanged(location)
	case err != nil:
		r.Close()
		return r.explain(ctx, err)
	case r.stage.Table.Rewrite.Table.Position == nil:
		return nil
	}
	locator := r.stage.Table.Rewrite.Table.NewLocator(into)
	for i, row := range rows {
		icrs, err := locator.At(before + i)
		if indexed, _ := r.Index.At(int(row)); err != nil || r.stage.inFrame(icrs) != indexed {
			return errChanged(location)
		}
	}
	return nil
}

// explain tells damage that stage 1 did not read from a file that has been replaced since.
func (r *ColumnReader) explain(ctx context.Context, err error) error {
	listed := r.chunk.Table.Range.File
	if fault.KindOf(err) != fault.Permanent {
		return fmt.Errorf("%s: %w", listed.Location, err)
	}
	if now, err := r.stage.Store.Stat(ctx, listed.Location); err == nil && now.Version != listed.Version {
		return errChanged(listed.Location)
	}
	return fault.Mark(fault.BadInput, fmt.Errorf("%s: %w", listed.Location, err))
}

func (r *ColumnReader) openInput(ctx context.Context) (err error) {
	table := r.chunk.Table
	if r.input == nil || r.inputAt != table.Range {
		r.Close()
		if r.input, err = r.stage.Table.Input.OpenBatches(ctx, r.stage.Store, table.Range); err != nil {
			return err
		}
		r.inputAt = table.Range
	}
	if r.input.Batches == nil || r.input.Batches.Len() < table.First+table.Skipped+r.chunk.Load.Rows {
		return fs.ErrNotExist // the table that stage 1 read is no longer there
	}
	return nil
}

// readRuns reads consecutive rows straight into the batch, and picks scattered ones out of a block.
func (r *ColumnReader) readRuns(rows []uint32, into *columnar.Batch) error {
	if len(r.numbers) > 0 {
		rows = slices.Clone(rows)
		for i, row := range rows {
			rows[i] = r.numbers[row]
		}
	}
	const blockBytes = 16 << 20
	blockRows := uint32(max(1, blockBytes/max(int64(r.widths.RowBytes()), r.chunk.Load.Bytes/r.chunk.Load.Rows)))
	for len(rows) > 0 {
		count := 1
		for count < len(rows) && rows[count] == rows[0]+uint32(count) {
			count++
		}
		if count < min(shuffle.StretchGap, int(blockRows)) {
			for count < len(rows) && rows[count]-rows[count-1] < shuffle.StretchGap && rows[count]-rows[0] < blockRows {
				count++
			}
		}
		if err := r.readRun(rows[:count], into); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}

func (r *ColumnReader) readRun(rows []uint32, into *columnar.Batch) error {
	target, span := into, int(rows[len(rows)-1]-rows[0])+1
	if span > len(rows) {
		target = &r.block
		target.Reset(r.widths)
	}
	vectors := make([]*columnar.Vector, len(r.stage.Table.Input.Columns))
	for i, index := range r.kept {
		vectors[index] = &target.Vectors[i]
	}
	if err := r.input.Batches.Read(r.chunk.Table.First+int64(rows[0]), span, vectors); err != nil {
		return err
	}
	if target.Len += span; target != into {
		into.Gather(r.selection(rows, rows[0]))
	}
	return nil
}
