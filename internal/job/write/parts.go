package write

import (
	"cmp"
	"context"
	"fmt"

	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
)

// inOrder is the method that joins the rows into numbered files, in input
// order. Each of these parts is a cell, and a group, of its own.
type inOrder struct {
	*Config
	noSpills
	parts []part
}

// noRows is the method for a result that is empty. It has one file, to give the columns.
type noRows struct {
	inOrder
	only manifest.Cell
}

func (w *noRows) cell(int) manifest.Cell { return w.only }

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

// ownRowsOf takes the part's rows to be of the mean length.
func (w *inOrder) ownRowsOf(index int) int64 {
	total := w.Bounds.Total
	return int64(float64(w.parts[index].to-w.parts[index].from) * float64(total.Rows) / float64(max(total.Bytes, 1)))
}

func (w *inOrder) groups() tasks.Items {
	return tasks.Items{
		Count: len(w.parts),
		Bytes: func(index int) int64 { return w.parts[index].to - w.parts[index].from },
		Label: func(first, last int) string { return tasks.Span(w.cell(first).Name, w.cell(last).Name) },
	}
}

func (w *inOrder) writeGroup(ctx context.Context, index int, _ bool, progress *tasks.Progress) ([]writtenCell, error) {
	written, p, create := writtenCell{Cell: index}, w.parts[index], w.creator(ctx, index, 0)
	var err error
	if _, inColumns := w.Codec.(output.ColumnCodec); !inColumns {
		writer := output.TextWriter{Header: w.Codec.Table().Header}
		written.Files, err = writer.Write(w.rowsOf(ctx, p, progress), output.NoRows, create)
		return []writtenCell{written}, err
	}
	err = w.withColumnTask(func(t *columnTask) error {
		lane, err := p.laneOf(ctx, t, progress)
		if err == nil {
			written.Files, err = t.writer.Write(lane, output.Lane{}, create)
		}
		return err
	})
	return []writtenCell{written}, err
}

func (p part) laneOf(ctx context.Context, t *columnTask, progress *tasks.Progress) (output.Lane, error) {
	var pieces []piece
	var total plan.Load
	var end int64
	for i := range p.chunks {
		chunk := &p.chunks[i]
		if err := t.reader.Open(ctx, chunk); err != nil {
			return output.Lane{}, err
		}
		var load plan.Load
		first := 0
		for row := range t.reader.Index.Len() {
			_, length := t.reader.Index.At(row)
			if end += int64(length); end <= p.from {
				first++
			} else if end <= p.to {
				load.Add(length)
			}
		}
		total = total.Plus(load)
		pieces = append(pieces, piece{int(load.Rows), func(into *columnar.Batch) error {
			if err := t.reader.Open(ctx, chunk); err != nil {
				return err
			}
			progress.Add(load.Bytes)
			return t.reader.Read(ctx, columnar.AppendSequence(nil, first, first+int(load.Rows)), into)
		}})
	}
	return t.streamed(total, func(visit func(piece) error) (err error) {
		for i := 0; i < len(pieces) && err == nil; i++ {
			err = visit(pieces[i])
		}
		return err
	}), nil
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
