// Package typedtest spells typed rows, so that tests of a format can state them as text.
package typedtest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// Spell reads all the rows, and gives each as "1|null|[2,3]" or as "rejected TEXT: REASON".
func Spell(reader column.Reader, columns []column.Column) (rows []string, err error) {
	fields, values := typed.NewRow(columns), make([]string, len(columns))
	for {
		row, err := reader.Next()
		if bad, ok := errors.AsType[*column.BadRow](err); ok {
			rows = append(rows, fmt.Sprintf("rejected %s: %v", bad.Text, bad.Reason))
			continue
		}
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err == nil {
			err = fields.Load(row)
		}
		if err != nil {
			return rows, err
		}
		for i := range columns {
			value := fields.Value(i)
			values[i] = string(value.AppendText(nil))
			if value.Kind == column.Null {
				values[i] = "null"
			}
		}
		rows = append(rows, strings.Join(values, "|"))
	}
}

// BatchOf selects all of a batch that holds some typed rows.
func BatchOf(columns []column.Column, rows [][]byte) columnar.Selection {
	batch := new(columnar.Batch)
	batch.Reset(typed.WidthsOf(columns))
	for _, row := range rows {
		typed.AddRow(batch, row)
	}
	return batch.All(nil)
}

// Batches is a reader of any rows in columns.
type Batches interface {
	Len() int64
	Read(first int64, count int, into []*columnar.Vector) error
}

// CompareBatches says how a reader differs from some rows. It reads them all, and then stretches in no order.
func CompareBatches(reader Batches, columns []column.Column, want [][]byte) error {
	if reader.Len() != int64(len(want)) {
		return fmt.Errorf("the batches have %d rows, not %d", reader.Len(), len(want))
	}
	random, got := rand.New(rand.NewPCG(1, uint64(len(want)))), typed.BatchRow{Batch: new(columnar.Batch)}
	got.Batch.Reset(typed.WidthsOf(columns))
	for try, first, count := 0, 0, len(want); try < 12 && len(want) > 0; try++ {
		if err := reader.Read(int64(first), count, got.Batch.Pointers()); err != nil {
			return err
		}
		for i, row := range want[first:][:count] {
			if got.Row = got.Batch.Len + i; !bytes.Equal(row, got.AppendTo(nil)) {
				return fmt.Errorf("row %d is %.200x in a batch of %d from %d, not %.200x", first+i, got.AppendTo(nil), count, first, row)
			}
		}
		got.Batch.Len += count
		first = random.IntN(len(want))
		count = 1 + random.IntN(len(want)-first)>>random.IntN(8)
	}
	return nil
}
