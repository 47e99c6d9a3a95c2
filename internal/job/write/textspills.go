package write

import (
	"context"
	"io"

	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
)

// textSpills is the method for text that works on any storage. Each chunk
// becomes a spill, and a group's writer merges its segment of every spill. Rows
// that lie together in the input are not copied there, but read from the input.
type textSpills struct{ spills }

func newTextSpills(cells *cellGroups) *textSpills {
	w := new(textSpills)
	w.shuffleBatches(cells)
	w.fill = w.spill
	return w
}

// requestBytes is about what could be read in the time that a new request takes.
const requestBytes = 256 << 10

func (w *textSpills) groups() tasks.Items { return w.groupItems(tasks.Ordinary) }

func (w *textSpills) assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	return w.assignBatch(ctx, batch, progress)
}

func (w *textSpills) spill(ctx context.Context, item *spilledItem, progress *tasks.Progress) error {
	memory := w.Buffers.Get()
	defer w.Buffers.Put(memory)
	if item.id.level > 0 {
		return w.spillAgain(ctx, item, memory)
	}
	chunks := w.Bounds.Batches[item.id.number].Chunks
	for i := range chunks {
		if err := w.spillChunk(ctx, item, &chunks[i], i, memory); err != nil {
			return err
		}
		progress.Add(chunks[i].Load.Bytes)
	}
	return nil
}

func (w *textSpills) spillChunk(ctx context.Context, item *spilledItem, chunk *bounds.Chunk, number int, memory *shuffle.Buffers) error {
	if err := w.Bounds.LoadIndex(ctx, chunk, memory); err != nil {
		return err
	}
	isLoaded := false
	return memory.Sorter.Route(memory.Index, w.plan.Layout, func() (err error) {
		var needed []shuffle.Range
		var refers bool
		if chunk.InputBytes() > 0 && w.levels.count == 1 && w.Job.SpillRevision > 0 {
			needed, refers = memory.Sorter.Refer(w.segmentOf, w.Job.Spec.Shrink.Of(requestBytes))
		}
		switch {
		case isLoaded:
		case refers:
			memory.Data = memory.Room(chunk.InputBytes())
			err = w.Bounds.ReadRanges(ctx, chunk, needed, memory.Data)
		default:
			isLoaded, err = true, w.Bounds.LoadText(ctx, chunk, memory)
		}
		if err != nil {
			return err
		}
		return w.writeSorted(ctx, item, number, memory)
	})
}

func (w *textSpills) writeSorted(ctx context.Context, item *spilledItem, chunk int, memory *shuffle.Buffers) error {
	return w.write(ctx, item, func(to io.Writer) ([]shuffle.Segment, error) {
		segments, err := memory.Sorter.Spill(to, memory.Data, w.segmentsOf(item.id))
		return inChunk(segments, chunk), err
	})
}

// spillAgain does an item of a later level.
func (w *textSpills) spillAgain(ctx context.Context, item *spilledItem, memory *shuffle.Buffers) error {
	limit := int(w.Job.Spec.Shrink.Of(regroupedBytes))
	reset := func() {
		memory.Data = memory.Room(limit)[:0]
		memory.Sorter.Reset(w.plan.Layout, 0)
	}
	reset()
	err := w.eachOfRegion(ctx, item.id, func(segment spilledSegment) (err error) {
		if len(memory.Data) > 0 && len(memory.Data)+int(segment.Size) > limit || memory.Sorter.IsFull() {
			if err := w.writeSorted(ctx, item, 0, memory); err != nil {
				return err
			}
			reset()
		}
		if memory.Sparse, err = w.read(ctx, segment, memory.Sparse); err != nil {
			return err
		}
		for _, rows := range shuffle.ParseSegment(memory.Sparse) {
			memory.Sorter.AddLane(rows, len(memory.Data))
			memory.Data = append(memory.Data, rows.Data...)
		}
		return nil
	})
	if err != nil || len(memory.Data) == 0 {
		return err
	}
	return w.writeSorted(ctx, item, 0, memory)
}

