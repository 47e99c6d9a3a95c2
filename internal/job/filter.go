package job

import (
	"context"
	"fmt"

	"skyshard/internal/cellfile"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
)

// filterWriting joins the rows that stage 1 kept into parts of about the
// default cap. With no rows there is still one part, which has the header.
func (s *session) filterWriting(ctx context.Context) (*writing, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, err
	}
	parts := []batch{{}}
	for _, from := range b.Batches {
		for _, c := range from.Chunks {
			if last := parts[len(parts)-1]; last.Load.Rows > 0 && last.Load.Bytes+c.Load.Bytes > spec.DefaultMaxSize {
				parts = append(parts, batch{})
			}
			last := &parts[len(parts)-1]
			last.Chunks, last.Load = append(last.Chunks, c), last.Load.Plus(c.Load)
		}
	}
	name := func(part int) string { return fmt.Sprintf("part-%05d", part) }
	return &writing{
		units: units{
			count: len(parts),
			bytes: func(unit int) int64 { return parts[unit].Load.Bytes },
			label: func(first, last int) string { return span(name(first), name(last)) },
		},
		cell: func(index int) manifest.Cell { return manifest.Cell{Name: name(index)} },
		make: func(ctx context.Context, unit int, progress *Progress) ([]writtenCell, error) {
			part := writtenCell{Cell: unit}
			err := s.withWriter(b, func(writer *cellfile.Writer) (err error) {
				part.Files, err = writer.Write(s.chunkRows(ctx, parts[unit].Chunks, progress), cellfile.NoRows, s.creator(ctx, unit, 0))
				return err
			})
			return []writtenCell{part}, err
		},
	}, nil
}

func (s *session) chunkRows(ctx context.Context, chunks []chunk, progress *Progress) cellfile.Rows {
	return func(visit func([]byte) error) error {
		memory := s.buffers.take()
		defer s.buffers.give(memory)
		return s.eachChunk(ctx, chunks, memory, progress, func(int) error { return memory.index.EachRow(memory.data, visit) })
	}
}
