package bounds

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/job/tasks"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
)

// Result is the result of stage 1.
type Result struct {
	Tally Tally
	// Batches are the chunks in input order, grouped as the later steps take them.
	Batches []Batch
	Total   plan.Load
	// Staged is the part of those bytes that is of staged rows.
	Staged  int64
	Rejects []rejectBlob
	// Examples describe the first rejected rows.
	Examples []string
	// FirstRowLike names the first skipped line that would read as a row.
	FirstRowLike string
	// FileWarnings are about single files.
	FileWarnings []string

	stage *Stage
}

// Batch is consecutive chunks, which a later step reads in one go.
type Batch struct {
	Chunks []Chunk
	// Before is all the rows of earlier batches.
	Before, Load plan.Load
}

// Table describes the rows in the chunks.
func (r *Result) Table() *catalog.Table { return &r.stage.Table.Rewrite.Table }

// BatchItems are the items of a step that works through the batches.
func (r *Result) BatchItems(cost tasks.Cost, checkpoint func(batch int) string) tasks.Items {
	return tasks.Items{
		Count: len(r.Batches), Cost: cost, Checkpoint: checkpoint,
		Bytes: func(batch int) int64 { return r.Batches[batch].Load.Bytes },
		Label: func(first, last int) string {
			lastChunks := r.Batches[last].Chunks
			return r.stage.Ranges().Label(r.Batches[first].Chunks[0].Scan.Range, lastChunks[len(lastChunks)-1].Scan.Range)
		},
	}
}

// EachIndex visits the index of each chunk of a batch, and reads none of its rows.
func (r *Result) EachIndex(ctx context.Context, batch int, visit func(shuffle.Index)) error {
	memory := r.stage.Buffers.Get()
	defer r.stage.Buffers.Put(memory)
	for _, chunk := range r.Batches[batch].Chunks {
		if err := r.stage.loadIndex(ctx, &chunk, memory); err != nil {
			return err
		}
		visit(memory.Index)
	}
	return nil
}

// EachChunk loads the index and the rows of some chunks of text into memory, one after another.
func (r *Result) EachChunk(ctx context.Context, chunks []Chunk, memory *shuffle.Buffers, progress *tasks.Progress, visit func() error) error {
	for i := range chunks {
		if err := r.LoadIndex(ctx, &chunks[i], memory); err != nil {
			return err
		}
		if err := r.LoadText(ctx, &chunks[i], memory); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
		progress.Add(chunks[i].Load.Bytes)
	}
	return nil
}

// LoadIndex loads the index of a chunk into memory.
func (r *Result) LoadIndex(ctx context.Context, c *Chunk, memory *shuffle.Buffers) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return r.stage.loadIndex(ctx, c, memory)
}

func (s *Stage) loadIndex(ctx context.Context, c *Chunk, memory *shuffle.Buffers) (err error) {
	memory.Index, err = s.readBlob(ctx, c.Scan, c.Index, memory.Index)
	return err
}

// LoadText loads the rows of a chunk whose index is in memory, and checks them.
func (r *Result) LoadText(ctx context.Context, c *Chunk, memory *shuffle.Buffers) (err error) {
	if c.Staged != nil {
		memory.Data, err = r.stage.readBlob(ctx, c.Scan, *c.Staged, memory.Room(int(c.Staged.Size)))
		return err
	}
	size := c.InputBytes()
	memory.Data = memory.Room(size)
	err = r.ReadRanges(ctx, c, []shuffle.Range{{End: uint32(size)}}, memory.Data)
	if err == nil && memory.Index.Chain(memory.Data) != c.Input.Rows {
		return errChanged(c.Input.File.Location)
	}
	return err
}

// InputBytes is the size of a chunk of text that stays in its input, or else 0.
func (c *Chunk) InputBytes() int {
	if c.Input == nil {
		return 0
	}
	return int(c.Input.End - c.Input.Start)
}

// ReadRanges fills in some ranges of a chunk of text that stays in its input.
// They are not checked: whoever writes the rows must take their digest.
func (r *Result) ReadRanges(ctx context.Context, c *Chunk, ranges []shuffle.Range, data []byte) error {
	if len(ranges) == 0 {
		return nil
	}
	in := c.Input
	file, err := r.stage.Store.Open(ctx, in.File.Location)
	if errors.Is(err, fs.ErrNotExist) {
		return errChanged(in.File.Location)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	for _, wanted := range ranges {
		into := data[wanted.Start:min(int64(wanted.End), in.File.Size-in.Start)]
		copy(data[int(wanted.Start)+len(into):wanted.End], r.stage.Table.Input.Dialect.Newline)
		switch n, err := file.ReadAt(into, in.Start+int64(wanted.Start)); {
		case n == len(into):
		case errors.Is(err, io.EOF):
			return errChanged(in.File.Location)
		default:
			return fmt.Errorf("read %s: %w", in.File.Location, err)
		}
	}
	return nil
}

// readBlob reads a blob that a scan made, and scans again if it is lost.
func (s *Stage) readBlob(ctx context.Context, id scanID, blob checkpoint.Blob, buffer []byte) ([]byte, error) {
	content, err := blob.Read(ctx, s.Store, buffer)
	if !errors.Is(err, checkpoint.ErrLost) {
		return content, err
	}
	again, err := s.scan(ctx, id, new(tasks.Progress))
	if err != nil {
		return content, err
	}
	content, err = blob.Read(ctx, s.Store, content)
	if errors.Is(err, checkpoint.ErrLost) && !again.staged(blob) {
		// The same scan gave other bytes, so it was not given the same input.
		err = errChanged(s.Ranges().Label(id.Range, id.Range))
	}
	return content, err
}

// staged reports whether a scan staged some rows. If those are lost all the same, a duplicate task has discarded them.
func (r *scanResult) staged(blob checkpoint.Blob) bool {
	sum := checksum.Sum{Size: blob.Size, CRC: blob.CRC}
	return slices.ContainsFunc(r.Chunks, func(c Chunk) bool {
		return c.Staged != nil && (*c.Staged == blob || slices.ContainsFunc(c.Blocks, func(b stagedBlock) bool { return b.Sum == sum }))
	})
}

// IsMostlyStaged reports whether most of the table's rows are in scratch space.
func (r *Result) IsMostlyStaged() bool { return 2*r.Staged > r.Total.Bytes }

// StagedFiles lists those that hold a batch's rows. If one is needed after it has been discarded, its range is scanned again.
func (b *Batch) StagedFiles() (locations []string) {
	for _, chunk := range b.Chunks {
		if chunk.Staged != nil {
			locations = append(locations, chunk.Staged.Location)
		}
	}
	return locations
}

func errChanged(input string) error {
	return fault.Mark(fault.InputChanged, fmt.Errorf("input %s changed while the run was using it", input))
}
