// Package cone finds the rows of an output that lie within a circle on the sky.
package cone

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// Search is a circle on one output.
type Search struct {
	// Files are those with own rows, of the cells that the circle touches.
	Files []manifest.File

	store    storage.Store
	dir      string
	manifest *manifest.Manifest
	centre   sky.Vector
	radius   float64
}

// New finds the cells within radius degrees of an ICRS position. It reads only the manifest.
func New(ctx context.Context, store storage.Store, dir string, centre sky.Position, radius float64) (*Search, error) {
	m, err := manifest.ReadFinished(ctx, store, dir)
	if err != nil {
		return nil, err
	}
	if m.Scheme == manifest.NoScheme {
		return nil, fault.Permanentf("%s is a filter's output, which has no cells; partition it with starter run", dir)
	}
	// Rounding must not lose a row that is exactly on the circle, or a cell after a change of frame.
	const rounding = 1e-12
	search := &Search{store: store, dir: dir, manifest: m, centre: centre.Vector(), radius: radius + rounding}
	inFrame := m.Frame.FromICRS(centre)
	for i := range m.Cells {
		if area := m.Area(&m.Cells[i], sky.Margin{Degrees: radius + 1000*rounding}); area.Reaches(inFrame) {
			for _, file := range m.Cells[i].Files {
				if file.Rows > 0 {
					search.Files = append(search.Files, file)
				}
			}
		}
	}
	return search, nil
}

var errMarginReached = errors.New("the own rows have ended")

// WriteRows writes the header and each row in the circle, once. Text is
// written as it is stored, and Parquet as CSV.
func (s *Search) WriteRows(ctx context.Context, w io.Writer) error {
	table, out := &s.manifest.Table, bufio.NewWriter(w)
	header, err := s.header(ctx)
	if err != nil {
		return err
	}
	_, _ = out.Write(header) // Flush reports any error
	fields, all := table.NewRow(), table.AllColumns()
	var csv []byte
	for _, file := range s.Files {
		var rows int64
		err := s.manifest.EachRow(ctx, s.store, s.dir, file, func(row []byte, index int64) error {
			if rows = index + 1; index == file.Rows {
				return errMarginReached
			}
			p, err := table.Locate(fields, row)
			if err != nil || s.centre.Angle(p.Vector()) > s.radius {
				return err
			}
			if table.Format != catalog.Text {
				csv = text.AppendCSV(csv[:0], fields, all, table.Position.RA, table.Position.Dec)
				row = csv
			}
			_, err = out.Write(row)
			return err
		})
		if err == nil && rows < file.Rows {
			err = fmt.Errorf("it has %d rows, but the manifest says %d", rows, file.Rows)
		}
		if err != nil && !errors.Is(err, errMarginReached) {
			return fmt.Errorf("%s: %w", storage.Join(s.dir, file.Path), err)
		}
	}
	return out.Flush()
}

func (s *Search) header(ctx context.Context) ([]byte, error) {
	m := s.manifest
	if m.Table.Format != catalog.Text {
		for _, c := range m.Table.Columns {
			if c.Nested && c.ElementLevel == 0 {
				return nil, fault.Permanentf("column %q is nested too deeply to print as CSV; use --files and read those", c.Name)
			}
		}
		return text.CSVHeader(m.Table.Columns), nil
	}
	if len(s.Files) > 0 {
		return s.headerOf(ctx, s.Files[0])
	}
	for file := range m.CellFiles() {
		return s.headerOf(ctx, file)
	}
	return nil, nil
}

func (s *Search) headerOf(ctx context.Context, file manifest.File) ([]byte, error) {
	header := make([]byte, min(max(s.manifest.HeaderBytes, 0), text.MaxPreambleBytes))
	return header, storage.ReadRange(ctx, s.store, storage.Join(s.dir, file.Path), 0, header)
}
