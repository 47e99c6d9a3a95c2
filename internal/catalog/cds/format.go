package cds

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/catalog/format"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Format implements format.Format and format.Accompanied.
type Format struct {
	// ReadMe is the location that --readme gives, or is empty to look beside each file.
	ReadMe string
	// AsText means that the user has described the files as delimited text, so
	// that a ReadMe beside them is not looked for.
	AsText bool
	// Nulls are more spellings of null, for every column.
	Nulls []string
	// NamesPosition reports whether some of these names are position columns.
	NamesPosition func(names []string) bool
}

// Traits implements format.Format.
func (Format) Traits() format.Traits {
	return format.Traits{Name: "cds", Title: "CDS fixed-width table", Lines: true}
}

var (
	journalPattern = regexp.MustCompile(`(?s)^\x{feff}?\s*Title: .*[\r\n]Authors?: `)
	// A ReadMe's title is underlined.
	titlePattern = regexp.MustCompile(`^\s*[^\r\n]+[\r\n]+={60,}\s`)
)

// Recognize implements format.Format, for files that describe themselves.
func (Format) Recognize(head []byte) bool { return HasDescription(head) || journalPattern.Match(head) }

// HasCompanion implements format.Accompanied. It also finds a description that
// starts beyond the file's head.
func (f Format) HasCompanion(file *format.File) (bool, error) {
	inline, err := f.describesItself(file)
	if inline || err != nil || f.ReadMe != "" {
		return true, err
	}
	if f.AsText || slices.Contains([]string{".csv", ".tsv", ".ecsv"}, path.Ext(baseName(file.Location))) {
		return false, nil
	}
	readMe, _, err := readMeBeside(file)
	if readMe == nil {
		return false, err
	}
	return !f.startsWithNames(file.Head(), readMe, file.Location), nil
}

func (f Format) describesItself(file *format.File) (bool, error) {
	if !titlePattern.Match(file.Head()) {
		return f.Recognize(file.Head()), nil
	}
	prefix, _, err := file.Prefix(proseBytes)
	return f.Recognize(prefix), err
}

// startsWithNames spots a delimited table that a ReadMe's file names happen to cover.
func (f Format) startsWithNames(head []byte, readMe *ReadMe, location string) bool {
	table, err := readMe.Table(location)
	if err != nil {
		return false
	}
	rows, err := table.Read(head, func(offset int64) io.Reader { return bytes.NewReader(head[offset:]) }, 0, int64(len(head)), nil)
	if err == nil {
		_, err = rows.Next()
	}
	bad, isBad := errors.AsType[*column.BadRow](err)
	if !isBad {
		return false
	}
	names := strings.FieldsFunc(string(bad.Text), func(c rune) bool { return strings.ContainsRune(",;| \t\"", c) })
	return bad.Text[0] == '#' || bad.Text[0] == '\\' || f.NamesPosition(names)
}

// readMeBeside returns the ReadMe in a file's directory, if there is one that describes it.
func readMeBeside(file *format.File) (readMe *ReadMe, location string, err error) {
	directory := file.Location[:strings.LastIndexByte(file.Location, '/')+1]
	for _, name := range []string{"ReadMe", "ReadMe.txt", "ReadMe.gz", "README", "readme.txt"} {
		readMe, err := load(file, directory+name)
		switch {
		case err == nil && readMe.Describes(file.Location):
			return readMe, directory + name, nil
		case err != nil && !errors.Is(err, fs.ErrNotExist) && fault.KindOf(err) == fault.Transient:
			return nil, "", err
		}
	}
	return nil, "", nil
}

func load(file *format.File, location string) (*ReadMe, error) {
	companion, err := file.OpenCompanion(location)
	if err != nil {
		return nil, err
	}
	defer companion.Close()
	text, _, err := companion.Prefix(MaxReadMeBytes + 1)
	if err != nil {
		return nil, err
	}
	return ParseReadMe(text)
}

// Open implements format.Format.
func (f Format) Open(file *format.File) (format.Tables, error) {
	inline, err := f.describesItself(file)
	if err != nil {
		return nil, err
	}
	read := f.readCompanion
	if inline {
		read = readInline
	}
	table, err := read(file)
	if err != nil {
		return nil, err
	}
	for i := range table.fields {
		table.fields[i].nulls = append(table.fields[i].nulls, f.Nulls...)
	}
	return format.Single(opened{table, file}), nil
}

func readInline(file *format.File) (*Table, error) {
	for size := 2 * proseBytes; size <= MaxReadMeBytes; size *= 4 {
		prefix, whole, err := file.Prefix(size)
		if err != nil {
			return nil, err
		}
		table, err := ParseInline(prefix, !whole)
		if !errors.Is(err, ErrNeedMore) {
			return table, err
		}
	}
	return nil, fault.Permanentf("no row starts within the limit of %d MiB for the description of a CDS table", MaxReadMeBytes>>20)
}

func (f Format) readCompanion(file *format.File) (table *Table, err error) {
	var readMe *ReadMe
	location := f.ReadMe
	if location == "" {
		readMe, location, err = readMeBeside(file)
	} else {
		readMe, err = load(file, location)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fault.Permanentf("there is no ReadMe at %s (--readme)", location)
	case err == nil && readMe == nil:
		return nil, fault.Permanentf("no ReadMe beside it describes it; give --readme")
	case err == nil:
		table, err = readMe.Table(file.Location)
	}
	if err != nil {
		return nil, fmt.Errorf("reading its ReadMe %s: %w", location, err)
	}
	return table, nil
}

// opened is a Table and the file that it lays out.
type opened struct {
	table *Table
	file  *format.File
}

// Describe implements format.Table.
func (o opened) Describe() format.Description {
	return format.Description{Default: true, Columns: o.table.Columns, DeclaredRows: o.table.Records}
}

// Rows implements format.Table.
func (o opened) Rows(span format.Span, needed []bool) (column.Reader, error) {
	rows, err := o.table.Read(o.file.Head(), func(offset int64) io.Reader { return o.file.From(offset) }, span.Start, span.End, needed)
	if err != nil {
		return nil, err
	}
	rows.Warn = o.file.WarnOfRows
	return rows, nil
}
