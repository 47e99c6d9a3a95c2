// Package cone finds the rows that lie within a circle on the sky, in an output or in any HATS catalogue.
package cone

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/hatsinfo"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/output/formats"
	"skyshard/internal/shell"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// Search is a circle on one catalogue.
type Search interface {
	// Locations are those of the files with own rows, of the cells that the circle touches.
	Locations() []string
	// WriteRows writes the header and each row in the circle, once, as text. It returns warnings for the user.
	WriteRows(ctx context.Context, w io.Writer) ([]string, error)
}

// Rounding must not lose a row that is exactly on the circle, or a cell after a change of frame.
const rounding = 1e-12

// circle has its centre in ICRS, and its radius in degrees.
type circle struct {
	centre sky.Position
	radius float64
}

func (c circle) reach() float64 { return c.radius + 1000*rounding }

func (c circle) pick(position *coords.Columns) output.Pick {
	centre := c.centre.Vector()
	return func(fields column.Row) (bool, error) {
		p, err := position.Read(fields)
		return centre.Angle(p.Vector()) <= c.radius+rounding, err
	}
}

// New finds the cells within radius degrees of an ICRS position. It reads no rows.
func New(ctx context.Context, store storage.Store, dir string, centre sky.Position, radius float64) (Search, error) {
	stored, err := formats.Open(ctx, store, dir)
	if err == nil {
		return inOutput(stored, circle{centre, radius})
	}
	// A public bucket that may not be listed refuses a missing file.
	if !errors.Is(err, manifest.ErrNone) && !errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	catalogue, errHATS := hatsinfo.Open(ctx, store, dir)
	switch {
	case errors.Is(errHATS, hatsinfo.ErrNone) && errors.Is(err, fs.ErrPermission):
		return nil, err
	case errors.Is(errHATS, hatsinfo.ErrNone):
		return nil, fault.Permanentf("%w; and it is %w, with a %s or a %s", err, errHATS, hatsinfo.CatalogProperties[0], hatsinfo.CollectionProperties)
	case errHATS != nil:
		return nil, errHATS
	}
	return inHATS(ctx, store, catalogue, circle{centre, radius})
}

type outputSearch struct {
	circle
	stored *output.Stored
	files  []manifest.File
}

func inOutput(stored *output.Stored, c circle) (Search, error) {
	areas := stored.Format.Areas(stored.Manifest, sky.Margin{Degrees: c.reach()})
	if len(areas) == 0 {
		return nil, fault.Permanentf("%s is a filter's output, which has no cells; partition it with %s", stored.Dir, shell.Starter("run"))
	}
	search, inFrame := &outputSearch{circle: c, stored: stored}, stored.Frame.FromICRS(c.centre)
	for i, area := range areas {
		if !area.Reaches(inFrame) {
			continue
		}
		for _, file := range stored.Cells[i].Files {
			if file.Rows > 0 {
				search.files = append(search.files, file)
			}
		}
	}
	return search, nil
}

func (s *outputSearch) Locations() []string { return s.stored.LocateAll(s.files) }

func (s *outputSearch) WriteRows(ctx context.Context, w io.Writer) ([]string, error) {
	return s.stored.Print(ctx, w, s.files, s.pick(s.stored.Table.Position))
}
