package job

import (
	"cmp"
	"context"
	"fmt"

	"skyshard/internal/cellfile"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
)

// filterPart is the rows of one of a filter's files: with all the kept rows
// laid end to end, those that end after byte from, up to byte to.
type filterPart struct {
	// chunks hold those rows and some more. Offsets count from the first one's start.
	chunks   []chunk
	from, to int64
}

// cutParts depends only on the rows, and not on how stage 1 happened to divide
// them. With no rows there is still one part, which has the header.
func cutParts(b *bounds, maxSize int64) []filterPart {
	// Of the default cap, this leaves room for the longest row and the longest header.
	stride := max(1, cmp.Or(maxSize, spec.DefaultMaxSize)/16*13)
	parts := make([]filterPart, max(1, (b.Total.Bytes+stride-1)/stride))
	var start int64
	for _, from := range b.Batches {
		for _, c := range from.Chunks {
			end := start + c.Load.Bytes
			for i := start / stride; i*stride < end; i++ {
				if parts[i].chunks == nil {
					parts[i].from, parts[i].to = i*stride-start, min((i+1)*stride, b.Total.Bytes)-start
				}
				parts[i].chunks = append(parts[i].chunks, c)
			}
			start = end
		}
	}
	return parts
}

// filterWriting joins the rows that stage 1 kept into files.
func (s *session) filterWriting(ctx context.Context) (*writing, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, err
	}
	parts := cutParts(b, s.settings().MaxSize)
	name := func(part int) string { return fmt.Sprintf("part-%05d", part) }
	return &writing{
		units: units{
			count: len(parts),
			bytes: func(unit int) int64 { return parts[unit].to - parts[unit].from },
			label: func(first, last int) string { return span(name(first), name(last)) },
		},
		cell: func(index int) manifest.Cell { return manifest.Cell{Name: name(index)} },
		make: func(ctx context.Context, unit int, _ bool, progress *Progress) ([]writtenCell, error) {
			part := writtenCell{Cell: unit}
			err := s.withWriter(b, func(writer *cellfile.Writer) (err error) {
				part.Files, err = writer.Write(s.partRows(ctx, parts[unit], progress), cellfile.NoRows, s.creator(ctx, unit, 0))
				return err
			})
			return []writtenCell{part}, err
		},
	}, nil
}

func (s *session) partRows(ctx context.Context, part filterPart, progress *Progress) cellfile.Rows {
	return func(visit func([]byte) error) error {
		memory := s.buffers.take()
		defer s.buffers.give(memory)
		var end int64
		visitOwn := func(row []byte) error {
			end += int64(len(row))
			if end <= part.from || end > part.to {
				return nil
			}
			return visit(row)
		}
		return s.eachChunk(ctx, part.chunks, memory, progress, func(int) error { return memory.index.EachRow(memory.data, visitOwn) })
	}
}
