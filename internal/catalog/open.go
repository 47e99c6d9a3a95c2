package catalog

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"

	"skyshard/internal/catalog/fits"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Range is the rows of a file that start from byte Start up to byte End. A
// compressed or UTF-16 file cannot be cut, so its first range has all its rows.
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

	source *source
	skips  text.SkipCounter
}

// Skipped accounts for the lines of text that have been passed over so far.
func (r *Rows) Skipped() text.Skipped { return r.skips.Skipped }

// Skip counts the latest line of text as a comment or a rule, and not as a row.
func (r *Rows) Skip(line []byte) { r.skips.Count(line, r.FirstLine+r.Place().Line) }

// Close releases the file.
func (r *Rows) Close() { r.source.close() }

// Consumed is how far into the file, as stored, the reading has got.
func (r *Rows) Consumed() int64 { return r.source.raw.offset }

type noRows struct{}

func (noRows) Next() ([]byte, error) { return nil, io.EOF }
func (noRows) Place() column.Place   { return column.Place{} }

// Open starts reading a range, after checking that its file matches the first.
// Typed formats may give nulls for columns that are not needed; nil needs all.
func (in *Input) Open(ctx context.Context, store storage.Store, at Range, needed []bool) (*Rows, error) {
	s, err := openSource(ctx, store, at.File)
	if err != nil {
		return nil, err
	}
	rows := &Rows{Reader: noRows{}, source: s}
	if !s.stream.IsRaw() {
		at.End = math.MaxInt64
	}
	switch head, _ := s.stream.Head(); {
	case len(head) == 0, !s.stream.IsRaw() && at.Start > 0:
	case s.format != in.Format:
		err = in.mismatch("the first is " + string(in.Format) + " and the second " + string(s.format))
	case s.format == Text:
		err = in.openText(rows, at)
	case s.format == FITS:
		err = in.openFITS(rows, at, needed)
	default:
		var reader *parquet.Reader
		if reader, err = parquet.NewReader(s.file, at.File.Size, at.Start, at.End, needed); err == nil {
			rows.Reader, err = reader, in.mismatch(column.Differences(in.Found, reader.Columns))
		}
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return rows, nil
}

func (in *Input) mismatch(difference string) error {
	if difference == "" {
		return nil
	}
	return fault.Permanentf("its columns differ from those of the first file, %s: %s", in.First, difference)
}

func (in *Input) openFITS(rows *Rows, at Range, needed []bool) error {
	content := rows.source.fitsSource()
	table, err := fits.FindTable(content, in.Options.HDU)
	if err != nil {
		return err
	}
	if err := in.mismatch(column.Differences(in.Found, table.Columns)); err != nil {
		return err
	}
	if rows.source.stream.IsRaw() {
		rows.Reader, err = table.Read(content, at.Start, at.End, needed)
		if table.DataStart+table.Rows*table.RowBytes > at.File.Size {
			return fits.ErrTruncated
		}
		return err
	}
	reader, err := table.Read(content, at.Start, at.End, needed)
	rows.Reader = drained{reader, content}
	return err
}

// drained reads a compressed stream to its end, where its checksum is.
type drained struct {
	column.Reader
	rest io.Reader
}

func (d drained) Next() ([]byte, error) {
	row, err := d.Reader.Next()
	if errors.Is(err, io.EOF) {
		if _, err := io.Copy(io.Discard, d.rest); err != nil {
			return nil, err
		}
	}
	return row, err
}

func (in *Input) openText(rows *Rows, at Range) error {
	s := rows.source
	layout, err := in.layoutOf(s)
	hasTable := !errors.Is(err, text.ErrNoTable)
	if !hasTable {
		layout = text.Layout{DataStart: int64(len(s.head))}
	} else if err != nil {
		return err
	}
	start := layout.DataStart
	rows.skips.LooksLikeRow = in.rowTest()
	if at.Start == 0 {
		rows.FirstLine = layout.DataLine
		rows.skips.CountPreamble(s.head[:start], &layout, in.Options.Overrides)
	}
	if !hasTable {
		return nil
	}
	if at.Start > start {
		if start, rows.Guessed = at.Start, !at.Exact; rows.Guessed {
			// Any fault here is met again, and reported, by the range that owns the row.
			start, _ = text.GuessRowStart(*in.Dialect, in.Columns, s.contentFrom(at.Start-1), at.Start)
		}
	}
	rows.Text = text.NewReader(*in.Dialect, s.contentFrom(start), start, at.End)
	rows.Text.OnSkip = rows.Skip
	rows.Reader, rows.Verbatim = rows.Text, s.stream.IsRaw()
	return nil
}

// layoutOf finds the layout of any file of the run. If it returns
// text.ErrNoTable, the head of the source is the whole file.
func (in *Input) layoutOf(s *source) (text.Layout, error) {
	if err := s.growHead(len(in.Header) + 16<<10); err != nil {
		return text.Layout{}, err
	}
	first := text.Layout{
		Dialect: *in.Dialect, Columns: in.Found, Header: in.Header, NamesLine: in.NamesLine, UnitsLine: in.UnitsLine,
		DataStart: int64(len(in.Header)), DataLine: int64(bytes.Count(in.Header, []byte(in.Dialect.Newline))),
	}
	// Most files are just like the first, and need no sniffing.
	rest, same := bytes.CutPrefix(s.head, in.Header)
	if same && (in.Header != nil || in.Options.SkipRows == 0) && in.startsWithRow(rest) {
		return first, nil
	}
	layout, err := in.sniff(s, in.Options.Overrides)
	if err != nil || first.Differences(&layout) != "" {
		// A short file can look like another dialect, so try the first file's too.
		again, failed := in.sniff(s, in.Dialect.Pin(in.Options.Overrides))
		if failed == nil && first.Differences(&again) == "" {
			return again, nil
		}
		if err == nil && layout.OnlyHashRows && s.ended && text.IsAllRemarks(s.head[layout.DataStart:], layout.Dialect.Newline) {
			return layout, text.ErrNoTable
		}
	}
	if err != nil {
		return layout, err
	}
	return layout, in.mismatch(first.Differences(&layout))
}

// rowTest returns a test of whether a skipped line could be data: it has a
// position, or else the table's fields and a number among them.
func (in *Input) rowTest() func(line []byte) bool {
	var row Row
	return func(line []byte) bool {
		if row == nil {
			row = in.NewRow()
		}
		if row.Load(line) != nil {
			return false
		}
		hashValue := text.StartsWithHashValue(line)
		if in.Position != nil {
			_, err := in.Position.Read(row)
			if err == nil || !hashValue {
				return err == nil
			}
		}
		values, hasNumber := make([]string, len(in.Columns)), false
		for i := range values {
			value := row.Value(i)
			_, isNumber := value.Number()
			values[i], hasNumber = string(value.Bytes), hasNumber || isNumber
		}
		return (hasNumber || hashValue && in.Header == nil) && !in.Options.NamesPosition(values)
	}
}

func (in *Input) startsWithRow(content []byte) bool {
	line := content[:bytes.Index(content, []byte(in.Dialect.Newline))+1]
	if len(line) == 0 || text.IsRemark(line) || line[0] == 0xef { // perhaps a byte-order mark
		return false
	}
	row := in.NewRow()
	if in.Position != nil {
		_, err := in.Locate(row, line)
		return err == nil
	}
	if row.Load(line) != nil {
		return false
	}
	for i := range in.Columns {
		if _, isNumber := row.Value(i).Number(); isNumber {
			return true
		}
	}
	return false
}
