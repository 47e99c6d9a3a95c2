package catalog

import (
	"context"
	"io"
	"math"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// ErrChanged means that an input is no longer what the run started with.
var ErrChanged = format.ErrChanged

// Range is the rows of a file that start from byte Start up to byte End. If a
// file cannot be cut, as when it is compressed, its first range has all its rows.
type Range struct {
	File       storage.Info
	Start, End int64
	// Exact means that a row is known to start at Start.
	Exact bool
}

// Rows is an open range.
type Rows struct {
	column.Reader
	// FirstLine is the number of lines above the rows, in a file's first range.
	FirstLine int64
	// Text is the reader again, if it reads text.
	Text *text.Reader
	// Verbatim means that the rows are the file's own bytes.
	Verbatim bool
	// Guessed means that the first row was found by looking for a newline.
	Guessed bool

	file *format.File
	text *text.Rows
}

// Skipped accounts for the lines of text that have been passed over so far.
func (r *Rows) Skipped() text.Skipped {
	if r.text == nil {
		return text.Skipped{}
	}
	return r.text.Skips.Skipped
}

// Skip counts the latest line of text as a comment or a rule, and not as a row.
func (r *Rows) Skip(line []byte) { r.text.Skip(line) }

// Close releases the file.
func (r *Rows) Close() { r.file.Close() }

// Consumed is how far into the file, as stored, the reading has got.
func (r *Rows) Consumed() int64 { return r.file.Consumed() }

type noRows struct{}

func (noRows) Next() ([]byte, error) { return nil, io.EOF }
func (noRows) Place() column.Place   { return column.Place{} }

// Open starts reading a range, after checking that its file matches the first.
// Typed formats may give nulls for columns that are not needed; nil needs all.
func (in *Input) Open(ctx context.Context, store storage.Store, at Range, needed []bool) (*Rows, error) {
	file, err := format.Open(ctx, store, at.File)
	if err != nil {
		return nil, err
	}
	rows := &Rows{Reader: noRows{}, file: file}
	if err := in.start(rows, format.Span{Start: at.Start, End: at.End, Exact: at.Exact}, needed); err != nil {
		file.Close()
		return nil, err
	}
	return rows, nil
}

// start gives rows its reader, unless the span has no rows.
func (in *Input) start(rows *Rows, span format.Span, needed []bool) error {
	file, run := rows.file, in.textRun()
	if len(file.Head()) == 0 {
		return nil
	}
	found, err := recognize(formats(&in.Options, run), file, in.Format)
	if err != nil {
		return err
	}
	if !file.Seekable() || found.Traits().Sequential {
		if span.Start > 0 {
			return nil
		}
		span.End = math.MaxInt64
	}
	if name := found.Traits().Name; name != in.Format {
		return in.mismatch("the first is " + string(in.Format) + " and the second " + string(name))
	}
	table, _, err := firstTable(found, file)
	if err != nil {
		return err
	}
	if err := in.mismatch(in.differences(table, run)); err != nil {
		return err
	}
	reader, err := table.Rows(span, needed)
	if err != nil {
		return err
	}
	rows.Reader = drained{reader, file}
	if lines, isText := reader.(*text.Rows); isText {
		rows.text, rows.Text, rows.Reader = lines, lines.Reader, lines.Reader
		rows.FirstLine, rows.Guessed, rows.Verbatim = lines.FirstLine, lines.Guessed, file.Seekable()
	}
	return nil
}

// firstTable returns a file's first table, and the list of the rest.
func firstTable(found format.Format, file *format.File) (format.Table, format.Tables, error) {
	tables, err := found.Open(file)
	if err != nil {
		return nil, nil, err
	}
	table, err := tables.Next()
	return table, tables, err
}

// textRun is what the text format needs to know of the run, or nil for typed input.
func (in *Input) textRun() *text.Run {
	if in.Format != Text {
		return nil
	}
	run := &text.Run{
		Layout:  text.Layout{Dialect: *in.Dialect, Columns: in.Found, Header: in.Header, NamesLine: in.NamesLine, UnitsLine: in.UnitsLine},
		Columns: in.Columns,
	}
	if in.Position != nil {
		run.CheckPosition = func(row column.Row) error {
			_, err := in.Position.Read(row)
			return err
		}
	}
	return run
}

// differences names the first way in which a table is unlike the run's, or nothing.
func (in *Input) differences(table format.Table, run *text.Run) string {
	lines, isText := table.(*text.Table)
	switch {
	case !isText:
		return column.Differences(in.Found, table.Describe().Columns)
	case lines.Layout.Columns == nil:
		return ""
	}
	return run.Layout.Differences(&lines.Layout)
}

func (in *Input) mismatch(difference string) error {
	if difference == "" {
		return nil
	}
	return fault.Permanentf("its columns differ from those of the first file, %s: %s", in.First, difference)
}

// drained reads on after the last row, so that a compressed file's checksum is checked.
type drained struct {
	column.Reader
	file *format.File
}

func (d drained) Next() ([]byte, error) {
	row, err := d.Reader.Next()
	if err == io.EOF { //nolint:errorlint // a wrapped EOF is a fault
		if err := d.file.Drain(); err != nil {
			return nil, err
		}
	}
	return row, err
}
