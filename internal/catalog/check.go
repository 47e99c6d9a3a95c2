package catalog

import (
	"fmt"
	"slices"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/merge"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// This file holds each table to the Input, as it is opened.

func (in *Input) mismatch(difference string) error {
	if difference == "" {
		return nil
	}
	return fault.Permanentf("its columns differ from those of the first file, %s: %s", in.First, difference)
}

// checkPosition fails if a table declares another unit or frame for the position than the Input does.
func (in *Input) checkPosition(own []column.Column) error {
	if in.Position == nil || in.Conversion != nil {
		return nil
	}
	difference, err := merge.NewPosition(in.Found, *in.Position, in.Options.Choice).Difference(own, in.Sexagesimal)
	if err != nil || difference == "" {
		return err
	}
	return fault.Permanentf("it declares its positions differently from the first file, %s: %s; run the files apart", in.First, difference)
}

func (in *Input) positionIndexes() []int {
	switch {
	case in.Conversion != nil:
		return []int{in.Conversion.RA, in.Conversion.Dec}
	case in.Position != nil:
		return in.Position.Indexes()
	}
	return nil
}

func (in *Input) isLeftOut(index int) bool { return index < len(in.LeftOut) && in.LeftOut[index] }

func (r *Rows) openTyped(table format.Table) error {
	in, description := r.in, table.Describe()
	target := merge.Target{
		Columns: in.Found, Conversion: in.Conversion, Choice: in.Options.Choice,
		Needed: r.needed, LeftOut: in.LeftOut, IgnoresOthers: in.NamesItsColumns,
	}
	if err := in.checkPosition(description.Columns); err != nil {
		return err
	}
	if err := in.mismatch(merge.UnitDifference(target, description.Columns, in.positionIndexes())); err != nil {
		return err
	}
	conformer, err := merge.NewConformer(target, merge.Table{Columns: description.Columns, AllNull: description.AllNull})
	if err != nil {
		return err
	}
	if r.wantsBatches {
		if opened, err := r.openBatches(table, conformer); opened || err != nil {
			return err
		}
	}
	reader, err := table.Rows(r.span, conformer.Needed)
	if err != nil {
		return err
	}
	if !conformer.Unchanged() {
		reader = mappedRows{reader, conformer.Conform}
	}
	if in.Paths != nil {
		reader = mappedRows{reader, in.typedPathAppender(r.file.Location)}
	}
	r.reader = reader
	return nil
}

// mappedRows passes each row through a function.
type mappedRows struct {
	column.Reader
	mapRow func(row []byte) ([]byte, error)
}

func (r mappedRows) Next() ([]byte, error) {
	row, err := r.Reader.Next()
	if err != nil {
		return nil, err
	}
	return r.mapRow(row)
}

// stored is a text table as its files have it, without path columns.
func (in *Input) stored() *Table {
	if in.Paths != nil {
		return in.Paths.Stored
	}
	return &in.Table
}

// expectedText is what the text format needs to know of the run, or nil for typed input.
func (in *Input) expectedText() *text.Expected {
	if in.Format != Text {
		return nil
	}
	stored := in.stored()
	expected := &text.Expected{
		Layout:  text.Layout{Dialect: *stored.Dialect, Columns: in.Found, Header: stored.Header, NamesLine: in.NamesLine, UnitsLine: in.UnitsLine},
		Columns: stored.Columns,
	}
	if in.Position != nil {
		expected.CheckPosition = func(row column.Row) error {
			_, err := in.Position.Read(row)
			return err
		}
	}
	return expected
}

func (r *Rows) openText(table *text.Table) error {
	if table.Layout.Columns != nil {
		if err := r.in.checkText(table.Layout, r.file); err != nil {
			return err
		}
	}
	reader, err := table.Rows(r.span, nil)
	if err != nil {
		return err
	}
	r.lines = reader.(*text.Rows)
	r.reader, r.Text, r.FirstLine, r.Guessed = r.lines.Reader, r.lines.Reader, r.lines.FirstLine, r.lines.Guessed
	if r.in.Paths != nil {
		r.reader, r.Text = r.in.withTextPaths(r.lines, r.file.Location), nil
	}
	return nil
}

// checkText fails unless a file's rows can go into one output with the first's, as they are written.
func (in *Input) checkText(own text.Layout, file *format.File) error {
	first := in.expectedText().Layout
	if len(own.Columns) != len(first.Columns) {
		return in.mismatch(first.Differences(&own))
	}
	if &own.Columns[0] == &first.Columns[0] {
		return nil // the file has the very same header, so it was given the run's layout
	}
	own.Columns = slices.Clone(own.Columns)
	var unitless []string
	for i, c := range own.Columns {
		switch unit := first.Columns[i].Unit; {
		case in.isLeftOut(i):
			own.Columns[i] = first.Columns[i]
			own.Columns[i].Name = c.Name
		case (unit == "") != (c.Unit == "") && !slices.Contains(in.positionIndexes(), i):
			unitless = append(unitless, fmt.Sprintf("%q (%s)", c.Name, unit+c.Unit))
		}
	}
	if err := in.mismatch(first.Differences(&own)); err != nil {
		return err
	}
	if unitless != nil {
		file.Warnf("only one of this file and the first states the unit of %s; the values are copied as they are", column.Some(unitless))
	}
	return in.checkPosition(own.Columns)
}
