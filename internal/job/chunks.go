package job

import (
	"context"
	"errors"
	"fmt"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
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

// chunk is what stage 1 leaves for the later stages: rows, and their index.
// Plain text stays where it is, in the input. Anything that had to be
// decompressed, decoded or rewritten is staged, so that it is done once.
type chunk struct {
	Index, Data checkpoint.Blob
	// InInput means that Data is part of an input file. If that lacks its last
	// newline, Data counts the newline that was added.
	InInput, AddedNewline bool
	Load                  plan.Load
	// Scan is the scan that makes the chunk.
	Scan scanID
}

// chunker cuts the placed rows of a range into chunks.
type chunker struct {
	ctx    context.Context
	store  storage.Store
	stem   string
	memory *buffers
	load   plan.Load
	done   []chunk

	// The rest is for rows that stay in their input file.
	reader     *text.Reader
	file       storage.Info
	start, end int64
	sum        checksum.Sum
}

func newChunker(ctx context.Context, store storage.Store, stem string, memory *buffers) chunker {
	memory.data, memory.index = memory.data[:0], memory.index[:0]
	return chunker{ctx: ctx, store: store, stem: stem, memory: memory}
}

// referTo says that the rows to come are reader's, and need no staging.
func (c *chunker) referTo(file storage.Info, reader *text.Reader) {
	c.file, c.reader, reader.Tap = file, reader, &c.sum
	c.start, c.end = reader.Place().Offset, reader.Place().Offset
}

func (c *chunker) add(row []byte, p sky.Position) error {
	size := len(c.memory.data) + len(row)
	if c.reader == nil {
		c.memory.data = append(c.memory.data, row...)
	} else {
		if offset := c.reader.Place().Offset; offset != c.end {
			if err := c.passTo(offset); err != nil {
				return err
			}
		}
		c.end += int64(len(row))
		size = int(c.end - c.start)
	}
	c.memory.index = c.memory.index.AppendRow(p, len(row))
	c.load.Rows++
	c.load.Bytes += int64(len(row))
	if size >= maxChunkBytes || c.load.Rows == maxChunkRows {
		return c.cut()
	}
	return nil
}

// passTo passes over input that goes to no cell.
func (c *chunker) passTo(offset int64) error {
	c.memory.index, c.end = c.memory.index.AppendGap(int(offset-c.end)), offset
	if c.end-c.start >= maxChunkBytes {
		return c.cut()
	}
	return nil
}

// flush ends the last chunk.
func (c *chunker) flush() error {
	if c.reader != nil {
		c.end = c.reader.Place().Offset
	}
	return c.cut()
}

func (c *chunker) cut() (err error) {
	done := chunk{Load: c.load, InInput: c.reader != nil}
	if done.InInput {
		c.reader.FlushTap(c.end)
		done.Data = checkpoint.Blob{Location: c.file.Location, Offset: c.start, Size: c.sum.Size, CRC: c.sum.CRC}
		done.AddedNewline = c.end > c.file.Size
		c.start, c.sum = c.end, checksum.Sum{}
	}
	if c.load.Rows > 0 {
		if !done.InInput {
			done.Data, err = checkpoint.WriteBlob(c.ctx, c.store, numbered(c.stem+".rows", len(c.done)), c.memory.data)
		}
		if err == nil {
			done.Index, err = checkpoint.WriteBlob(c.ctx, c.store, numbered(c.stem+".index", len(c.done)), c.memory.index)
		}
		c.done = append(c.done, done)
	}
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
		if changed := s.checkInputs(ctx); changed != nil {
			err = changed
		}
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
	if !c.InInput {
		memory.data, err = s.readScanned(ctx, c.Scan, c.Data, memory.data)
		return err
	}
	var added []byte
	if c.AddedNewline {
		added = []byte(s.Input.Dialect.Newline)
	}
	if memory.data, err = c.Data.ReadEndingIn(ctx, s.store, memory.data, added); errors.Is(err, checkpoint.ErrLost) {
		err = fmt.Errorf("input %s: %w", c.Data.Location, catalog.ErrChanged)
	}
	return err
}
