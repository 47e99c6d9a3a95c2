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
// Rows that can be read again at little cost stay where they are, in the input.
// Any that had to be decompressed, parsed or rewritten are staged, so that it is done once.
type Chunk struct {
	Index checkpoint.Blob
	// One of Staged, Input and Table is set. Staged rows that are in columns have Blocks.
	Staged *checkpoint.Blob
	Input  *inputRows
	Table  *tableRows
	Blocks []stagedBlock
	// Strips, if a Table has any, are read in its place.
	Strips []strip
	Load   plan.Load
	// FirstPlace is that of the first row, for Options.Locates. HasGaps means that the index has the places that staged rows skip.
	FirstPlace int64
	HasGaps    bool
	// Scan is the scan that makes the chunk.
	Scan scanID
}

// chunkLog is what every chunker has: the index of the current chunk, and the finished ones.
type chunkLog struct {
	ctx    context.Context
	store  storage.Store
	stem   string
	memory *shuffle.Buffers
	// full is the size at which a chunk ends.
	full, load plan.Load
	done       []Chunk
}

func (l *chunkLog) addRow(p sky.Position, length int) {
	l.memory.Index.AddRow(p, length)
	l.load.Add(length)
}

// stage saves the chunk's rows, which are in memory.Data.
func (l *chunkLog) stage() (checkpoint.Blob, error) {
	return checkpoint.WriteBlob(l.ctx, l.store, checkpoint.Numbered(l.stem+".rows", len(l.done)), l.memory.Data)
}

// end saves the index of a chunk that says where its rows are.
func (l *chunkLog) end(done Chunk) (err error) {
	done.Load = l.load
	done.Index, err = checkpoint.WriteBlob(l.ctx, l.store, checkpoint.Numbered(l.stem+".index", len(l.done)), l.memory.Index)
	l.done = append(l.done, done)
	l.memory.Data, l.memory.Index, l.load = l.memory.Data[:0], l.memory.Index[:0], plan.Load{}
	return err
}

// inputRows is text in an input file. End is one past the file's size if its
// last newline had to be added.
type inputRows struct {
	File       storage.Info
	Start, End int64
	Rows       checksum.Chain
}

// textChunker cuts the placed rows of a range into chunks of text.
type textChunker struct {
	*chunkLog
	// staysInInput means that rows stay in input.File, and need no staging.
	staysInInput bool
	input        inputRows
}

// add takes a row, with its digest and its offset in the input.
func (c *textChunker) add(row []byte, digest checksum.Digest, offset int64, p sky.Position) error {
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
	c.addRow(p, len(row))
	if int64(size) >= c.full.Bytes || c.load.Rows == c.full.Rows {
		return c.flush()
	}
	return nil
}

// skipTo skips input that goes to no cell.
func (c *textChunker) skipTo(offset int64) (err error) {
	if offset-c.input.Start >= c.full.Bytes {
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
func (c *textChunker) flush() error {
	switch {
	case c.load.Rows == 0:
		return nil
	case c.staysInInput:
		done := Chunk{Input: new(c.input)}
		c.input.Start, c.input.Rows = c.input.End, 0
		return c.end(done)
	}
	staged, err := c.stage()
	if err != nil {
		return err
	}
	return c.end(Chunk{Staged: &staged})
}
