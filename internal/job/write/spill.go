package write

import (
	"bufio"
	"context"
	"io"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// throughSpills is the method that works on any storage. Each chunk becomes a
// spill, sorted by lane, and a group's writer merges its segment of every spill.
type throughSpills struct {
	*cellGroups
	spilled reuse.Memos[*spilledBatch]
}

// spilledBatch is the checkpoint of a batch: the segments of each of its spills.
type spilledBatch struct{ Spills [][]shuffle.Segment }

func (w *throughSpills) groups() tasks.Items { return w.items(tasks.Ordinary) }

func (w *throughSpills) assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	_, err := w.loadBatch(ctx, batch, progress)
	return err
}

func (w *throughSpills) spillPath(batch, spill int) string {
	return checkpoint.Numbered(w.assignPath(batch)+".spill", spill)
}

// segmentOf keeps a lone cell's margin apart from its own rows, so that each
// can be streamed without the other. It is negative for a cell with no files.
func (w *throughSpills) segmentOf(lane shuffle.Lane) int {
	group := w.groupOf[lane.Cell()]
	if group >= 0 && w.list[group].isLone() && lane.IsMargin() {
		return 2*group + 1
	}
	return 2 * group
}

func (w *throughSpills) loadBatch(ctx context.Context, batch int, progress *tasks.Progress) (*spilledBatch, error) {
	load := func() (*spilledBatch, error) {
		return checkpoint.Get(ctx, w.Store, w.assignPath(batch), func() (*spilledBatch, error) { return w.spill(ctx, batch, progress) })
	}
	// Every writer wants every batch's segments, so they are kept if they are few enough.
	const keptSegments = 4_000_000
	if min(w.plan.CellCounts, 2*len(w.Bounds.Batches)*len(w.list))*len(w.Bounds.Batches[batch].Chunks) > keptSegments {
		return load()
	}
	return w.spilled.Get(batch, load)
}

func (w *throughSpills) spill(ctx context.Context, batch int, progress *tasks.Progress) (*spilledBatch, error) {
	result := new(spilledBatch)
	memory := w.Buffers.Get()
	defer w.Buffers.Put(memory)
	fill := func(file io.Writer) error {
		buffered := bufio.NewWriterSize(file, 256<<10)
		segments, err := memory.Sorter.Spill(buffered, memory.Data, w.segmentOf)
		if err != nil {
			return err
		}
		result.Spills = append(result.Spills, segments)
		return buffered.Flush()
	}
	writeSpill := func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return storage.Write(ctx, w.Store, w.spillPath(batch, len(result.Spills)), storage.CreateOptions{Rebuildable: true}, fill)
	}
	return result, w.Bounds.EachChunk(ctx, w.Bounds.Batches[batch].Chunks, memory, progress, func() error {
		return memory.Sorter.Route(memory.Index, w.plan.Layout, writeSpill)
	})
}
