package write

import (
	"context"
	"slices"

	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
)

// maxLoadedBytes is the footprint up to which a cell is held in memory. A larger one is streamed.
const maxLoadedBytes = 160 << 20

// columnTask is what one task that moves columns works with.
type columnTask struct {
	memory *shuffle.Buffers
	reader *bounds.ColumnReader
	writer *output.ColumnWriter
	// widths are those of typed rows.
	widths columnar.Widths
	// loaded is what memory.Piece holds. The piece that ends one window often starts the next.
	loaded pieceID
}

type pieceID struct {
	source *pieceSource
	start  int64
}

// typedColumns are nil if rows stay text.
func (c *Config) typedColumns() []column.Column {
	if codec, inColumns := c.Codec.(output.ColumnCodec); inColumns {
		return codec.Given()
	}
	return c.Columns
}

// newColumnTask returns a task that has no writer. Its reader must be closed.
func (c *Config) newColumnTask(memory *shuffle.Buffers) *columnTask {
	reader := c.Bounds.NewColumnReader(c.typedColumns(), memory)
	return &columnTask{memory: memory, reader: reader, widths: reader.TypedWidths()}
}

// withColumnTask lends a task whose writer, if the stage has a Codec, has no limits.
func (c *Config) withColumnTask(use func(*columnTask) error) (err error) {
	memory := c.Buffers.Get()
	defer c.Buffers.Put(memory)
	t := c.newColumnTask(memory)
	defer t.reader.Close()
	if c.Codec == nil {
		return use(t)
	}
	writer := c.Writers.Get()
	if *writer == nil {
		if *writer, err = output.NewColumnWriter(c.Codec.(output.ColumnCodec), c.Job.Spec.Shrink); err != nil {
			return err
		}
	}
	defer c.Writers.Put(writer)
	t.writer = *writer
	t.writer.Limits = output.Limits{}
	return use(t)
}

// piece is some rows of a group that are read in one go.
type piece struct {
	rows int
	// load adds the typed rows to a batch, and their placements to the task's lanes.
	load func(into *columnar.Batch) error
}

// pieceSource visits some pieces in input order, and may be called again.
type pieceSource func(visit func(piece) error) error

// streamed returns a lane that is all the rows of some pieces.
func (t *columnTask) streamed(load plan.Load, pieces pieceSource) output.Lane {
	return t.writer.Streamed(load, func(first, end int64, visit func(*columnar.Batch, int64) error) error {
		var next int64
		return pieces(func(p piece) error {
			start := next
			if next += int64(p.rows); next <= first || start >= end {
				return nil
			}
			if id := (pieceID{&pieces, start}); t.loaded != id {
				t.loaded = pieceID{}
				t.memory.Lanes.Reset()
				t.memory.Piece.Reserve(t.widths, p.rows)
				if err := p.load(&t.memory.Piece); err != nil {
					return err
				}
				t.loaded = id
			}
			return visit(&t.memory.Piece, start)
		})
	}, &t.memory.Rows)
}

// laneLoader gives the lanes of one group, each of which may be asked for once.
type laneLoader func(shuffle.Lane) output.Lane

// loadColumns reads some number of a group's rows into memory.
func (c *cellGroups) loadColumns(t *columnTask, rows int64, sources ...pieceSource) (laneLoader, error) {
	batch, lanes := &t.memory.Rows, &t.memory.Lanes
	batch.Expect(t.widths, int(c.mostLoadedRows))
	batch.Reserve(t.widths, int(rows))
	lanes.Reset()
	lanes.Expect(int(c.mostLoadedRows))
	for _, pieces := range sources {
		if err := pieces(func(p piece) error { return p.load(batch) }); err != nil {
			return nil, err
		}
	}
	lanes.Sort()
	stored, err := t.writer.Complete(batch)
	return func(lane shuffle.Lane) output.Lane {
		return t.writer.InMemory(lane.Of(c.plan.Counts[lane.Cell()]), columnar.Selection{Batch: stored, Rows: lanes.RowsOf(lane)})
	}, err
}

// isStreamed is true only of a lone cell. It must not depend on the method, since it can move the ends of row groups.
func (c *cellGroups) isStreamed(group int) bool {
	return c.list[group].footprint > c.Job.Spec.Shrink.Of(maxLoadedBytes)
}

// holdsLargeCells reports whether a task may need over half of maxLoadedBytes for its rows.
func (c *cellGroups) holdsLargeCells() bool {
	_, inColumns := c.Codec.(output.ColumnCodec)
	return inColumns && slices.ContainsFunc(c.list, func(g group) bool { return g.footprint > maxLoadedBytes/2 })
}

// writeColumns writes those files of a group whose first lanes are wanted.
func (c *cellGroups) writeColumns(
	ctx context.Context, t *columnTask, group int, wanted func(shuffle.Lane) bool, laneOf laneLoader, progress *tasks.Progress,
) ([]writtenCell, error) {
	t.writer.Limits = c.limits()
	return c.writeCells(ctx, group, wanted, progress, func(lanes fileLanes, create output.Create) ([]output.File, error) {
		var own, margin output.Lane
		if lanes.own >= 0 {
			own = laneOf(lanes.own)
		}
		if lanes.margin >= 0 {
			margin = laneOf(lanes.margin)
		}
		return t.writer.Write(own, margin, create)
	})
}
