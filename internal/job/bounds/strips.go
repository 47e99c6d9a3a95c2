package bounds

import (
	"context"
	"io"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/columnar"
	"skyshard/internal/storage"
)

// A reader of Parquet keeps its place by holding a page of each column. With a
// thousand columns those do not fit in memory, and every chunk would inflate
// them again. Such a table is staged after all, in strips: a few columns at a
// time, each read once from top to bottom.

// strip is the part of a chunk that has its stored columns from First up to End, as one block.
type strip struct {
	First, End int
	Block      checkpoint.Blob
}

// heldBytes is what a reader may hold of one strip.
const heldBytes = 32 << 20

// stripsOf cuts some columns into strips, unless their pages are within a limit.
func (b *batchScanner) stripsOf(columns []int, limit int64) (strips []strip, err error) {
	pageBytes, err := b.rows.Batches.PageBytes(columns, b.Shrink.Of(limit))
	for first, end := 0, 0; first < len(pageBytes); first = end {
		for held := int64(0); end < len(columns) && held < b.Shrink.Of(heldBytes); end++ {
			held += pageBytes[end]
		}
		strips = append(strips, strip{First: first, End: end})
	}
	return strips, err
}

// stageStrips stages the chunks that a table has just given, if it is too wide to read again.
func (b *batchScanner) stageStrips(chunks []Chunk) error {
	if len(chunks) <= 2 {
		return nil
	}
	strips, err := b.stripsOf(b.kept, 4*heldBytes)
	if err != nil {
		return err
	}
	reader := &ColumnReader{stage: b.Stage, memory: b.log.memory}
	defer reader.Close()
	for _, s := range strips {
		reader.Close()
		reader.kept, reader.widths = b.kept[s.First:s.End], b.columns.widths[s.First:s.End]
		s.Block.Location = checkpoint.Numbered(b.log.stem+".strip", s.First)
		err := storage.Write(b.ctx, b.Store, s.Block.Location, storage.CreateOptions{Rebuildable: true}, func(file io.Writer) error {
			return reader.writeStrip(b.ctx, file, chunks, s)
		})
		if err != nil {
			return err
		}
	}
	b.log.memory.Data, b.log.memory.Index = b.log.memory.Data[:0], b.log.memory.Index[:0]
	return nil
}

func (r *ColumnReader) writeStrip(ctx context.Context, file io.Writer, chunks []Chunk, next strip) error {
	var packer columnar.Packer
	for i := range chunks {
		r.picked.Reset(r.widths)
		// The index was written a moment ago, so a fault in reading it is left to a retry.
		var err error
		if r.memory.Index, err = chunks[i].Index.Read(ctx, r.stage.Store, r.memory.Index); err != nil {
			return err
		}
		r.enter(&chunks[i])
		if err := r.openInput(ctx); err != nil {
			return err
		}
		if err := r.readRuns(columnar.AppendSequence(nil, 0, r.Index.Len()), &r.picked); err != nil {
			return err
		}
		r.memory.Data = packer.PackAll(r.memory.Data[:0], &r.picked)
		if _, err := file.Write(r.memory.Data); err != nil {
			return err
		}
		block := &next.Block
		block.Offset, block.Size, block.CRC = block.Offset+block.Size, int64(len(r.memory.Data)), checksum.CRC(r.memory.Data)
		chunks[i].Strips = append(chunks[i].Strips, next)
	}
	return nil
}

func (r *ColumnReader) readStrips(ctx context.Context, rows []uint32, into *columnar.Batch) error {
	for _, s := range r.chunk.Strips {
		content, err := r.readStaged(ctx, s.Block)
		if err != nil {
			return err
		}
		r.block.Reset(r.widths[s.First:s.End])
		if _, err := r.memory.Packer.Unpack(&r.block, content); err != nil {
			return err
		}
		(&columnar.Batch{Vectors: into.Vectors[s.First:s.End]}).Gather(columnar.Selection{Batch: &r.block, Rows: rows})
	}
	into.Len += len(rows)
	return nil
}
