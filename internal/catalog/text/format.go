package text

import (
	"bytes"
	"errors"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
)

// Name is what checkpoints and manifests call this format.
const Name format.Name = "text"

// Format implements format.Format for any content that no other format recognises.
type Format struct {
	Overrides Overrides
	Hints     Hints
	// Refuse returns an error if content with this head only passes for text.
	Refuse func(head []byte) error
	// SplitTables lists each table of a VizieR file. Otherwise a second table is
	// an error, which lets a file be cut into ranges.
	SplitTables bool
	// Known, if set, is the layout of every file.
	Known *Known
	// Expected is nil until the run's table has been described.
	Expected *Expected
}

// Expected is the table that all the text files of a run hold.
type Expected struct {
	// Layout is that of the file that described the table.
	Layout Layout
	// Columns are the layout's, after --schema.
	Columns []column.Column
	// CheckPosition says why a row has no position. It is nil if the job needs none.
	CheckPosition func(row column.Row) error
}

// Traits implements format.Format.
func (f Format) Traits() format.Traits {
	return format.Traits{Name: Name, Title: "text", Lines: true, Sequential: f.SplitTables}
}

// Recognize implements format.Format.
func (Format) Recognize([]byte) bool { return true }

// Open implements format.Format. A file with only comments is ErrNoTable while
// the run is being described, and a table with no rows after that.
func (f Format) Open(file *format.File) (format.Tables, error) {
	if f.SplitTables {
		return newSplitter(f, file), nil
	}
	table, err := f.openTable(file)
	return format.Single(table), err
}

func (f Format) openTable(file *format.File) (*Table, error) {
	table := &Table{format: f, file: file}
	var err error
	switch {
	case f.Known != nil:
		table.Layout, err = table.knownLayout()
	case f.Expected == nil:
		table.Layout, err = table.sniff(f.Overrides)
	default:
		table.Layout, err = table.layoutInRun()
	}
	if f.Expected != nil && errors.Is(err, ErrNoTable) {
		table.Layout, err = Layout{DataStart: int64(len(table.prefix))}, nil
	}
	return table, err
}

// Table implements format.Table. Its rows are the file's own lines.
type Table struct {
	// Layout has no columns if the file has only comments.
	Layout Layout

	format Format
	file   *format.File
	// prefix is the content that has been read so far, and whole means that there is no more.
	prefix []byte
	whole  bool
	// section is set if the table is one of those that a splitter lists.
	section section
}

// Describe implements format.Table.
func (t *Table) Describe() format.Description {
	if t.section.err != nil {
		return format.Description{Name: t.section.name, Err: t.section.err}
	}
	provisional := t.Layout.OnlyHashRows || len(bytes.TrimSpace(t.FirstRows())) == 0
	return format.Description{Name: t.section.name, Default: true, Columns: t.Layout.Columns, Provisional: provisional}
}

// FirstRows returns the start of the rows. It may end in the middle of one.
func (t *Table) FirstRows() []byte { return t.prefix[t.Layout.DataStart:] }

func (t *Table) readPrefix(size int) (err error) {
	t.prefix, t.whole, err = t.file.Prefix(size)
	return err
}

// sniff reads as much of the file as it takes to tell its layout.
func (t *Table) sniff(overrides Overrides) (Layout, error) {
	const limit = MaxPreambleBytes + MaxRowBytes
	if err := t.format.Refuse(t.file.Head()); err != nil {
		return Layout{}, err
	}
	for size := 64 << 10; ; size = min(8*size, limit) {
		if err := t.readPrefix(size); err != nil {
			return Layout{}, err
		}
		layout, err := Sniff(t.prefix, !t.whole, overrides, t.format.Hints)
		if !errors.Is(err, ErrNeedMore) {
			return layout, err
		}
		if size == limit {
			return SniffAtLimit(t.prefix, overrides, t.format.Hints)
		}
	}
}

// layoutInRun finds the layout of a file that should be like the run's. If it
// returns ErrNoTable, the prefix is the whole file.
func (t *Table) layoutInRun() (Layout, error) {
	expected, overrides := t.format.Expected, t.format.Overrides
	if err := t.readPrefix(len(expected.Layout.Header) + 16<<10); err != nil {
		return Layout{}, err
	}
	// Most files are just like the first, and need no sniffing.
	rest, sameHeader := bytes.CutPrefix(t.prefix, expected.Layout.Header)
	if sameHeader && (expected.Layout.Header != nil || overrides.SkipRows == 0) && expected.startsWithRow(rest) {
		layout := expected.Layout
		layout.DataStart = int64(len(layout.Header))
		layout.DataLine = int64(bytes.Count(layout.Header, []byte(layout.Dialect.Newline)))
		return layout, nil
	}
	layout, err := t.sniff(overrides)
	if err == nil && expected.Layout.Differences(&layout) == "" {
		return layout, nil
	}
	// A short file can look like another dialect, so try the run's too.
	pinned, pinnedErr := t.sniff(expected.Layout.Dialect.Pin(overrides))
	if pinnedErr == nil && expected.Layout.Differences(&pinned) == "" {
		return pinned, nil
	}
	if err == nil && layout.OnlyHashRows && t.whole && IsAllRemarks(t.prefix[layout.DataStart:], layout.Dialect.Newline) {
		return layout, ErrNoTable
	}
	return layout, err
}

func (e *Expected) newRow() *Row { return NewRow(e.Layout.Dialect, e.Columns) }

// startsWithRow reports whether the first line of content is certainly a row.
func (e *Expected) startsWithRow(content []byte) bool {
	line := content[:bytes.Index(content, []byte(e.Layout.Dialect.Newline))+1]
	if len(line) == 0 || IsRemark(line) || line[0] == byteOrderMark[0] {
		return false
	}
	row := e.newRow()
	if row.Load(line) != nil {
		return false
	}
	if e.CheckPosition != nil {
		return e.CheckPosition(row) == nil
	}
	return hasNumber(row)
}

func hasNumber(row *Row) bool {
	for i := range row.columns {
		if _, isNumber := row.Value(i).Number(); isNumber {
			return true
		}
	}
	return false
}
