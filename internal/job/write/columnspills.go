package write

import (
	"context"
	"io"

	"skyshard/internal/columnar"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
)

// columnSpills is the method for columns whose rows are in any order. Each
// chunk becomes a spill, and a group's writer gathers its segment of every spill.
// Rows that lie together in the input are not copied there, but read from the input.
type columnSpills struct{ spills }

func newColumnSpills(cells *cellGroups) *columnSpills {
	w := new(columnSpills)
	w.shuffleBatches(cells)
	w.fill = w.spill
	return w
}

func (w *columnSpills) groups() tasks.Items { return w.groupItems(tasks.Ordinary) }

func (w *columnSpills) assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	return w.assignBatch(ctx, batch, progress)
}

func (w *columnSpills) spill(ctx context.Context, item *spilledItem, progress *tasks.Progress) error {
	return w.withColumnTask(func(t *columnTask) error {
		// Spills take the place of staged rows, and must be no larger.
		t.memory.Packer.Tight = w.Bounds.IsMostlyStaged()
		if item.id.level > 0 {
			return w.spillAgain(ctx, t, item)
		}
		chunks := w.Bounds.Batches[item.id.number].Chunks
		for i := range chunks {
			if err := t.reader.Open(ctx, &chunks[i]); err != nil {
				return err
			}
			if err := w.spillChunk(ctx, t, item, i); err != nil {
				return err
			}
			progress.Add(chunks[i].Load.Bytes)
		}
		return nil
	})
}

func (w *columnSpills) spillChunk(ctx context.Context, t *columnTask, item *spilledItem, number int) (err error) {
	rows, lanes, isLoaded := &t.memory.Rows, &t.memory.Lanes, false
	flush := func() (err error) {
		defer lanes.Reset()
		lanes.Sort()
		switch {
		case t.reader.StaysInInput() && w.levels.count == 1:
			needed := lanes.Refer(w.segmentOf, w.Job.Spec.Shrink.Of(stretchCost))
			rows.Reserve(t.widths, len(needed))
			err = t.reader.Read(ctx, needed, rows)
		case !isLoaded:
			rows.Reserve(t.reader.SourceWidths(), t.reader.Index.Len())
			isLoaded, err = true, t.reader.ReadSource(ctx, rows)
		}
		if err != nil {
			return err
		}
		return w.writeLanes(ctx, t, item, number, rows, w.segmentsOf(item.id))
	}
	lanes.Reset()
	lanes.Expect(t.reader.Index.Len())
	t.reader.Index.Place(w.plan.Layout, func(placements []shuffle.Placement) {
		if err == nil && lanes.IsFull() {
			err = flush()
		}
		if err == nil {
			lanes.Placements = append(lanes.Placements, placements...)
		}
	})
	if err != nil {
		return err
	}
	return flush()
}

// spillAgain does an item of a later level.
func (w *columnSpills) spillAgain(ctx context.Context, t *columnTask, item *spilledItem) error {
	rows, lanes, widths := &t.memory.Rows, &t.memory.Lanes, t.reader.SourceWidths()
	limit := int(w.Job.Spec.Shrink.Of(regroupedBytes))
	reset := func() {
		rows.Reserve(widths, limit/widths.RowBytes())
		lanes.Reset()
	}
	flush := func() error {
		defer reset()
		if rows.Len == 0 {
			return nil
		}
		lanes.Sort()
		return w.writeLanes(ctx, t, item, 0, rows, w.segmentsOf(item.id))
	}
	reset()
	err := w.eachOfRegion(ctx, item.id, func(segment spilledSegment) error {
		if rows.ValueBytes()+segment.Rows*widths.RowBytes() > limit || lanes.IsFull() {
			if err := flush(); err != nil {
				return err
			}
		}
		content, err := w.read(ctx, segment, t.memory.Room(int(segment.Size)))
		if err == nil {
			_, err = t.memory.Packer.Unpack(rows, lanes.AddSegment(content, rows.Len))
		}
		return err
	})
	if err != nil {
		return err
	}
	return flush()
}

func (w *columnSpills) writeGroup(ctx context.Context, group int, _ bool, progress *tasks.Progress) (cells []writtenCell, err error) {
	err = w.withColumnTask(func(t *columnTask) error {
		laneOf, err := w.spilledLanes(ctx, t, group, w.list[group].load.Total().Rows, t.reader.Unpack)
		if err == nil {
			cells, err = w.writeColumns(ctx, t, group, anyLane, laneOf, progress)
		}
		return err
	})
	return cells, err
}

// writeLanes spills the rows of a batch by the task's sorted lanes.
func (s *spills) writeLanes(ctx context.Context, t *columnTask, item *spilledItem, chunk int, rows *columnar.Batch, segmentOf func(shuffle.Lane) int) error {
	return s.write(ctx, item, func(to io.Writer) ([]shuffle.Segment, error) {
		segments, err := t.memory.SpillLanes(to, rows, segmentOf)
		return inChunk(segments, chunk), err
	})
}

// spilledLanes gives the lanes of a group that has some number of rows in the
// spills. The function unpack adds a block of them to a batch of typed rows.
func (s *spills) spilledLanes(ctx context.Context, t *columnTask, group int, rows int64, unpack func([]byte, *columnar.Batch) error) (laneLoader, error) {
	piecesOf := func(segment int) pieceSource { return s.piecesOf(ctx, t, segment, unpack) }
	if s.isStreamed(group) {
		return func(lane shuffle.Lane) output.Lane {
			return t.streamed(lane.Of(s.plan.Counts[lane.Cell()]), piecesOf(s.segmentOf(lane)))
		}, nil
	}
	own, margin := s.segmentOf(shuffle.OwnLane(s.list[group].first)), s.segmentOf(shuffle.MarginLane(s.list[group].first))
	if own == margin {
		return s.loadColumns(t, rows, piecesOf(own))
	}
	return s.loadColumns(t, rows, piecesOf(own), piecesOf(margin))
}

// piecesOf gives one segment of every spill.
func (s *spills) piecesOf(ctx context.Context, t *columnTask, segment int, unpack func([]byte, *columnar.Batch) error) pieceSource {
	return func(visit func(piece) error) error {
		return s.eachOfGroup(ctx, segment, func(spilled spilledSegment) error {
			return visit(piece{spilled.Rows, func(into *columnar.Batch) error {
				content, err := s.read(ctx, spilled, t.memory.Room(int(spilled.Size)))
				if err != nil {
					return err
				}
				if !spilled.Refers {
					return unpack(t.memory.Lanes.AddSegment(content, into.Len), into)
				}
				rows := t.memory.Lanes.AddReference(content, into.Len)
				if err := t.reader.Open(ctx, s.chunkOf(spilled)); err != nil {
					return err
				}
				return t.reader.Read(ctx, rows, into)
			}})
		})
	}
}
