package bounds

import (
	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parsed"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/checksum"
	"skyshard/internal/columnar"
	"skyshard/internal/sky"
)

// stagedBlock is some rows of a chunk, packed. All a chunk's blocks are in one file.
type stagedBlock struct {
	Rows int
	checksum.Sum
}

// tableRows is rows that stay in a typed input: those of its range from First on.
type tableRows struct {
	Range catalog.Range
	First int64
	// Skipped counts the rows among them that go to no cell.
	Skipped int64
}

// sourceWidths are those of a table's rows from stage 1 until they are written.
func sourceWidths(table *catalog.Table) columnar.Widths {
	if table.Format == catalog.Text {
		return parsed.Widths(len(table.Columns))
	}
	return typed.WidthsOf(table.Columns)
}

// columnChunker cuts the placed rows of a range into chunks for an output in columns.
type columnChunker struct {
	*chunkLog
	widths columnar.Widths
	// table is set while rows stay in the input.
	table *tableRows

	// Rows to stage wait in parser if they are text, and otherwise in memory.Piece.
	parser       *parsed.Parser
	waitingBytes int
	// picked is rows of a reader's batch that are yet to be copied there.
	picked columnar.Selection
	blocks []stagedBlock

	// These are the places in the range of the chunk's first row, of the row after its last, and of the row to come.
	firstPlace, endPlace, place int64
	// locates means that the places of staged rows are kept.
	locates bool
}

// maxSpan is the most places that a chunk may cover, since its rows are numbered in 32 bits.
const maxSpan = 1 << 30

// expect is given the place of a row before that is held or added.
func (c *columnChunker) expect(place int64) error {
	if c.place = place; c.locates && place-c.firstPlace >= maxSpan {
		return c.flush()
	}
	return nil
}

func newColumnChunker(log *chunkLog, table *catalog.Table) *columnChunker {
	c := &columnChunker{chunkLog: log, widths: sourceWidths(table)}
	// Nulls take memory too, though they count for little in a row's length.
	c.full.Rows = min(c.full.Rows, max(1, c.full.Bytes/int64(c.widths.RowBytes())))
	if table.Format == catalog.Text {
		c.parser = parsed.NewParser(*table.Dialect, table.Columns)
	}
	c.memory.Piece.Reset(c.widths)
	c.memory.Packer.Tight = true
	return c
}

// hold takes the values of a row that is to be staged, or says why it cannot be
// stored. If it is text, loaded may have its fields.
func (c *columnChunker) hold(row []byte, loaded *text.Row) error {
	if c.parser != nil {
		return c.parser.Add(row, loaded)
	}
	typed.AddRow(&c.memory.Piece, row)
	return nil
}

// copyPicked must be called before the batch that rows were picked from changes.
func (c *columnChunker) copyPicked() {
	if len(c.picked.Rows) > 0 {
		c.memory.Piece.Gather(c.picked)
		c.picked.Rows = c.picked.Rows[:0]
	}
}

// addHeld takes the position of the row that was last held or picked.
func (c *columnChunker) addHeld(p sky.Position, length int) error {
	const blockRows, blockBytes = 4096, 4 << 20
	c.waitingBytes += length + 8*len(c.widths)
	if c.parser != nil && c.parser.IsFull() || c.parser == nil && (c.memory.Piece.Len+len(c.picked.Rows) == blockRows || c.waitingBytes >= blockBytes) {
		c.packBlock()
	}
	return c.add(p, length)
}

// addInTable takes a row that stays in the input, by its number there.
func (c *columnChunker) addInTable(row int64, p sky.Position, length int) (err error) {
	if row-c.table.First >= maxSpan {
		err = c.flush()
	}
	if skipped := row - c.table.First - c.table.Skipped - c.load.Rows; c.load.Rows == 0 {
		c.table.First, c.table.Skipped = row, 0
	} else if skipped > 0 {
		c.memory.Index.AddGap(int(skipped))
		c.table.Skipped += skipped
	}
	if err != nil {
		return err
	}
	return c.add(p, length)
}

func (c *columnChunker) add(p sky.Position, length int) error {
	if c.load.Rows == 0 {
		c.firstPlace = c.place
	} else if c.locates && c.table == nil && c.place > c.endPlace {
		c.memory.Index.AddGap(int(c.place - c.endPlace))
	}
	c.endPlace = c.place + 1
	if c.addRow(p, length); c.load.Bytes >= c.full.Bytes || c.load.Rows == c.full.Rows {
		return c.flush()
	}
	return nil
}

func (c *columnChunker) packBlock() {
	pack := func(batch *columnar.Batch) {
		if batch.Len == 0 {
			return
		}
		start := len(c.memory.Data)
		c.memory.Data = c.memory.Packer.PackAll(c.memory.Data, batch)
		block := stagedBlock{Rows: batch.Len}
		_, _ = block.Write(c.memory.Data[start:])
		c.blocks = append(c.blocks, block)
	}
	if c.parser != nil {
		c.parser.Take(pack)
		return
	}
	c.copyPicked()
	pack(&c.memory.Piece)
	c.memory.Piece.Reset(c.widths)
	c.waitingBytes = 0
}

// flush ends the chunk.
func (c *columnChunker) flush() error {
	switch {
	case c.load.Rows == 0:
		return nil
	case c.table != nil:
		return c.end(Chunk{Table: new(*c.table), FirstPlace: c.firstPlace})
	}
	c.packBlock()
	staged, err := c.stage()
	if err != nil {
		return err
	}
	done := Chunk{Staged: &staged, Blocks: c.blocks, FirstPlace: c.firstPlace, HasGaps: c.locates && c.endPlace-c.firstPlace > c.load.Rows}
	c.blocks = nil
	return c.end(done)
}
