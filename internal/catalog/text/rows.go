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
func (r *Rows) Skip(line []byte) { r.Skips.Count(line, r.FirstLine+r.Origin().Line) }

// Rows implements format.Table, and returns a *Rows. The format's Expected must be set.
func (t *Table) Rows(span format.Span, _ []bool) (column.Reader, error) {
	expected, start := t.format.Expected, t.Layout.DataStart
	rows := &Rows{Skips: SkipCounter{LooksLikeRow: t.rowTest()}}
	if span.Start == 0 {
		rows.FirstLine = t.Layout.DataLine
		rows.Skips.CountPreamble(t.prefix[:start], &t.Layout, t.format.Overrides)
		rows.FirstLine += t.section.linesAbove
		rows.Skips.FirstRowLike += t.section.linesAbove
		rows.Skips.Comment -= t.section.linesAdded
	}
	if t.Layout.Columns == nil {
		rows.Reader = NewReader(expected.Layout.Dialect, bytes.NewReader(nil), 0, 0)
		return rows, nil
	}
	if span.Start > start {
		start, rows.Guessed = span.Start, !span.Exact
	}
	if rows.Guessed {
		// Any fault here is met again, and reported, by the range that owns the row.
		start, _ = GuessRowStart(expected.Layout.Dialect, expected.Columns, t.file.From(span.Start-1), span.Start)
	}
	rows.Reader = NewReader(expected.Layout.Dialect, t.file.From(start), t.section.bytesAbove+start, span.End)
	rows.OnSkip = rows.Skip
	return rows, nil
}

// rowTest returns a test of whether a skipped line could be data. Such a line
// has a position; or, if no position is needed or the line starts with a value
// like "#12", it has the table's fields and a number among them.
func (t *Table) rowTest() func(line []byte) bool {
	expected := t.format.Expected
	// In a table with no numbers, a header cannot be told from a row.
	mayLackHeader := expected.Layout.Header == nil || expected.CheckPosition == nil && !bytes.ContainsAny(t.FirstRows(), "0123456789")
	row := expected.newRow()
	return func(line []byte) bool {
		if row.Load(line) != nil {
			return false
		}
		hashValue := StartsWithHashValue(line)
		if expected.CheckPosition != nil {
			located := expected.CheckPosition(row) == nil
			if located || !hashValue {
				return located
			}
		}
		if !hasNumber(row) && (!hashValue || !mayLackHeader) {
			return false
		}
		values := make([]string, len(expected.Columns))
		for i := range values {
			values[i] = string(row.Text(i))
		}
		return !t.format.Hints.NamesPosition(values)
	}
}
