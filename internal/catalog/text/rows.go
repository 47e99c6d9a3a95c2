package text

import (
	"bytes"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
)

// Rows reads a range of a Table, and accounts for the lines that are not rows.
type Rows struct {
	*Reader
	// FirstLine is the number of lines above the rows, in a file's first range.
	FirstLine int64
	// Guessed means that the first row was found by looking for a newline.
	Guessed bool
	Skips   SkipCounter
}

// Skip counts the latest line as a comment or a rule, and not as a row.
func (r *Rows) Skip(line []byte) { r.Skips.Count(line, r.FirstLine+r.Place().Line) }

// Rows implements format.Table, and returns a *Rows. The format's Run must be set.
func (t *Table) Rows(span format.Span, _ []bool) (column.Reader, error) {
	run, start := t.format.Run, t.Layout.DataStart
	rows := &Rows{Skips: SkipCounter{LooksLikeRow: t.format.rowTest()}}
	if span.Start == 0 {
		rows.FirstLine = t.Layout.DataLine
		rows.Skips.CountPreamble(t.prefix[:start], &t.Layout, t.format.Overrides)
		rows.FirstLine += t.section.linesAbove
		rows.Skips.FirstRowLike += t.section.linesAbove
		rows.Skips.Comment -= t.section.linesAdded
	}
	if t.Layout.Columns == nil {
		rows.Reader = NewReader(run.Layout.Dialect, bytes.NewReader(nil), 0, 0)
		return rows, nil
	}
	if span.Start > start {
		start, rows.Guessed = span.Start, !span.Exact
	}
	if rows.Guessed {
		// Any fault here is met again, and reported, by the range that owns the row.
		start, _ = GuessRowStart(run.Layout.Dialect, run.Columns, t.file.From(span.Start-1), span.Start)
	}
	rows.Reader = NewReader(run.Layout.Dialect, t.file.From(start), t.section.bytesAbove+start, span.End)
	rows.OnSkip = rows.Skip
	return rows, nil
}

// rowTest returns a test of whether a skipped line could be data. Such a line
// has a position; or, if no position is needed or the line starts with a value
// like "#12", it has the table's fields and a number among them.
func (f Format) rowTest() func(line []byte) bool {
	run := f.Run
	row := run.newRow()
	return func(line []byte) bool {
		if row.Load(line) != nil {
			return false
		}
		hashValue := StartsWithHashValue(line)
		if run.CheckPosition != nil {
			located := run.CheckPosition(row) == nil
			if located || !hashValue {
				return located
			}
		}
		if !hasNumber(row) && (!hashValue || run.Layout.Header != nil) {
			return false
		}
		values := make([]string, len(run.Columns))
		for i := range values {
			values[i] = string(row.Text(i))
		}
		return !f.Hints.NamesPosition(values)
	}
}
