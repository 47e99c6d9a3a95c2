package output

import (
	"fmt"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// Grid is the Scheme whose cells are boxes of longitude and latitude.
type Grid struct{}

// CheckSettings implements Scheme.
func (Grid) CheckSettings(settings *spec.Settings) error {
	if settings.Name != "" {
		return fault.Usagef("--name is for a HATS catalogue; add --format hats, or leave it out")
	}
	return nil
}

// StartingLayout implements Scheme.
func (Grid) StartingLayout(region sky.Box, settings *spec.Settings) plan.Stored {
	return plan.Stored{Grid: plan.NewGrid(region, settings.Grid[0], settings.Grid[1], settings.Margin)}
}

// SeparatesMargins implements Scheme.
func (Grid) SeparatesMargins(settings *spec.Settings) bool { return settings.MarginFiles }

// HasFiles implements Scheme.
func (Grid) HasFiles(count plan.Count) bool { return count.Own.Rows > 0 }

// Arrange implements Scheme.
func (Grid) Arrange(m *manifest.Manifest) (rejectsDir string) {
	m.Scheme = "grid"
	for _, cell := range m.Cells {
		parts := map[string]int{}
		for i := range cell.Files {
			dir, name := "cells/", cell.Name
			if m.Flags.MarginFiles && cell.Files[i].MarginRows > 0 {
				dir = "margins/"
			}
			if parts[dir] > 0 {
				name = fmt.Sprintf("%s_%d", name, parts[dir])
			}
			cell.Files[i].Path = dir + name + m.Table.Extension()
			parts[dir]++
		}
	}
	return "rejected"
}

// Metadata implements Scheme. The manifest says all there is to say.
func (Grid) Metadata(*manifest.Manifest, Pending, func(string, []byte) error) error { return nil }

// IndexDir implements Scheme.
func (Grid) IndexDir() string { return "index" }

// IndexColumns implements Scheme.
func (Grid) IndexColumns(string) ([]column.Column, error) {
	return []column.Column{{Name: "cell", Type: column.String}}, nil
}

// IndexFields implements Scheme.
func (Grid) IndexFields(cell *manifest.Cell) []byte { return typed.AppendBytes(nil, []byte(cell.Name)) }

// Areas implements Scheme.
func (Grid) Areas(m *manifest.Manifest, border sky.Margin) []Area {
	areas := make([]Area, len(m.Cells))
	for i, cell := range m.Cells {
		areas[i] = &boxArea{box: cell.Bounds, region: m.Bounds, reach: border.Around(cell.Bounds)}
	}
	return areas
}

type boxArea struct {
	box, region sky.Box
	reach       sky.Reach
}

func (a *boxArea) Owns(p sky.Position) bool    { return a.box.Owns(p, a.region) }
func (a *boxArea) Reaches(p sky.Position) bool { return a.reach.Holds(p) }
func (a *boxArea) Bounds() sky.Box             { return a.reach.Bounds() }

// Overlaps is true of half-open boxes if one's first longitude and latitude lie in the other's ranges.
func (a *boxArea) Overlaps(other *manifest.Cell) bool {
	x, y := a.box, other.Bounds
	startsIn := func(inner, outer sky.Box) bool { return sky.East(outer.LonMin, inner.LonMin) < outer.Width() }
	sharesLon := x.LonMin == y.LonMin || startsIn(x, y) || startsIn(y, x)
	sharesLat := x.LatMin == y.LatMin || max(x.LatMin, y.LatMin) < min(x.LatMax, y.LatMax)
	return sharesLon && sharesLat
}
