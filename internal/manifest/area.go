package manifest

import (
	"skyshard/internal/healpix"
	"skyshard/internal/sky"
)

// Area is the part of the sky that a cell owns, with a border around it.
type Area struct {
	cell   *Cell
	region sky.Box
	reach  sky.Reach
	radius float64
}

// Area returns a cell's area with the given border: the output's margin, or
// the radius of a search.
func (m *Manifest) Area(cell *Cell, border sky.Margin) Area {
	area := Area{cell: cell, region: m.Bounds, reach: border.Around(cell.Bounds), radius: border.Radius()}
	if cell.Pixel != nil {
		area.reach = sky.Margin{Degrees: min(180, area.radius*(1+healpix.Slack)+1e-9)}.Around(cell.Bounds)
	}
	return area
}

// Margin is the output's margin.
func (m *Manifest) Margin() sky.Margin {
	return sky.Margin{Degrees: m.MarginDeg, Percent: m.MarginPercent}
}

// Owns reports whether the cell owns a position in the output's frame.
func (a *Area) Owns(p sky.Position) bool {
	if a.cell.Pixel != nil {
		return a.cell.Pixel.Contains(healpix.Index29(p))
	}
	return a.cell.Bounds.Owns(p, a.region)
}

// Reaches reports whether a position is in the cell or its border.
func (a *Area) Reaches(p sky.Position) bool {
	if a.cell.Pixel != nil {
		return a.reach.MayHold(p) && a.cell.Pixel.Within(p.Vector(), a.radius)
	}
	return a.reach.Holds(p)
}

// Bounds is a box around the cell and its border.
func (a *Area) Bounds() sky.Box { return a.reach.Bounds() }
