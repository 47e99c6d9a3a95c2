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
	"skyshard/internal/storage"
)

// Result is the result of stage 1.
type Result struct {
	Tally Tally
	// Batches are the chunks in input order, grouped as the later steps take them.
	Batches []Batch
	Total   plan.Load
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
			return r.stage.describeRanges(r.Batches[first].Chunks[0].Scan.Range, lastChunks[len(lastChunks)-1].Scan.Range)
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

// EachChunk loads the index and the rows of some chunks into memory, one after another.
func (r *Result) EachChunk(ctx context.Context, chunks []Chunk, memory *shuffle.Buffers, progress *tasks.Progress, visit func() error) error {
	for _, chunk := range chunks {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := r.stage.loadChunk(ctx, &chunk, memory); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
		progress.Add(chunk.Load.Bytes)
	}
	return nil
}

func (s *Stage) loadIndex(ctx context.Context, c *Chunk, memory *shuffle.Buffers) (err error) {
	memory.Index, err = s.readBlob(ctx, c.Scan, c.Index, memory.Index)
	return err
}

func (s *Stage) loadChunk(ctx context.Context, c *Chunk, memory *shuffle.Buffers) (err error) {
	if err := s.loadIndex(ctx, c, memory); err != nil {
		return err
	}
	if c.Staged != nil {
		memory.Data, err = s.readBlob(ctx, c.Scan, *c.Staged, memory.Room(int(c.Staged.Size)))
		return err
	}
	in := c.Input
	size := int(min(in.End, in.File.Size) - in.Start)
	memory.Data = memory.Room(size + 1)[:size]
	err = storage.ReadRange(ctx, s.Store, in.File.Location, in.Start, memory.Data)
	if in.End > in.File.Size {
		memory.Data = append(memory.Data, s.Table.Input.Dialect.Newline...)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.ErrUnexpectedEOF) || err == nil && memory.Index.Chain(memory.Data) != in.Rows {
		return errChanged(in.File.Location)
	}
	return err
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
	if errors.Is(err, checkpoint.ErrLost) && !again.hasBlock(blob) {
		// The same scan gave other bytes, so it was not given the same input.
		err = errChanged(s.describeRange(id.Range))
	}
	return content, err
}

// hasBlock reports whether a scan staged some columns. If those are lost all the same, a duplicate task has dropped them.
func (r *scanResult) hasBlock(blob checkpoint.Blob) bool {
	sum := checksum.Sum{Size: blob.Size, CRC: blob.CRC}
	return slices.ContainsFunc(r.Chunks, func(c Chunk) bool {
		return c.Blocks != nil && (*c.Staged == blob || slices.ContainsFunc(c.Blocks, func(b stagedBlock) bool { return b.Sum == sum }))
	})
}

// DropStaged frees the space of a batch's staged columns. Should they be needed
// after all, their range is scanned again. It empties the files, since only
// the end of a job may delete any.
func (r *Result) DropStaged(ctx context.Context, batch int) error {
	for _, chunk := range r.Batches[batch].Chunks {
		if chunk.Blocks == nil {
			continue
		}
		if _, err := checkpoint.WriteBlob(ctx, r.stage.Store, chunk.Staged.Location, nil); err != nil {
			return err
		}
	}
	return nil
}

// HasStaged reports whether any of a batch's rows are in scratch space.
func (b *Batch) HasStaged() bool {
	return slices.ContainsFunc(b.Chunks, func(c Chunk) bool { return c.Staged != nil })
}

func errChanged(input string) error {
	return fault.Mark(fault.InputChanged, fmt.Errorf("input %s changed while the run was using it", input))
}
