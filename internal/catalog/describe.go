package catalog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Input is the table that a run reads, as its first file shows it. Every other
// file must match.
type Input struct {
	Table
	Options Options
	First   string
	// Found are the first file's own columns, before --schema.
	Found []column.Column
	// Sexagesimal means that the first rows spell right ascension in parts.
	Sexagesimal bool
	// Warnings are for the user.
	Warnings []string
	// NamesLine and UnitsLine number those lines of Header from 1, or are 0.
	NamesLine, UnitsLine int64 `json:"-"`
}

// Describe works out the table from the first of files that holds one, and
// finds its position columns if they are wanted.
func Describe(ctx context.Context, store storage.Store, files []storage.Info, options Options, wantPosition bool) (*Input, error) {
	var best *Input
	err := fmt.Errorf("%s: %w", files[0].Location, text.ErrNoTable)
	for _, info := range files {
		if info.Size == 0 {
			continue
		}
		in := &Input{Options: options, First: info.Location}
		final, failed := in.describe(ctx, store, info, wantPosition)
		if failed != nil && !errors.Is(failed, text.ErrNoTable) {
			return nil, fmt.Errorf("%s: %w", info.Location, failed)
		}
		if failed != nil && best == nil {
			err = fmt.Errorf("%s: %w", info.Location, failed)
		}
		// A file with only a header cannot show how its rows are spelled.
		if failed == nil && (best == nil || final) {
			best, err = in, nil
		}
		if final {
			break
		}
	}
	return best, err
}

// describe takes the table from one file. It is final unless a later file could show more.
func (in *Input) describe(ctx context.Context, store storage.Store, info storage.Info, wantPosition bool) (final bool, err error) {
	file, err := format.Open(ctx, store, info)
	if err != nil {
		return false, err
	}
	defer file.Close()
	found, err := recognize(formats(&in.Options, nil), file, "")
	if err != nil {
		return false, err
	}
	table, rest, err := firstTable(found, file)
	if err != nil {
		return false, err
	}
	description := table.Describe()
	in.Format, in.Found = found.Traits().Name, description.Columns
	var layout text.Layout
	var firstRows []byte
	if lines, isText := table.(*text.Table); isText {
		layout, firstRows = lines.Layout, lines.FirstRows()
		in.Dialect, in.Header, in.NamesLine, in.UnitsLine = &layout.Dialect, layout.Header, layout.NamesLine, layout.UnitsLine
	}
	if _, err := rest.Next(); err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	for _, warning := range file.Warnings() {
		in.Warnings = append(in.Warnings, info.Location+" "+warning)
	}
	err = in.applySchema()
	if err == nil && wantPosition {
		err = in.findPosition(firstRows)
	}
	if layout.OnlyHashRows && err != nil {
		return false, fmt.Errorf("%w; if its lines are rows: %w", text.ErrNoTable, err)
	}
	return !description.Provisional, err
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

func (in *Input) findPosition(firstRows []byte) error {
	choice := in.Options.Choice
	if in.Format == Text && len(in.Columns) == 1 && choice.RA == "" {
		return text.ErrFixedWidth
	}
	if in.Format == Text && in.Header == nil && in.Options.Schema == nil && (choice.RA == "" || choice.Dec == "") {
		return fault.Permanentf("no header names its %d columns (%s); give --schema, or the positions of RA and Dec as in --ra 2 --dec 3", len(in.Columns), in.Dialect)
	}
	position, err := coords.Detect(in.Columns, choice)
	if err != nil {
		return err
	}
	in.Position = &position
	if in.Format != Text || position.RAUnit != coords.Unstated {
		return nil
	}
	// Reading sexagesimal degrees as hours would misplace every row under 24.
	reader, row, tooLarge := text.NewReader(*in.Dialect, strings.NewReader(string(firstRows)), 0, int64(len(firstRows))), in.NewRow(), 0
	for rows := 1; ; rows++ {
		line, err := reader.Next()
		if err != nil {
			if tooLarge > 1 && 5*tooLarge > rows {
				return fault.Permanentf("column %q is sexagesimal but runs past 24, so it is not in hours; use --ra-unit deg", in.Columns[position.RA].Name)
			}
			return nil // the head ends mid-row; stage 1 reports real errors with their lines
		}
		if row.Load(line) != nil {
			continue
		}
		if first, ok := coords.Sexagesimal(row.Value(position.RA).Bytes); ok {
			in.Sexagesimal = true
			if first >= 25 {
				tooLarge++
			}
		}
	}
}
