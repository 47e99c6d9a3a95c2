package output

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/manifest"
)

// Printer spells a table's rows as lines of text.
type Printer struct {
	Header []byte
	// Line spells a row, which is loaded in fields. The line lasts until the next call.
	Line func(row []byte, fields column.Row) []byte
	// Warnings name the columns that it leaves out.
	Warnings []string
}

// NewCSVPrinter returns the printer of a table of typed rows.
func NewCSVPrinter(table *catalog.Table) Printer {
	var shown, exact []int
	var columns []column.Column
	var leftOut []string
	for i, c := range table.Columns {
		if c.Nested && c.ElementLevel == 0 {
			leftOut = append(leftOut, c.Name)
		} else {
			shown, columns = append(shown, i), append(columns, c)
		}
	}
	if table.Position != nil {
		exact = table.Position.Indexes()
	}
	var line []byte
	return Printer{
		Header:   text.CSVHeader(columns),
		Warnings: WarnOf(leftOut, "these columns are nested too deeply for CSV, and are left out; --files names the files that have them"),
		Line: func(_ []byte, fields column.Row) []byte {
			line = text.AppendCSV(line[:0], fields, shown, exact...)
			return line
		},
	}
}

// Pick says whether a row is wanted.
type Pick func(fields column.Row) (bool, error)

// Print writes the header, and those own rows of some files that are picked. It returns warnings for the user.
func (s *Stored) Print(ctx context.Context, w io.Writer, files []manifest.File, pick Pick) ([]string, error) {
	// A header comes from a file that has to be read anyway, if there is one.
	withHeader := slices.Concat(files, s.Cells[0].Files)
	if len(withHeader) == 0 {
		return nil, nil
	}
	printer, err := s.Format.NewPrinter(ctx, s, withHeader[0])
	if err != nil {
		return nil, err
	}
	out := bufio.NewWriter(w)
	_, _ = out.Write(printer.Header) // Flush reports any error
	for _, file := range files {
		if err := s.printFile(ctx, out, file, printer, pick); err != nil {
			return nil, fmt.Errorf("%s: %w", s.Locate(file), err)
		}
	}
	return printer.Warnings, out.Flush()
}

var errMarginReached = errors.New("the own rows have ended")

func (s *Stored) printFile(ctx context.Context, out io.Writer, file manifest.File, printer Printer, pick Pick) error {
	fields, rows := s.Table.NewRow(), int64(0)
	err := s.EachRow(ctx, file, func(row []byte, index int64) error {
		if index == file.Rows {
			return errMarginReached
		}
		rows++
		return printer.Print(out, row, fields, pick)
	})
	switch {
	case errors.Is(err, errMarginReached):
		return nil
	case err == nil && rows < file.Rows:
		return fmt.Errorf("it has %d rows, but the manifest says %d", rows, file.Rows)
	}
	return err
}

// Print loads a row into fields, and writes it if it is picked.
func (p Printer) Print(out io.Writer, row []byte, fields column.Row, pick Pick) error {
	if err := fields.Load(row); err != nil {
		return err
	}
	isPicked, err := pick(fields)
	if isPicked && err == nil {
		_, err = out.Write(p.Line(row, fields))
	}
	return err
}
