package job

import (
	"context"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/fault"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// A chunk is small enough to sort in memory.
const (
	maxChunkBytes = 48 << 20
	maxChunkRows  = 1 << 20
)

// chunk is what stage 1 leaves for the later stages: rows, and their index.
// Plain text stays where it is, in the input. Anything that had to be
// decompressed, decoded or rewritten is staged, so that it is done once.
type chunk struct {
	Index checkpoint.Blob
	// One of Staged and Input is set.
	Staged *checkpoint.Blob
	Input  *stretch
	Load   plan.Load
	// Scan is the scan that makes the chunk.
	Scan scanID
}

// stretch is rows in an input file. End is one past the file's size if its
// last newline had to be added.
type stretch struct {
	File       storage.Info
	Start, End int64
	Rows       checksum.Chain
}

// chunker cuts the placed rows of a range into chunks.
type chunker struct {
	ctx    context.Context
	store  storage.Store
	stem   string
	memory *buffers
	load   plan.Load
	done   []chunk
	// inPlace means that rows stay in input.File, and need no staging.
	inPlace bool
	input   stretch
}

func newChunker(ctx context.Context, store storage.Store, stem string, memory *buffers) chunker {
	memory.data, memory.index = memory.data[:0], memory.index[:0]
	return chunker{ctx: ctx, store: store, stem: stem, memory: memory}
}

// add takes a row, with its digest and its offset in the input.
func (c *chunker) add(row []byte, digest checksum.Digest, offset int64, p sky.Position) error {
	size := len(c.memory.data) + len(row)
	if !c.inPlace {
		c.memory.data = append(c.memory.data, row...)
	} else {
		if offset != c.input.End {
			if err := c.passTo(offset); err != nil {
				return err
			}
		}
		c.input.End += int64(len(row))
		c.input.Rows.Add(digest)
		size = int(c.input.End - c.input.Start)
	}
	c.memory.index.AddRow(p, len(row))
	c.load.Add(len(row))
	if size >= maxChunkBytes || c.load.Rows == maxChunkRows {
		return c.flush()
	}
	return nil
}

// passTo passes over input that goes to no cell.
func (c *chunker) passTo(offset int64) (err error) {
	if offset-c.input.Start >= maxChunkBytes {
		err = c.flush()
	}
	if c.load.Rows == 0 {
		c.input.Start = offset
	} else {
		c.memory.index.AddGap(int(offset - c.input.End))
	}
	c.input.End = offset
	return err
}

// flush ends the chunk.
func (c *chunker) flush() (err error) {
	if c.load.Rows == 0 {
		return nil
	}
	done := chunk{Load: c.load}
	if c.inPlace {
		done.Input = new(c.input)
		c.input.Start, c.input.Rows = c.input.End, 0
	} else {
		done.Staged = new(checkpoint.Blob)
		*done.Staged, err = checkpoint.WriteBlob(c.ctx, c.store, numbered(c.stem+".rows", len(c.done)), c.memory.data)
	}
	if err == nil {
		done.Index, err = checkpoint.WriteBlob(c.ctx, c.store, numbered(c.stem+".index", len(c.done)), c.memory.index)
	}
	c.done = append(c.done, done)
	c.memory.data, c.memory.index, c.load = c.memory.data[:0], c.memory.index[:0], plan.Load{}
	return err
}

// readScanned reads a blob that a scan made, and scans again if it is lost.
func (s *session) readScanned(ctx context.Context, id scanID, blob checkpoint.Blob, buffer []byte) ([]byte, error) {
	content, err := blob.Read(ctx, s.store, buffer)
	if !errors.Is(err, checkpoint.ErrLost) {
		return content, err
	}
	if _, err := s.scan(ctx, id, new(Progress)); err != nil {
		return content, err
	}
	if content, err = blob.Read(ctx, s.store, content); errors.Is(err, checkpoint.ErrLost) {
		if changed := s.checkInputs(ctx, s.Record); changed != nil {
			return content, changed
		}
		// The same scan gave other bytes, so it was not given the same input.
		return content, fault.Mark(fault.InputChanged, fmt.Errorf("input %s changed while the run was using it", s.describeRange(s.Ranges[id.Range])))
	}
	return content, err
}

func (s *session) loadIndex(ctx context.Context, c *chunk, memory *buffers) (_ shuffle.Index, err error) {
	memory.index, err = s.readScanned(ctx, c.Scan, c.Index, memory.index)
	return memory.index, err
}

// loadChunk reads a chunk's index and rows into memory.
func (s *session) loadChunk(ctx context.Context, c *chunk, memory *buffers) (err error) {
	if _, err := s.loadIndex(ctx, c, memory); err != nil {
		return err
	}
	if c.Staged != nil {
		memory.data, err = s.readScanned(ctx, c.Scan, *c.Staged, memory.room(int(c.Staged.Size)))
		return err
	}
	in := c.Input
	size := int(min(in.End, in.File.Size) - in.Start)
	memory.data = memory.room(size + 1)[:size]
	err = storage.ReadRange(ctx, s.store, in.File.Location, in.Start, memory.data)
	if in.End > in.File.Size {
		memory.data = append(memory.data, s.Input.Dialect.Newline...)
	}
	if isMissing(err) || errors.Is(err, io.ErrUnexpectedEOF) || err == nil && memory.index.Chain(memory.data) != in.Rows {
		return fault.Mark(fault.InputChanged, fmt.Errorf("input %s changed while the run was using it", in.File.Location))
	}
	return err
}

// eachChunk loads chunks into memory, one after another.
func (s *session) eachChunk(ctx context.Context, chunks []chunk, memory *buffers, progress *Progress, visit func(chunk int) error) error {
	for i := range chunks {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.loadChunk(ctx, &chunks[i], memory); err != nil {
			return err
		}
		if err := visit(i); err != nil {
			return err
		}
		progress.Add(chunks[i].Load.Bytes)
	}
	return nil
}
