package bounds

import (
	"context"
	"iter"
	"maps"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/job/tasks"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// Producer makes a table that is in no file, such as the result of a match.
// Its items take the place of ranges, and their rows are staged. The later
// stages then treat it as any other.
type Producer interface {
	// Items need no Checkpoint.
	Items() tasks.Items
	// Produce gives an item's rows to a sink, the same each time.
	Produce(ctx context.Context, item int, sink *Sink) (spec.Matched, error)
	// Sources yields the tables that the rows are made from, as Result.Sources does.
	Sources() iter.Seq2[string, *Result]
	// Summarise completes what the user is told, given what all the items found.
	Summarise(result *spec.Result, found spec.Matched)
}

// Sources yields the input tables, each with the directory that its rejected rows have within that of all.
func (r *Result) Sources() iter.Seq2[string, *Result] {
	if r.stage.Producer != nil {
		return r.stage.Producer.Sources()
	}
	return maps.All(map[string]*Result{"": r})
}

// Sink takes the rows of one item of a Producer.
type Sink struct {
	scanner *scanner
	all     []int
	line    []byte
}

func (s *Stage) produce(ctx context.Context, item int, sc *scanner) (_ *scanResult, err error) {
	// Numbers that are read back within minutes are not worth packing tightly.
	sc.log.memory.Packer.Tight = false
	if sc.result.Tally.Matched, err = s.Producer.Produce(ctx, item, &Sink{scanner: sc, all: s.Table.Input.AllColumns()}); err != nil {
		return nil, err
	}
	return sc.finish()
}

// Add takes a batch of typed rows, given its columns, and the ICRS position of each. A table of text gets them as CSV.
func (k *Sink) Add(columns []column.Column, batch *columnar.Batch, positionOf func(row int) sky.Position) error {
	sc := k.scanner
	if sc.input.Format == catalog.Text {
		fields := &typed.BatchRow{Columns: columns, Batch: batch}
		for fields.Row = range batch.Len {
			k.line = text.AppendCSV(k.line[:0], fields, k.all)
			if err := sc.placeText(k.line, 0, positionOf(fields.Row)); err != nil {
				return err
			}
		}
		return nil
	}
	varying := slices.DeleteFunc(slices.Clone(k.all), func(i int) bool { return batch.Vectors[i].Width != columnar.Variable })
	fixedBytes := len(columns)
	for i := range batch.Vectors {
		fixedBytes += batch.Vectors[i].Width
	}
	sc.columns.picked.Batch = batch
	defer sc.columns.copyPicked()
	for row := range batch.Len {
		length := fixedBytes
		for _, i := range varying {
			length += len(batch.Vectors[i].Bytes(row))
		}
		sc.columns.picked.Rows = append(sc.columns.picked.Rows, uint32(row))
		if err := sc.columns.addHeld(sc.countPlaced(positionOf(row)), length); err != nil {
			return err
		}
	}
	return nil
}
