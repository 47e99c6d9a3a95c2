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
type columnSpills struct{ spills }

func newColumnSpills(cells *cellGroups) *columnSpills {
	w := new(columnSpills)
	w.cellGroups, w.items, w.fill = cells, len(cells.Bounds.Batches), w.spill
	return w
}

func (w *columnSpills) groups() tasks.Items { return w.groupItems(tasks.Ordinary) }

func (w *columnSpills) assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	if _, err := w.load(ctx, batch, progress); err != nil {
		return err
	}
	return w.Bounds.DropStaged(ctx, batch)
}

func (w *columnSpills) spill(ctx context.Context, item *spilledItem, progress *tasks.Progress) error {
	batch := &w.Bounds.Batches[item.number]
	return w.withColumnTask(func(t *columnTask) error {
		// Spills take the place of staged rows, and must be no larger.
		t.memory.Packer.Tight = batch.HasStaged()
		for i := range batch.Chunks {
			if err := t.reader.Open(ctx, &batch.Chunks[i]); err != nil {
				return err
			}
			if err := w.spillChunk(ctx, t, item); err != nil {
				return err
			}
			progress.Add(batch.Chunks[i].Load.Bytes)
		}
		return nil
	})
}

func (w *columnSpills) spillChunk(ctx context.Context, t *columnTask, item *spilledItem) error {
	rows, lanes := &t.memory.Rows, &t.memory.Lanes
	rows.Reserve(t.reader.SourceWidths(), t.reader.Index.Len())
	err := t.reader.ReadSource(ctx, rows)
	if err != nil {
		return err
	}
	flush := func() error {
		defer lanes.Reset()
		lanes.Sort()
		return w.writeLanes(ctx, t, item, rows, w.segmentOf)
	}
	lanes.Reset()
	lanes.Expect(rows.Len)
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
func (s *spills) writeLanes(ctx context.Context, t *columnTask, item *spilledItem, rows *columnar.Batch, segmentOf func(shuffle.Lane) int) error {
	return s.write(ctx, item, func(to io.Writer) ([]shuffle.Segment, error) {
		return t.memory.SpillLanes(to, rows, segmentOf)
	})
}

// spilledLanes gives the lanes of a group that has some number of rows in the
// spills. The function unpack adds a block of them to a batch of typed rows.
func (s *spills) spilledLanes(ctx context.Context, t *columnTask, group int, rows int64, unpack func([]byte, *columnar.Batch) error) (laneLoader, error) {
	piecesOf := func(segment int) pieceSource {
		return func(visit func(piece) error) error {
			return s.each(ctx, segment, func(spilled spilledSegment) error {
				return visit(piece{spilled.Rows, func(into *columnar.Batch) error {
					content, err := s.read(ctx, spilled, t.memory.Room(int(spilled.Size)))
					if err != nil {
						return err
					}
					return unpack(t.memory.Lanes.AddSegment(content, into.Len), into)
				}})
			})
		}
	}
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