func (w *textSpills) writeGroup(ctx context.Context, group int, _ bool, progress *tasks.Progress) (cells []writtenCell, err error) {
	memory := w.Buffers.Get()
	defer w.Buffers.Put(memory)
	rowsOf := w.streamLanes(ctx, memory)
	if !w.list[group].isLone() {
		if rowsOf, err = w.loadLanes(ctx, group, memory); err != nil {
			return nil, err
		}
	}
	writer := output.TextWriter{Header: w.Codec.Table().Header, Limits: w.limits()}
	return w.writeCells(ctx, group, anyLane, progress, func(lanes fileLanes, create output.Create) ([]output.File, error) {
		own, margin := output.Rows(output.NoRows), output.Rows(output.NoRows)
		if lanes.own >= 0 {
			own = rowsOf(lanes.own)
		}
		if lanes.margin >= 0 {
			margin = rowsOf(lanes.margin)
		}
		return writer.Write(own, margin, create)
	})
}

// laneSource gives the rows of each lane of a group, in input order.
type laneSource func(shuffle.Lane) output.Rows

// streamLanes is for a lone cell, which may not fit in memory.
func (w *textSpills) streamLanes(ctx context.Context, memory *shuffle.Buffers) laneSource {
	return func(lane shuffle.Lane) output.Rows {
		return func(visit func([]byte) error) error {
			return w.readSegment(ctx, w.segmentOf(lane), memory, memory.Room, func(rows shuffle.LaneRows) error { return rows.EachRow(visit) })
		}
	}
}

// loadLanes reads all of a group's rows into memory.
func (w *textSpills) loadLanes(ctx context.Context, group int, memory *shuffle.Buffers) (laneSource, error) {
	byLane := map[shuffle.Lane][]shuffle.LaneRows{}
	// A little more than the rows, for their lengths. A segment that does not fit gets a buffer of its own.
	free := memory.Room(int(w.list[group].bytes * 17 / 16))
	room := func(size int) (buffer []byte) {
		size = min(size, len(free))
		buffer, free = free[:size:size], free[size:]
		return buffer
	}
	err := w.readSegment(ctx, w.segmentOf(shuffle.OwnLane(w.list[group].first)), memory, room, func(rows shuffle.LaneRows) error {
		byLane[rows.Lane] = append(byLane[rows.Lane], rows)
		return nil
	})
	return func(lane shuffle.Lane) output.Rows {
		return func(visit func([]byte) error) error {
			for _, rows := range byLane[lane] {
				if err := rows.EachRow(visit); err != nil {
					return err
				}
			}
			return nil
		}
	}, err
}

// readSegment visits the lanes of one segment in every spill, in input order.
// Each spill's is read into the buffer that room returns for its size.
func (w *textSpills) readSegment(ctx context.Context, segment int, memory *shuffle.Buffers, room func(size int) []byte, visit func(shuffle.LaneRows) error) error {
	return w.eachOfGroup(ctx, segment, func(spilled spilledSegment) error {
		buffer := room(int(spilled.Size + spilled.RowBytes))
		content, err := w.read(ctx, spilled, buffer)
		if err != nil {
			return err
		}
		lanes := shuffle.ParseSegment(content)
		if spilled.Refers {
			chunk := w.chunkOf(spilled)
			memory.Sparse = columnar.Resized(memory.Sparse[:0], chunk.InputBytes())
			if err := w.Bounds.ReadRanges(ctx, chunk, shuffle.RangesOf(lanes, w.Job.Spec.Shrink.Of(requestBytes)), memory.Sparse); err != nil {
				return err
			}
			shuffle.Resolve(lanes, memory.Sparse, buffer[min(len(content), len(buffer)):][:0])
		}
		for _, rows := range lanes {
			if err := visit(rows); err != nil {
				return err
			}
		}
		return nil
	})
}
