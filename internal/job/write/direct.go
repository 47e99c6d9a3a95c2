package write

import (
	"context"
	"errors"
	"slices"
	"sort"

	"skyshard/internal/checkpoint"
	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
)

// direct is the method for columns whose input follows the sky. Its first step
// reads each cell's own rows from where stage 1 left them, and writes their
// files. On the way it spills the few margin copies, whose files are all that
// the second step writes. So each row is decoded once, and written once.
type direct struct {
	spills
	spans [][]span
	// runs has the first group of each item of the first step, and then the
	// number of groups. A run reads on from one group's rows to the next's.
	runs []int
}

// suitsDirect says whether the margins allow it. They would reach their files
// out of input order, so they need files of their own that are sorted anyway.
func (c *cellGroups) suitsDirect(sorts bool) bool {
	var own, margin int64
	for _, g := range c.list {
		own, margin = own+g.load.Own.Rows, margin+g.load.Margin.Rows
	}
	return margin == 0 || sorts && c.plan.Limits.SeparateMargins && margin <= own/4
}

func newDirect(cells *cellGroups, spans [][]span) *direct {
	const maxRunBytes, enoughRuns = 512 << 20, 8
	w := &direct{spans: spans}
	limit, bytes := min(maxRunBytes, cells.Bounds.Total.Bytes/enoughRuns), int64(0)
	for group, g := range cells.list {
		if group == 0 || bytes+g.load.Own.Bytes/2 > limit {
			w.runs, bytes = append(w.runs, group), 0
		}
		bytes += g.load.Own.Bytes
	}
	w.cellGroups, w.levels, w.fill = cells, planLevels(len(w.runs), len(cells.list), 0, maxFanOut), w.writeRun
	w.runs = append(w.runs, len(cells.list))
	return w
}

func (w *direct) batches() tasks.Items {
	label := w.groupItems(tasks.Light).Label
	return tasks.Items{
		Count: w.levels.items, Cost: tasks.Unknown, Checkpoint: w.assignPath,
		Label: func(first, last int) string { return label(w.runs[first], w.runs[last+1]-1) },
		Bytes: func(run int) (bytes int64) {
			for _, g := range w.list[w.runs[run]:w.runs[run+1]] {
				bytes += g.load.Own.Bytes
			}
			return bytes
		},
	}
}

func (w *direct) groups() tasks.Items {
	items := w.groupItems(tasks.Light)
	items.Bytes = func(group int) int64 { return w.list[group].load.Margin.Bytes }
	return items
}

func (w *direct) assign(ctx context.Context, run int, progress *tasks.Progress) error {
	_, err := w.load(ctx, itemID{0, run}, progress)
	return err
}

func (w *direct) writeRun(ctx context.Context, run *spilledItem, progress *tasks.Progress) error {
	run.Written.Attempt = w.Lease.Attempt()
	return w.withColumnTask(func(t *columnTask) error {
		t.memory.Packer.Tight = false
		spill := func(rows *columnar.Batch) error {
			if !slices.ContainsFunc(t.memory.Lanes.Placements, func(p shuffle.Placement) bool { return p.Lane.IsMargin() }) {
				return nil
			}
			return w.writeLanes(ctx, t, run, 0, rows, w.marginSegmentOf)
		}
		for group := w.runs[run.id.number]; group < w.runs[run.id.number+1]; group++ {
			cells, err := w.writeOwn(ctx, t, group, spill, progress)
			if err != nil {
				return err
			}
			run.Written.Cells = append(run.Written.Cells, cells...)
		}
		return nil
	})
}

func (w *direct) marginSegmentOf(lane shuffle.Lane) int {
	if !lane.IsMargin() {
		return -1
	}
	return w.segmentOf(lane)
}

func isOwnLane(lane shuffle.Lane) bool { return !lane.IsMargin() }

// writeOwn gives each of the group's rows to spill once, with the task's lanes sorted.
func (w *direct) writeOwn(ctx context.Context, t *columnTask, group int, spill func(*columnar.Batch) error, progress *tasks.Progress) ([]writtenCell, error) {
	pieces := w.piecesOf(ctx, t, group)
	if w.isStreamed(group) {
		laneOf := func(lane shuffle.Lane) output.Lane {
			return t.streamed(lane.Of(w.plan.Counts[lane.Cell()]), spillingOnce(t, pieces, spill))
		}
		return w.writeColumns(ctx, t, group, isOwnLane, laneOf, progress)
	}
	laneOf, err := w.loadColumns(t, w.list[group].load.Own.Rows, pieces)
	if err == nil {
		err = spill(&t.memory.Rows)
	}
	if err != nil {
		return nil, err
	}
	return w.writeColumns(ctx, t, group, isOwnLane, laneOf, progress)
}

// spillingOnce spills each piece when it is first loaded. To write a lane is to load every piece.
func spillingOnce(t *columnTask, pieces pieceSource, spill func(*columnar.Batch) error) pieceSource {
	spilled := map[int]bool{}
	return func(visit func(piece) error) error {
		count := 0
		return pieces(func(p piece) error {
			number := count
			count++
			return visit(piece{p.rows, func(into *columnar.Batch) error {
				if err := p.load(into); err != nil || spilled[number] {
					return err
				}
				spilled[number] = true
				t.memory.Lanes.Sort()
				return spill(into)
			}})
		})
	}
}

