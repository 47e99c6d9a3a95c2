package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"skyshard/internal/catalog/fits"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/unpack"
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
		hasRows, failed := in.describe(ctx, store, info, wantPosition)
		if failed != nil && !errors.Is(failed, text.ErrNoTable) {
			return nil, fmt.Errorf("%s: %w", info.Location, failed)
		}
		if failed != nil && best == nil {
			err = fmt.Errorf("%s: %w", info.Location, failed)
		}
		// A file with only a header cannot show how its rows are spelled.
		if failed == nil && (best == nil || hasRows) {
			best, err = in, nil
		}
		if hasRows {
			break
		}
	}
	return best, err
}

func (in *Input) describe(ctx context.Context, store storage.Store, info storage.Info, wantPosition bool) (hasRows bool, err error) {
	s, err := openSource(ctx, store, info)
	if err != nil {
		return false, err
	}
	defer s.close()
	var layout text.Layout
	switch in.Format, hasRows = s.format, true; s.format {
	case Text:
		layout, err = in.sniff(s, in.Options.Overrides)
		in.Dialect, in.Header, in.Found = &layout.Dialect, layout.Header, layout.Columns
		in.NamesLine, in.UnitsLine = layout.NamesLine, layout.UnitsLine
		hasRows = err == nil && len(strings.TrimSpace(string(s.head[layout.DataStart:]))) > 0
	case FITS:
		err = in.describeFITS(s)
	case Parquet:
		var reader *parquet.Reader
		reader, err = parquet.NewReader(s.file, info.Size, 0, 0, nil)
		in.Found = reader.Columns
	}
	if err == nil {
		err = in.applySchema()
	}
	if err == nil && wantPosition {
		err = in.findPosition(s.head[layout.DataStart:])
	}
	if layout.OnlyHashRows && err != nil {
		return false, fmt.Errorf("%w; if its lines are rows: %w", text.ErrNoTable, err)
	}
	return hasRows && !layout.OnlyHashRows, err
}

func (in *Input) sniff(s *source, overrides text.Overrides) (text.Layout, error) {
	hints := text.Hints{NamesPosition: in.Options.NamesPosition, IsNumber: coords.IsAngle}
	const limit = text.MaxPreambleBytes + text.MaxRowBytes
	for size := 64 << 10; ; size = min(8*size, limit) {
		if err := s.growHead(size); err != nil {
			return text.Layout{}, err
		}
		if err := refuseUnsupported(s.head[:min(len(s.head), unpack.PeekSize)]); err != nil {
			return text.Layout{}, err
		}
		layout, err := text.Sniff(s.head, !s.ended, overrides, hints)
		if !errors.Is(err, text.ErrNeedMore) {
			return layout, err
		}
		if size == limit {
			return text.SniffAtLimit(s.head, overrides, hints)
		}
	}
}

func (in *Input) describeFITS(s *source) error {
	content := s.fitsSource()
	table, err := fits.FindTable(content, in.Options.HDU)
	if err != nil {
		return err
	}
	if in.Found = table.Columns; in.Options.HDU == 0 && s.stream.IsRaw() && table.HasLater(content) {
		in.Warnings = append(in.Warnings, fmt.Sprintf("%s has more than one table; only HDU %d is read (--hdu picks another)", in.First, table.HDU))
	}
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
		if at, err := column.Find(in.Found, declared.Name); err == nil && at != i && in.Header != nil {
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
	if in.Position = &position; in.Format != Text || position.RAUnit != coords.Unstated {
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
			if in.Sexagesimal = true; first >= 25 {
				tooLarge++
			}
		}
	}
}
