package parquetfile

import (
	"fmt"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// typeWatcher checks the columns whose types are stated, and gathers evidence on the others.
type typeWatcher struct {
	evidence []column.Evidence
	censuses []column.Census
	stated   []int
	types    []column.Type
	inferred []int
	// arrays are the columns of JSON arrays.
	arrays  []int
	list    typed.List
	scratch []byte
}

func newTypeWatcher(table *catalog.Table) *typeWatcher {
	w := &typeWatcher{evidence: make([]column.Evidence, len(table.Columns)), censuses: make([]column.Census, len(table.Columns))}
	for i, c := range table.Columns {
		w.types = append(w.types, c.Type)
		switch {
		case c.Nested:
			w.arrays = append(w.arrays, i)
		case c.Type == "" || c.Type == column.String:
			w.inferred = append(w.inferred, i) // a string may yet turn out not to be UTF-8
		default:
			w.stated = append(w.stated, i)
		}
	}
	return w
}

func (w *typeWatcher) NeverRejects() bool          { return len(w.stated)+len(w.arrays) == 0 }
func (w *typeWatcher) Evidence() []column.Evidence { return w.evidence }
func (w *typeWatcher) Censuses() []column.Census   { return w.censuses }

func (w *typeWatcher) Watch(row *text.Row) (err error) {
	texts := row.Texts()
	for _, i := range w.stated {
		w.scratch, err = typed.AppendParsed(w.scratch[:0], texts[i], w.types[i])
		if err != nil {
			return fmt.Errorf("column %d: %w", i+1, err)
		}
		if column.IsPlaceholder(texts[i]) {
			w.evidence[i].ObserveAndCount(texts[i], &w.censuses[i])
		}
	}
	for _, i := range w.arrays {
		w.scratch, err = w.list.AppendArray(w.scratch[:0], texts[i], w.types[i])
		if err != nil {
			return fmt.Errorf("column %d: %w", i+1, err)
		}
	}
	for _, i := range w.inferred {
		switch {
		case texts[i] == nil:
		case w.types[i] == column.String:
			w.evidence[i].Observe(texts[i])
		default:
			w.evidence[i].ObserveAndCount(texts[i], &w.censuses[i])
		}
	}
	return nil
}

// settleTypes gives every column of a text table its type in Parquet.
func settleTypes(table *catalog.Table, evidence []column.Evidence) []column.Column {
	columns := make([]column.Column, len(table.Columns))
	var used, angles []int
	if table.Position != nil {
		used, angles = table.Position.Indexes(), table.Position.NumberIndexes()
	}
	for i, c := range table.Columns {
		if c.Type == "" && slices.Contains(used, i) && !slices.Contains(angles, i) {
			c.Type = column.String // in a column of signs, "-" is not a missing number
		}
		if seen := evidence[i].Type(); c.Type == "" || c.Type == column.String && seen == column.Binary {
			c.Type = seen
		}
		// A position that lost digits, or the sign of -0, could land outside its cell.
		if slices.Contains(angles, i) && c.Type != column.String && c.Type != column.Binary {
			c.Type = column.Float64
		}
		c.Null = ""
		columns[i] = c
	}
	return columns
}
