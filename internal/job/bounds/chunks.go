package bounds

import (
	"context"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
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

// Chunk is what stage 1 leaves for the later stages: rows, and their index.
// Plain text stays where it is, in the input. Anything that had to be
// decompressed, decoded or rewritten is staged, so that it is done once.
type Chunk struct {
	Index checkpoint.Blob
	// One of Staged and Input is set.
	Staged *checkpoint.Blob
	Input  *inputRows
	Load   plan.Load
	// Scan is the scan that makes the chunk.
	Scan scanID
}

// inputRows is rows in an input file. End is one past the file's size if its
// last newline had to be added.
type inputRows struct {
	File       storage.Info
	Start, End int64
	Rows       checksum.Chain
}

// chunker cuts the placed rows of a range into chunks.
type chunker struct {
	ctx    context.Context
	store  storage.Store
	stem   string
	memory *shuffle.Buffers
	load   plan.Load
	done   []Chunk
	// staysInInput means that rows stay in input.File, and need no staging.
	staysInInput bool
	input        inputRows
}

func newChunker(ctx context.Context, store storage.Store, stem string, memory *shuffle.Buffers) chunker {
	memory.Data, memory.Index = memory.Data[:0], memory.Index[:0]
	return chunker{ctx: ctx, store: store, stem: stem, memory: memory}
}

// add takes a row, with its digest and its offset in the input.
func (c *chunker) add(row []byte, digest checksum.Digest, offset int64, p sky.Position) error {
	size := len(c.memory.Data) + len(row)
	if !c.staysInInput {
		c.memory.Data = append(c.memory.Data, row...)
	} else {
		if offset != c.input.End {
			if err := c.skipTo(offset); err != nil {
				return err
			}
		}
		c.input.End += int64(len(row))
		c.input.Rows.Add(digest)
		size = int(c.input.End - c.input.Start)
	}
	c.memory.Index.AddRow(p, len(row))
	c.load.Add(len(row))
	if size >= maxChunkBytes || c.load.Rows == maxChunkRows {
		return c.flush()
	}
	return nil
}

// skipTo skips input that goes to no cell.
func (c *chunker) skipTo(offset int64) (err error) {
	if offset-c.input.Start >= maxChunkBytes {
		err = c.flush()
	}
	if c.load.Rows == 0 {
		c.input.Start = offset
	} else {
		c.memory.Index.AddGap(int(offset - c.input.End))
	}
	c.input.End = offset
	return err
}

// flush ends the chunk.
func (c *chunker) flush() (err error) {
	if c.load.Rows == 0 {
		return nil
	}
	done := Chunk{Load: c.load}
	if c.staysInInput {
		done.Input = new(c.input)
		c.input.Start, c.input.Rows = c.input.End, 0
	} else {
		done.Staged = new(checkpoint.Blob)
		*done.Staged, err = checkpoint.WriteBlob(c.ctx, c.store, checkpoint.Numbered(c.stem+".rows", len(c.done)), c.memory.Data)
	}
	if err == nil {
		done.Index, err = checkpoint.WriteBlob(c.ctx, c.store, checkpoint.Numbered(c.stem+".index", len(c.done)), c.memory.Index)
	}
	c.done = append(c.done, done)
	c.memory.Data, c.memory.Index, c.load = c.memory.Data[:0], c.memory.Index[:0], plan.Load{}
	return err
}
