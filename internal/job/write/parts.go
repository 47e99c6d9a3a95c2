package write

import (
	"cmp"
	"context"
	"fmt"

	"skyshard/internal/job/bounds"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/spec"
)

// inOrder is the method that joins the rows into numbered files, in input
// order. Each of these parts is a cell, and a group, of its own.
type inOrder struct {
	*Config
	parts []part
}

// part is the rows of one file: with all the rows laid end to end, those that
// end after byte from, up to byte to.
type part struct {
	// chunks hold those rows and some more. Offsets count from the first one's start.
	chunks   []bounds.Chunk
	from, to int64
}

// cutParts depends only on the rows, and not on how stage 1 happened to divide
// them. With no rows there is still one part, which has the header.
func cutParts(rows *bounds.Result, maxSize int64) []part {
	// Of the default cap, this leaves room for the longest row and the longest header.
	stride := max(1, cmp.Or(maxSize, spec.DefaultMaxSize)/16*13)
	parts := make([]part, max(1, (rows.Total.Bytes+stride-1)/stride))
	var start int64
	for _, batch := range rows.Batches {
		for _, chunk := range batch.Chunks {
			end := start + chunk.Load.Bytes
			for i := start / stride; i*stride < end; i++ {
				if parts[i].chunks == nil {
					parts[i].from, parts[i].to = i*stride-start, min((i+1)*stride, rows.Total.Bytes)-start
				}
				parts[i].chunks = append(parts[i].chunks, chunk)
			}
			start = end
		}
	}
	return parts
}

// assign has nothing to do: stage 1 left the rows in order.
func (*inOrder) assign(context.Context, int, *tasks.Progress) error { return nil }

func (*inOrder) cell(index int) manifest.Cell {
	return manifest.Cell{Name: fmt.Sprintf("part-%05d", index)}
}

func (w *inOrder) groups() tasks.Items {
	return tasks.Items{
		Count: len(w.parts),
		Bytes: func(index int) int64 { return w.parts[index].to - w.parts[index].from },
		Label: func(first, last int) string { return tasks.Span(w.cell(first).Name, w.cell(last).Name) },
	}
}

func (w *inOrder) writeGroup(ctx context.Context, index int, _ bool, progress *tasks.Progress) ([]writtenCell, error) {
	written := writtenCell{Cell: index}
	err := w.withWriter(func(writer *output.Writer) (err error) {
		written.Files, err = writer.Write(w.rowsOf(ctx, w.parts[index], progress), output.NoRows, w.creator(ctx, index, 0))
		return err
	})
	return []writtenCell{written}, err
}

func (w *inOrder) rowsOf(ctx context.Context, p part, progress *tasks.Progress) output.Rows {
	return func(visit func([]byte) error) error {
		memory := w.Buffers.Get()
		defer w.Buffers.Put(memory)
		var end int64
		visitOwn := func(row []byte) error {
			end += int64(len(row))
			if end <= p.from || end > p.to {
				return nil
			}
			return visit(row)
		}
		return w.Bounds.EachChunk(ctx, p.chunks, memory, progress, func() error { return memory.Index.EachRow(memory.Data, visitOwn) })
	}
}
