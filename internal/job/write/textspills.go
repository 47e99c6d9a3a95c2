package write

import (
	"context"
	"io"

	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
)

// textSpills is the method for text that works on any storage. Each chunk
// becomes a spill, and a group's writer merges its segment of every spill.
type textSpills struct{ spills }

func newTextSpills(cells *cellGroups) *textSpills {
	w := new(textSpills)
	w.cellGroups, w.items, w.fill = cells, len(cells.Bounds.Batches), w.spill
	return w
}

func (w *textSpills) groups() tasks.Items { return w.groupItems(tasks.Ordinary) }

func (w *textSpills) assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	_, err := w.load(ctx, batch, progress)
	return err
}

func (w *textSpills) spill(ctx context.Context, batch *spilledItem, progress *tasks.Progress) error {
	memory := w.Buffers.Get()
	defer w.Buffers.Put(memory)
	writeSpill := func() error {
		return w.write(ctx, batch, func(to io.Writer) ([]shuffle.Segment, error) {
			return memory.Sorter.Spill(to, memory.Data, w.segmentOf)
		})
	}
	return w.Bounds.EachChunk(ctx, w.Bounds.Batches[batch.number].Chunks, memory, progress, func() error {
		return memory.Sorter.Route(memory.Index, w.plan.Layout, writeSpill)
	})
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
			return w.readSegment(ctx, w.segmentOf(lane), memory.Room, func(rows shuffle.LaneRows) error { return rows.EachRow(visit) })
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
	err := w.readSegment(ctx, w.segmentOf(shuffle.OwnLane(w.list[group].first)), room, func(rows shuffle.LaneRows) error {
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
func (w *textSpills) readSegment(ctx context.Context, segment int, room func(size int) []byte, visit func(shuffle.LaneRows) error) error {
	return w.each(ctx, segment, func(spilled spilledSegment) error {
		content, err := w.read(ctx, spilled, room(int(spilled.Size)))
		if err != nil {
			return err
		}
		for _, rows := range shuffle.ParseSegment(content) {
			if err := visit(rows); err != nil {
				return err
			}
		}
		return nil
	})
}
