package job

import (
	"bufio"
	"context"
	"errors"
	"io"
	"sort"

	"skyshard/internal/cellfile"
	"skyshard/internal/checkpoint"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// spilled is the checkpoint of a batch on the general path: the index of each
// of its spills.
type spilled struct{ Spills [][]shuffle.Segment }

func (s *session) spillPath(unit, spill int) string {
	return numbered(s.assignPath(unit)+".spill", spill)
}

// segmentOf keeps a lone cell's margin apart from its own rows, so that each
// can be streamed without the other.
func (p *finalPlan) segmentOf(lane shuffle.Lane) int {
	index := p.groupOf[lane.Cell()]
	if index >= 0 && p.groups[index].isLone() && lane.IsMargin() {
		return 2*index + 1
	}
	return 2 * index
}

func (g group) isLone() bool { return g.end-g.first == 1 }

func (s *session) spilled(ctx context.Context, b *bounds, p *finalPlan, unit int, progress *Progress) (*spilled, error) {
	load := func() (*spilled, error) {
		return checkpoint.Get(ctx, s.store, s.assignPath(unit), func() (*spilled, error) { return s.spill(ctx, b, p, unit, progress) })
	}
	// Every writer wants every index, so they are kept if they are small enough.
	const keptShares = 4_000_000
	if min(p.Shares, 2*len(b.Batches)*len(p.groups))*len(b.Batches[unit].Chunks) > keptShares {
		return load()
	}
	return s.spills.get(unit, load)
}

func (s *session) spill(ctx context.Context, b *bounds, p *finalPlan, unit int, progress *Progress) (*spilled, error) {
	result := new(spilled)
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	fill := func(w io.Writer) error {
		buffered := bufio.NewWriterSize(w, 256<<10)
		index, err := memory.sorter.Spill(buffered, memory.data, p.segmentOf)
		if err != nil {
			return err
		}
		result.Spills = append(result.Spills, index)
		return buffered.Flush()
	}
	return result, s.eachChunk(ctx, b.Batches[unit].Chunks, memory, progress, func(int) error {
		return memory.sorter.Route(memory.index, p.layout, func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return storage.Write(ctx, s.store, s.spillPath(unit, len(result.Spills)), storage.CreateOptions{Rebuildable: true}, fill)
		})
	})
}

// eachRun visits the runs of one segment in every spill, in input order. Each
// spill's share is read into the buffer that room returns for its size.
func (s *session) eachRun(ctx context.Context, b *bounds, p *finalPlan, segment int, room func(size int) []byte, visit func(shuffle.Run) error) error {
	for unit := range b.Batches {
		indexes, err := s.spilled(ctx, b, p, unit, new(Progress))
		if err != nil {
			return err
		}
		for spill, index := range indexes.Spills {
			at := sort.Search(len(index), func(i int) bool { return index[i].Group >= segment })
			if at == len(index) || index[at].Group != segment {
				continue
			}
			blob := checkpoint.Blob{Location: s.spillPath(unit, spill), Offset: index[at].Offset, Size: index[at].Size, CRC: index[at].CRC}
			content, err := blob.Read(ctx, s.store, room(int(blob.Size)))
			if errors.Is(err, checkpoint.ErrLost) {
				if _, err = s.spill(ctx, b, p, unit, new(Progress)); err == nil {
					content, err = blob.Read(ctx, s.store, content)
				}
			}
			if err = errors.Join(err, ctx.Err()); err != nil {
				return err
			}
			for _, run := range shuffle.Runs(content) {
				if err := visit(run); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// spilledRows returns the rows of each lane of a group.
func (s *session) spilledRows(ctx context.Context, b *bounds, p *finalPlan, index int, memory *buffers) (func(shuffle.Lane) cellfile.Rows, error) {
	if p.groups[index].isLone() {
		return func(lane shuffle.Lane) cellfile.Rows {
			return func(visit func([]byte) error) error {
				return s.eachRun(ctx, b, p, p.segmentOf(lane), memory.room, func(run shuffle.Run) error { return run.EachRow(visit) })
			}
		}, nil
	}
	runs := map[shuffle.Lane][]shuffle.Run{}
	// A little more than the rows, for their lengths. A share that does not fit gets a buffer of its own.
	free := memory.room(int(p.groups[index].bytes * 17 / 16))
	next := func(size int) (part []byte) {
		size = min(size, len(free))
		part, free = free[:size:size], free[size:]
		return part
	}
	err := s.eachRun(ctx, b, p, 2*index, next, func(run shuffle.Run) error {
		runs[run.Lane] = append(runs[run.Lane], run)
		return nil
	})
	return func(lane shuffle.Lane) cellfile.Rows {
		return func(visit func([]byte) error) error {
			for _, run := range runs[lane] {
				if err := run.EachRow(visit); err != nil {
					return err
				}
			}
			return nil
		}
	}, err
}