// piecesOf has a piece for each chunk with own rows of a group.
func (w *direct) piecesOf(ctx context.Context, t *columnTask, group int) pieceSource {
	// counts spares a later pass from routing the chunks that it does not load.
	counts := map[*bounds.Chunk]int{}
	picker := &ownRows{cellGroups: w.cellGroups, group: group, reader: t.reader}
	return func(visit func(piece) error) error {
		for _, s := range w.spans[group] {
			chunks, end := w.Bounds.Batches[s.batch].Chunks, int64(0)
			for i := range chunks {
				chunk, start := &chunks[i], end
				if end += chunk.Load.Rows; end <= s.First || start >= s.End {
					continue
				}
				pick := func() error { return picker.pick(ctx, chunk, int(max(s.First-start, 0)), int(min(s.End, end)-start)) }
				if _, isCounted := counts[chunk]; !isCounted {
					if err := pick(); err != nil {
						return err
					}
					counts[chunk] = len(picker.rows)
				}
				if counts[chunk] == 0 {
					continue
				}
				err := visit(piece{counts[chunk], func(into *columnar.Batch) error {
					if err := pick(); err != nil {
						return err
					}
					return picker.load(ctx, into, &t.memory.Lanes)
				}})
				if err != nil {
					return err
				}
			}
		}
		return nil
	}
}

// ownRows finds a group's own rows in a chunk.
type ownRows struct {
	*cellGroups
	group  int
	reader *bounds.ColumnReader

	chunk *bounds.Chunk
	// rows are numbered in the chunk. The placements, which include margin copies, index rows.
	rows       []uint32
	placements []shuffle.Placement
}

func (o *ownRows) pick(ctx context.Context, chunk *bounds.Chunk, first, end int) error {
	if err := o.reader.Open(ctx, chunk); err != nil || o.chunk == chunk {
		return err
	}
	o.chunk, o.rows, o.placements = chunk, o.rows[:0], o.placements[:0]
	o.rows, o.placements = slices.Grow(o.rows, end-first), slices.Grow(o.placements, (end-first)*9/8)
	kept := 0
	o.reader.Index.Slice(first, end).Place(o.plan.Layout, func(placements []shuffle.Placement) {
		for _, p := range placements {
			o.placements = append(o.placements, shuffle.Placement{Lane: p.Lane, Row: uint32(len(o.rows))})
			switch {
			case p.Lane.IsMargin(): // the row's own lane is yet to come
			case o.groupOf[p.Lane.Cell()] == o.group:
				o.rows, kept = append(o.rows, uint32(first)+p.Row), len(o.placements)
			default:
				o.placements = o.placements[:kept]
			}
		}
	})
	return nil
}

func (o *ownRows) load(ctx context.Context, into *columnar.Batch, lanes *shuffle.LaneSorter) error {
	for _, p := range o.placements {
		lanes.Placements = append(lanes.Placements, shuffle.Placement{Lane: p.Lane, Row: uint32(into.Len) + p.Row})
	}
	return o.reader.Read(ctx, o.rows, into)
}

// writeGroup writes the margin files, and puts them with the own files of the first step.
func (w *direct) writeGroup(ctx context.Context, group int, damaged bool, progress *tasks.Progress) (cells []writtenCell, err error) {
	if cells, err = w.ownFiles(ctx, group, damaged); err != nil || w.list[group].load.Margin.Rows == 0 {
		return cells, err
	}
	err = w.withColumnTask(func(t *columnTask) error {
		laneOf, err := w.spilledLanes(ctx, t, group, w.list[group].load.Margin.Rows, func(block []byte, into *columnar.Batch) error {
			_, err := t.memory.Packer.Unpack(into, block)
			return err
		})
		if err != nil {
			return err
		}
		margins, err := w.writeColumns(ctx, t, group, shuffle.Lane.IsMargin, laneOf, progress)
		for i, margin := range margins {
			cells[i].Files = slices.Concat(cells[i].Files, margin.Files)
		}
		return err
	})
	return cells, err
}

// ownFiles checks those of an earlier attempt, and writes them again if they are bad.
func (w *direct) ownFiles(ctx context.Context, group int, damaged bool) (cells []writtenCell, err error) {
	run, err := w.load(ctx, itemID{0, sort.SearchInts(w.runs, group+1) - 1}, new(tasks.Progress))
	if err != nil {
		return nil, err
	}
	cells = slices.DeleteFunc(slices.Clone(run.Written.Cells), func(cell writtenCell) bool { return w.groupOf[cell.Cell] != group })
	if run.Written.Attempt == w.Lease.Attempt() && !damaged {
		return cells, nil
	}
	if err := w.checkFiles(ctx, cells, w.cell); !errors.Is(err, checkpoint.ErrLost) {
		return cells, err
	}
	err = w.withColumnTask(func(t *columnTask) (err error) {
		cells, err = w.writeOwn(ctx, t, group, func(*columnar.Batch) error { return nil }, new(tasks.Progress))
		return err
	})
	return cells, err
}
