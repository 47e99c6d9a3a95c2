package match

import (
	"math"
	"slices"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
	"skyshard/internal/nearby"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// emitter turns the numbers of rows into the rows of the result, a batch at a time, and counts what was found.
type emitter struct {
	*cell
	*emitted
	sink  *bounds.Sink
	found spec.Matched
	// limit is how many rows make a batch.
	limit int
}

// emitted is the rows that wait for a batch.
type emitted struct {
	leftRows, rightRows []uint32
	// unmatched has 1 for a row with no right row.
	unmatched []byte
	// added has the values of each column that follows the tables' own.
	added [2][]uint64
	batch columnar.Batch
}

func newEmitter(c *cell, sink *bounds.Sink) *emitter {
	bytes, count := int64(4<<20), c.Plan.Counts[c.number].Own
	if c.left.IsStreamed() || c.right.IsStreamed() {
		bytes = 32 << 20
	}
	rowBytes := max(int64(typed.WidthsOf(c.Columns).RowBytes()), count.Bytes/count.Rows+c.rightRowBytes())
	e := &emitter{cell: c, emitted: &c.emitted, sink: sink, limit: int(max(1, c.Shrink.Of(bytes)/rowBytes))}
	e.reset()
	return e
}

func (c *cell) rightRowBytes() int64 {
	side := c.Left
	if c.Right != nil {
		side = c.Right
	}
	total := side.Bounds.Total
	return total.Bytes / max(1, total.Rows)
}

func (e *emitted) reset() {
	e.leftRows, e.rightRows, e.unmatched, e.added = e.leftRows[:0], e.rightRows[:0], e.unmatched[:0], [2][]uint64{e.added[0][:0], e.added[1][:0]}
}

func (e *emitter) countSeparation(degrees float64) {
	e.found.Separations[min(spec.SeparationBins-1, int(spec.SeparationBins*degrees/(e.Settings.Radius+nearby.Rounding)))]++
}

func (e *emitter) countPair(separation float64) {
	e.found.Pairs++
	e.countSeparation(separation)
}

func (e *emitter) countMember(of group, isFirst bool, separation float64) {
	if isFirst {
		e.found.Groups, e.found.LargestGroup = e.found.Groups+1, max(e.found.LargestGroup, of.Size)
	}
	if of.Size > 1 {
		e.found.Rows++
		e.countSeparation(separation)
	}
}

// addLeft takes a left row with its matches, and adds the rows that the join asks for.
func (e *emitter) addLeft(row uint32, matches []nearby.Neighbour) error {
	join := e.Settings.Join
	if len(matches) == 0 && (join == spec.LeftJoin || join == spec.Anti) {
		return e.add(row, 0, 1, 0)
	}
	e.found.Rows += int64(min(1, len(matches)))
	for _, match := range matches {
		if e.countPair(match.Separation); join == spec.Anti {
			continue
		}
		if err := e.addPair(row, match); err != nil {
			return err
		}
	}
	return nil
}

func (e *emitter) addPair(row uint32, other nearby.Neighbour) error {
	return e.add(row, other.Row, 0, math.Float64bits(other.Separation*3600))
}

func (e *emitter) addMember(row uint32, of group) error {
	e.added[1] = append(e.added[1], uint64(of.Size))
	return e.add(row, 0, 0, uint64(of.First))
}

func (e *emitter) add(left, right uint32, unmatched byte, value uint64) error {
	e.leftRows, e.unmatched, e.added[0] = append(e.leftRows, left), append(e.unmatched, unmatched), append(e.added[0], value)
	if unmatched == 0 {
		e.rightRows = append(e.rightRows, right)
	}
	if len(e.leftRows) < e.limit {
		return nil
	}
	return e.flush()
}

func (e *emitter) flush() error {
	if len(e.leftRows) == 0 {
		return nil
	}
	defer e.reset()
	e.batch.Reset(typed.WidthsOf(e.Columns))
	e.batch.Len = len(e.leftRows)
	rows, err := e.left.Select(e.leftRows)
	if err != nil {
		return err
	}
	vectors := e.batch.Vectors
	for i := range e.Left.Columns {
		vectors[i].Gather(&rows.Vectors[i], rows.Rows)
	}
	vectors = vectors[len(e.Left.Columns):]
	if columns := e.rightColumns(); columns != nil {
		if err := e.gatherRight(columns, vectors); err != nil {
			return err
		}
		vectors = vectors[len(columns):]
	}
	for i := range vectors {
		copy(columnar.As[uint64](vectors[i].Extend(e.batch.Len)), e.added[i])
		vectors[i].Mask(e.unmatched)
	}
	return e.sink.Add(e.Columns, &e.batch, func(row int) sky.Position { return e.left.At(e.leftRows[row]) })
}

func (e *emitter) gatherRight(columns []column.Column, into []columnar.Vector) error {
	rows, err := e.right.Select(e.rightRows)
	if err != nil {
		return err
	}
	for i, c := range columns {
		if !c.Nested || !slices.Contains(e.unmatched, 1) {
			into[i].Gather(&rows.Vectors[i], rows.Rows)
			into[i].Spread(e.unmatched)
			continue
		}
		// A nested null is a value of its own.
		null, err := parquet.NullField(c)
		if err != nil {
			return err
		}
		rest := rows.Rows
		for _, isUnmatched := range e.unmatched {
			if isUnmatched == 1 {
				typed.AddField(&into[i], null)
			} else {
				into[i].Append(rows.Vectors[i].Bytes(int(rest[0])))
				rest = rest[1:]
			}
		}
	}
	return nil
}
