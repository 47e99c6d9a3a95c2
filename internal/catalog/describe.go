package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/merge"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Input is the table that a run reads, to which every file is held. For typed
// files it is merged from all of them. Text rows are not rewritten, so the
// first text file with rows speaks for the others, and each is checked when it
// is read. It is stored in checkpoints, and its JSON is hashed into their names.
type Input struct {
	Table
	Options Options
	First   string
	// Found are the files' own columns, before --schema and without path columns.
	Found []column.Column
	// Sexagesimal means that the first rows spell right ascension in parts.
	Sexagesimal bool
	// Warnings and Notes are for the user.
	Warnings []string
	Notes    []string `json:"-"`
	// NamesLine and UnitsLine number those lines of Header from 1, or are 0.
	NamesLine, UnitsLine int64 `json:"-"`

	// Conversion is set if typed files give their positions in different units or frames.
	Conversion *merge.Conversion `json:",omitempty"`
	// Paths is set if the last columns come from key=value directories.
	Paths *Paths `json:",omitempty"`
	// Companions are the other files that reading needs, such as a ReadMe.
	Companions []string `json:"-"`
	// LeftOut is nil, or marks the columns that the run does not use.
	LeftOut []bool `json:"-"`
	// NamesItsColumns means that the run has no use for a column that only turns up while it reads.
	NamesItsColumns bool `json:"-"`
	// Numeric marks the columns of a text table whose first rows have no words.
	Numeric []bool `json:"-"`
}

// Describe works out the table that files hold, and finds its position columns
// if they are wanted. It reads the start of one text file, or the headers of
// all typed files. A job completes the result with AddPathColumns and Use.
func Describe(ctx context.Context, store storage.Store, files []storage.Info, options Options, wantPosition bool) (*Input, error) {
	if options.Table != "" && options.HDU != 0 {
		return nil, fault.Usagef("give --table or --hdu, not both")
	}
	var best *Input
	noTable := fmt.Errorf("%s: %w", files[0].Location, text.ErrNoTable)
	for i, info := range files {
		if info.Size == 0 {
			continue
		}
		in := &Input{Options: options, First: info.Location}
		final, err := in.describeFirst(ctx, store, files[i:], wantPosition)
		switch {
		case errors.Is(err, text.ErrNoTable):
			noTable = fmt.Errorf("%s: %w", info.Location, err)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", info.Location, err)
		case in.Format != Text:
			return in, in.describeTyped(ctx, store, files, wantPosition)
		case final:
			return in, nil
		case best == nil:
			best = in
		}
	}
	if best == nil {
		return nil, noTable
	}
	return best, nil
}

// describeFirst finds the run's format and, if that is text, its table. The
// table is final unless a later file could show more.
func (in *Input) describeFirst(ctx context.Context, store storage.Store, files []storage.Info, wantPosition bool) (final bool, err error) {
	file, err := format.Open(ctx, store, files[0])
	if err != nil {
		return false, err
	}
	defer file.Close()
	found, err := recognize(formats(&in.Options, nil), file, "")
	if err != nil {
		return false, err
	}
	in.Format = found.Traits().Name
	if in.Format != Text {
		return true, nil
	}
	tables, err := openChosen(found, file, in.Options.Table)
	if err != nil {
		return false, err
	}
	table, err := tables.nextWithColumns()
	if err != nil {
		return false, err
	}
	lines := table.(*text.Table)
	err = in.describeText(lines)
	if err == nil && wantPosition {
		err = in.findPosition(in.sampleText(lines.FirstRows(), in.sampleFiles(ctx, store, files)))
	}
	if lines.Layout.OnlyHashRows && err != nil {
		return false, fmt.Errorf("%w; if its lines are rows: %w", text.ErrNoTable, err)
	}
	return !table.Describe().Provisional, err
}

func (in *Input) describeText(table *text.Table) error {
	layout := table.Layout
	in.Dialect, in.Header, in.Found = &layout.Dialect, layout.Header, layout.Columns
	in.NamesLine, in.UnitsLine = layout.NamesLine, layout.UnitsLine
	if err := in.applySchema(); err != nil {
		return err
	}
	in.Numeric = text.NumericColumns(*in.Dialect, in.Columns, table.FirstRows())
	return nil
}

func (in *Input) applySchema() error {
	schema := in.Options.Schema
	in.Columns = slices.Clone(in.Found)
	switch {
	case schema == nil:
		return nil
	case in.Format != Text:
		return fault.Usagef("--schema is for text tables; this file states its own columns")
	case len(schema) == len(in.Columns)-1 && in.Header == nil && in.Dialect.Delimiter == "|" && !in.Dialect.Trailing:
		in.Dialect.Trailing, in.Columns, in.Found = true, in.Columns[:len(schema)], in.Found[:len(schema)]
	case len(schema) != len(in.Columns):
		return fault.Permanentf("the rows have %d fields (as %s), but --schema has %d columns", len(in.Columns), in.Dialect, len(schema))
	}
	for i, declared := range schema {
		// A name that the header has elsewhere means the two disagree on the order.
		at, err := column.Find(in.Found, declared.Name)
		if err == nil && at != i && in.Header != nil {
			return fault.Permanentf("%q is column %d in the header, but column %d in --schema", declared.Name, at+1, i+1)
		}
		in.Columns[i].Name, in.Columns[i].Type = declared.Name, declared.Type
	}
	return nil
}

// Use says which columns a run keeps, filters on or reads as its position. It
// fails if one of them cannot be read; after it, no other can fail the run.
func (in *Input) Use(indexes []int) error {
	leftOut := slices.Repeat([]bool{true}, len(in.Columns))
	for _, index := range indexes {
		if reason := in.Columns[index].Unreadable; reason != "" {
			return fault.Permanentf("%s", reason)
		}
		leftOut[index] = false
	}
	in.LeftOut = nil
	if slices.Contains(leftOut, true) {
		in.LeftOut = leftOut
	}
	return nil
}
