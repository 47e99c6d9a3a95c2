// Package cone finds the rows of an output that lie within a circle on the sky.
package cone

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/output/formats"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// Search is a circle on one output.
type Search struct {
	// Files are those with own rows, of the cells that the circle touches.
	Files []manifest.File

	stored *output.Stored
	centre sky.Vector
	radius float64
}

// New finds the cells within radius degrees of an ICRS position. It reads only the manifest.
func New(ctx context.Context, store storage.Store, dir string, centre sky.Position, radius float64) (*Search, error) {
	stored, err := formats.Open(ctx, store, dir)
	if err != nil {
		return nil, err
	}
	// Rounding must not lose a row that is exactly on the circle, or a cell after a change of frame.
	const rounding = 1e-12
	areas := stored.Format.Areas(stored.Manifest, sky.Margin{Degrees: radius + 1000*rounding})
	if len(areas) == 0 {
		return nil, fault.Permanentf("%s is a filter's output, which has no cells; partition it with starter run", dir)
	}
	search, inFrame := &Search{stored: stored, centre: centre.Vector(), radius: radius + rounding}, stored.Frame.FromICRS(centre)
	for i, area := range areas {
		if !area.Reaches(inFrame) {
			continue
		}
		for _, file := range stored.Cells[i].Files {
			if file.Rows > 0 {
				search.Files = append(search.Files, file)
			}
		}
	}
	return search, nil
}

var errMarginReached = errors.New("the own rows have ended")

// WriteRows writes the header and each row in the circle, once, as text.
func (s *Search) WriteRows(ctx context.Context, w io.Writer) error {
	// A header comes from a file that has to be read anyway, if there is one.
	files := slices.Concat(s.Files, s.stored.Cells[0].Files)
	if len(files) == 0 {
		return nil
	}
	printer, err := s.stored.Format.NewPrinter(ctx, s.stored, files[0])
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	_, _ = out.Write(printer.Header) // Flush reports any error
	for _, file := range s.Files {
		if err := s.writeRowsOf(ctx, file, printer, out); err != nil {
			return fmt.Errorf("%s: %w", s.stored.Locate(file), err)
		}
	}
	return out.Flush()
}

func (s *Search) writeRowsOf(ctx context.Context, file manifest.File, printer output.Printer, out io.Writer) error {
	table := &s.stored.Table
	fields, rows := table.NewRow(), int64(0)
	err := s.stored.EachRow(ctx, file, func(row []byte, index int64) error {
		if index == file.Rows {
			return errMarginReached
		}
		rows++
		p, err := table.Locate(fields, row)
		if err != nil || s.centre.Angle(p.Vector()) > s.radius {
			return err
		}
		_, err = out.Write(printer.Line(row, fields))
		return err
	})
	switch {
	case errors.Is(err, errMarginReached):
		return nil
	case err == nil && rows < file.Rows:
		return fmt.Errorf("it has %d rows, but the manifest says %d", rows, file.Rows)
	}
	return err
}
