package write

import (
	"context"
	"slices"

	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/planning"
	"skyshard/internal/nearby"
	"skyshard/internal/shuffle"
)

// ToLanes returns the stage that only sorts a table's rows into the cells of a
// plan. Instead of its last step, a match takes each cell's rows with OpenCell.
// The config has no Format and no Codec.
func ToLanes(config Config, p *planning.Plan) *Stage {
	return &Stage{Config: &config, method: newColumnSpills(groupCells(&config, p))}
}

// Plan is that of a stage that ToLanes made.
func (s *Stage) Plan() *planning.Plan { return s.method.(*columnSpills).plan }

// CellRows is the own rows of one cell, and then its margin rows.
type CellRows struct {
	nearby.Points
	// Own is the number of own rows.
	Own int

	task   *columnTask
	pieces []pieceSource
	// isStreamed means that only the Points are in memory.
	isStreamed     bool
	wanted, picked []uint32
}

// OpenCell reads a cell of a stage that ToLanes made. The rows last while memory is not used again, and must be closed.
func (s *Stage) OpenCell(ctx context.Context, cell int, memory *shuffle.Buffers) (*CellRows, error) {
	spilled, t := s.method.(*columnSpills), s.newColumnTask(memory)
	count := spilled.plan.Counts[cell]
	c := &CellRows{Own: int(count.Own.Rows), task: t, isStreamed: spilled.isStreamed(spilled.groupOf[cell])}
	for _, lane := range []shuffle.Lane{shuffle.OwnLane(cell), shuffle.MarginLane(cell)} {
		if lane.Of(count).Rows > 0 {
			c.pieces = append(c.pieces, spilled.piecesOf(ctx, t, spilled.segmentOf(lane), t.reader.Unpack))
		}
	}
	err := c.load(int(count.Total().Rows))
	if err != nil {
		c.Close()
	}
	return c, err
}

// Close releases the input.
func (c *CellRows) Close() { c.task.reader.Close() }

func pointsOf(batch *columnar.Batch) nearby.Points {
	vectors := batch.Vectors[len(batch.Vectors)-bounds.LocatingVectors:]
	return nearby.Points{Lon: columnar.As[float64](vectors[0].Data), Lat: columnar.As[float64](vectors[1].Data), Place: columnar.As[int64](vectors[2].Data)}
}

// eachPiece visits the pieces with the number of each one's first row.
func (c *CellRows) eachPiece(visit func(p piece, first uint32) error) error {
	var next uint32
	for _, pieces := range c.pieces {
		err := pieces(func(p piece) error {
			c.task.memory.Lanes.Reset()
			next += uint32(p.rows)
			return visit(p, next-uint32(p.rows))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *CellRows) load(count int) error {
	rows, one := &c.task.memory.Rows, &c.task.memory.Piece
	if !c.isStreamed {
		rows.Reserve(c.task.widths, count)
		err := c.eachPiece(func(p piece, _ uint32) error { return p.load(rows) })
		c.Points = pointsOf(rows)
		return err
	}
	c.Points = nearby.Points{Lon: make([]float64, 0, count), Lat: make([]float64, 0, count), Place: make([]int64, 0, count)}
	return c.eachPiece(func(p piece, _ uint32) error {
		one.Reserve(c.task.widths, p.rows)
		err := p.load(one)
		more := pointsOf(one)
		c.Points = nearby.Points{Lon: append(c.Lon, more.Lon...), Lat: append(c.Lat, more.Lat...), Place: append(c.Place, more.Place...)}
		return err
	})
}

// IsStreamed reports whether each Select reads the cell again, so that it should be for many rows.
func (c *CellRows) IsStreamed() bool { return c.isStreamed }

// Select returns some rows, in any order and any number of times. They last until the next call.
func (c *CellRows) Select(wanted []uint32) (columnar.Selection, error) {
	rows, one := &c.task.memory.Rows, &c.task.memory.Piece
	if !c.isStreamed {
		return columnar.Selection{Batch: rows, Rows: wanted}, nil
	}
	c.wanted = append(c.wanted[:0], wanted...)
	slices.Sort(c.wanted)
	c.wanted = slices.Compact(c.wanted)
	rows.Reserve(c.task.widths, len(c.wanted))
	rest := c.wanted
	err := c.eachPiece(func(p piece, first uint32) error {
		for c.picked = c.picked[:0]; len(rest) > 0 && rest[0] < first+uint32(p.rows); rest = rest[1:] {
			c.picked = append(c.picked, rest[0]-first)
		}
		if len(c.picked) == 0 {
			return nil
		}
		one.Reserve(c.task.widths, p.rows)
		if err := p.load(one); err != nil {
			return err
		}
		rows.Gather(columnar.Selection{Batch: one, Rows: c.picked})
		return nil
	})
	c.picked = c.picked[:0]
	for _, row := range wanted {
		at, _ := slices.BinarySearch(c.wanted, row)
		c.picked = append(c.picked, uint32(at))
	}
	return columnar.Selection{Batch: rows, Rows: c.picked}, err
}
