// Package hats is the output format that the hats and lsdb packages read: a
// collection of a catalogue and its margin, whose cells are nested HEALPix
// pixels and whose files are Parquet, sorted by a HEALPix index.
package hats

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"skyshard/internal/fault"
	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/output/parquetfile"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// Format is a HATS collection.
var Format output.Format = format{}

type format struct{ parquetfile.Encoding }

func (format) CheckSettings(settings *spec.Settings) error {
	switch {
	case settings.Frame != sky.ICRS:
		return fault.Usagef("--format hats is always in ICRS; leave out --frame")
	case settings.Grid != [2]int{}:
		return fault.Usagef("--format hats has HEALPix cells; leave out --grid and --min-cells")
	case settings.Margin.Percent > 0:
		return fault.Usagef("--format hats needs --margin as an angle, such as 5arcsec")
	case strings.ContainsFunc(settings.Name, func(c rune) bool { return !unicode.IsGraphic(c) || c == utf8.RuneError }) || settings.Name != strings.TrimSpace(settings.Name):
		return fault.Usagef("--name must be printable text, with no space at either end")
	}
	return nil
}

// RowNeeds reserves the names of the directories, which readers turn into columns.
func (format) RowNeeds() output.RowNeeds {
	return output.RowNeeds{Reserved: []string{"Norder", "Dir", "Npix"}}
}

func (format) StartingLayout(_ sky.Box, settings *spec.Settings) plan.Stored {
	return plan.Stored{Quadtree: plan.NewQuadtree(settings.Margin)}
}

func (format) SeparatesMargins(*spec.Settings) bool { return true }

// HasFiles is true of an empty pixel with a margin, too: a cross-match needs it.
func (format) HasFiles(count plan.Count) bool { return count.Total().Rows > 0 }

func (format) Areas(m *manifest.Manifest, border sky.Margin) []output.Area {
	radius := border.Radius()
	enclosing := sky.Margin{Degrees: min(180, radius*(1+healpix.Slack)+1e-9)}
	areas := make([]output.Area, len(m.Cells))
	for i, cell := range m.Cells {
		areas[i] = &pixelArea{pixel: pixelOf(&cell), radius: radius, reach: enclosing.Around(cell.Bounds)}
	}
	return areas
}

// pixelOf gives a cell of a damaged manifest some pixel, in which its rows are then not found.
func pixelOf(cell *manifest.Cell) healpix.Pixel {
	if cell.Pixel == nil {
		return healpix.Pixel{}
	}
	return *cell.Pixel
}

type pixelArea struct {
	pixel  healpix.Pixel
	radius float64
	// reach is around the box that encloses the pixel, and rules out most positions quickly.
	reach sky.Reach
}

func (a *pixelArea) Owns(p sky.Position) bool { return a.pixel.Contains(healpix.Index29(p)) }
func (a *pixelArea) Bounds() sky.Box          { return a.reach.Bounds() }

func (a *pixelArea) Reaches(p sky.Position) bool {
	return a.reach.MayHold(p) && a.pixel.Within(p.Vector(), a.radius)
}

func (a *pixelArea) Overlaps(other *manifest.Cell) bool {
	x, y := a.pixel, pixelOf(other)
	order := min(x.Order, y.Order)
	return x.Index>>(2*(x.Order-order)) == y.Index>>(2*(y.Order-order))
}
