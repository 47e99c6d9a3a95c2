package catalog

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/storage"
)

// Range is the rows of a file that start from byte Start up to byte End. If a
// file cannot be cut, as when it is compressed or has a RowLimit, its first
// range has all its rows.
type Range struct {
	File       storage.Info
	Start, End int64
	// Exact means that a row is known to start at Start.
	Exact bool
}

// Rows is an open range. It implements column.Reader, and gives the rows of
// each chosen table in turn, as rows of the Input.
type Rows struct {
	// FirstLine is the number of lines above the current table's rows, in a file's first range.
	FirstLine int64
	// Text reads the current table, if that is text whose rows need no change.
	Text *text.Reader
	// Verbatim means that the rows are the file's own bytes.
	Verbatim bool
	// Guessed means that the first row was found by looking for a newline.
	Guessed bool
	// Batches is set only by OpenBatches.
	Batches *Batches

	wantsBatches bool

	in     *Input
	file   *format.File
	span   format.Span
	needed []bool
	traits format.Traits
	// tables is nil once there are no more.
	tables *chosenTables
	// reader reads the current table, and lines does so if it is text.
	reader column.Reader
	lines  *text.Rows
	// These cover the tables before the current one.
	rowsBefore    int64
	skippedBefore text.Skipped

	declaredRows int64
}

// noRows is a reader that is at its end.
type noRows struct{ end column.Origin }

func (noRows) Next() ([]byte, error)   { return nil, io.EOF }
func (r noRows) Origin() column.Origin { return r.end }

// Open starts reading a range. Each table is first checked against the Input.
// Typed formats may give nulls for columns that are not needed; nil needs all.
func (in *Input) Open(ctx context.Context, store storage.Store, at Range, needed []bool) (*Rows, error) {
	return in.open(ctx, store, at, &Rows{needed: needed})
}

func (in *Input) open(ctx context.Context, store storage.Store, at Range, rows *Rows) (*Rows, error) {
	file, err := format.Open(ctx, store, at.File)
	if err != nil {
		return nil, err
	}
	rows.in, rows.file, rows.span, rows.reader = in, file, format.Span{Start: at.Start, End: at.End, Exact: at.Exact}, noRows{}
	if err := rows.start(); err != nil {
		file.Close()
		return nil, err
	}
	return rows, nil
}

func (r *Rows) start() error {
	if len(r.file.Head()) == 0 {
		return nil
	}
	found, err := r.in.formatOf(formats(&r.in.Options, r.in.expectedText()), r.file)
	if err != nil {
		return err
	}
	r.traits = found.Traits()
	// Only a count from the top of a file can find where its limit falls.
	if !canCut(found, r.file) || r.file.RowLimit > 0 {
		if r.span.Start > 0 {
			return nil
		}
		r.span.End = math.MaxInt64
	}
	r.tables, err = openChosen(found, r.file, r.in.Options.Table)
	if err != nil {
		return err
	}
	err = r.nextTable()
	r.wantsBatches = false
	r.Verbatim = r.Text != nil && canCut(found, r.file)
	r.limitRows()
	return err
}

// nextTable moves to the next chosen table, or else finishes the file.
func (r *Rows) nextTable() error {
	table, err := r.tables.next()
	if errors.Is(err, io.EOF) {
		if report := r.tables.report(); report != "" {
			r.file.Warnf("%s", report)
		}
		r.tables = nil
		return r.file.Drain()
	}
	if err != nil {
		return err
	}
	r.declaredRows += table.Describe().DeclaredRows
	if !r.traits.Lines {
		r.rowsBefore = r.Origin().Line
	}
	r.skippedBefore, r.lines, r.reader = r.Skipped(), nil, noRows{}
	if lines, isText := table.(*text.Table); isText {
		err = r.openText(lines)
	} else {
		err = r.openTyped(table)
	}
	return r.tables.explain(err)
}

// CountsLines reports whether a row's origin is a line of its file, and not a count of rows.
func (in *Input) CountsLines() bool { return traitsOf(in.Format).Lines }

// Next implements column.Reader.
func (r *Rows) Next() ([]byte, error) {
	for {
		row, err := r.reader.Next()
		if err != io.EOF || r.tables == nil { //nolint:errorlint // a wrapped EOF is a fault
			return row, err
		}
		if err := r.nextTable(); err != nil {
			return nil, err
		}
	}
}

// Origin implements column.Reader. Typed rows are numbered through all the chosen tables.
func (r *Rows) Origin() column.Origin {
	origin := r.reader.Origin()
	origin.Line += r.rowsBefore
	return origin
}

// Skipped accounts for the lines of text that have been passed over so far.
func (r *Rows) Skipped() text.Skipped {
	skipped := r.skippedBefore
	if r.lines != nil {
		skipped.Add(r.lines.Skips.Skipped)
	}
	return skipped
}

// Skip counts the latest line of text as a comment or a rule, and not as a row.
func (r *Rows) Skip(line []byte) { r.lines.Skip(line) }

// Warnings returns, after the last row, what the user should know about the
// file. Only its first range has any but those about its rows.
func (r *Rows) Warnings() []string {
	if r.span.Start > 0 {
		return r.file.RowWarnings()
	}
	return slices.Compact(slices.Concat(r.file.Warnings(), r.file.RowWarnings()))
}

// DeclaredRows is, after the last row, the number that the whole file should
// have, or 0 if that needs no checking.
func (r *Rows) DeclaredRows() int64 { return r.declaredRows }

// Close releases the file.
func (r *Rows) Close() {
	if r.Batches != nil {
		r.Batches.Free()
	}
	r.file.Close()
}

// Consumed is how far into the file, as stored, the reading has got.
func (r *Rows) Consumed() int64 { return r.file.Consumed() }
