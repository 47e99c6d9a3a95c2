// Package coords finds a table's position columns and reads ICRS positions from them.
//
// Detect lists the pairs of columns that could hold a position, by name and by
// UCD, and picks the likeliest one whose frame can be converted. It looks only
// at what the table declares. Settle then holds that result to the first rows,
// because a name can mislead, and a Guard does the same for the rest. The
// outcome is a Columns: a plain value that is stored with the table, and is all
// that Read needs.
package coords

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

// Columns says where and how a table keeps its positions. It is stored in
// manifests and checkpoints. In a galactic or ecliptic table, RA stands for the
// longitude and Dec for the latitude.
type Columns struct {
	// RA and Dec are indexes from 0. They are equal when one field holds both angles.
	RA      int  `json:"ra_index"`
	Dec     int  `json:"dec_index"`
	RAUnit  Unit `json:"ra_unit,omitempty"`
	DecUnit Unit `json:"dec_unit,omitempty"`
	// A divisor is the stored number that makes one unit, such as 3600 for
	// arcseconds. Zero means 1.
	RADivisor  float64 `json:"ra_divisor,omitempty"`
	DecDivisor float64 `json:"dec_divisor,omitempty"`
	// The parts are the further columns of an angle that is split over several.
	RAParts  []Part `json:"ra_parts,omitempty"`
	DecParts []Part `json:"dec_parts,omitempty"`
	// Frame is empty for ICRS. Epoch is the year of FK4 positions, if it is not 1950.
	Frame sky.Frame `json:"frame,omitempty"`
	Epoch float64   `json:"epoch,omitempty"`
}

// Part is a column that holds the sign, the minutes or the seconds of an angle.
// An angle's parts are listed in that order.
type Part struct {
	Index int  `json:"index"`
	Role  Role `json:"role"`
	// Divisor is the stored number that makes one hour or degree. A sign has none.
	Divisor float64 `json:"divisor,omitempty"`
}

// Role says which part of an angle a column holds.
type Role string

// The roles.
const (
	Sign    Role = "sign"
	Minutes Role = "minutes"
	Seconds Role = "seconds"
)

// angle is one of the two angles of a Columns.
type angle struct {
	index int
	measure
	parts []Part
}

func (c *Columns) ra() angle  { return angle{c.RA, measure{c.RAUnit, c.RADivisor}, c.RAParts} }
func (c *Columns) dec() angle { return angle{c.Dec, measure{c.DecUnit, c.DecDivisor}, c.DecParts} }

// indexes lists the angle's columns as they are written: sign, whole, minutes, seconds.
func (a angle) indexes() []int { return a.appendIndexes(nil) }

func (a angle) appendIndexes(to []int) []int {
	parts := a.parts
	if len(parts) > 0 && parts[0].Role == Sign {
		to, parts = append(to, parts[0].Index), parts[1:]
	}
	to = append(to, a.index)
	for _, part := range parts {
		to = append(to, part.Index)
	}
	return to
}

func (a angle) has(role Role) bool {
	return slices.ContainsFunc(a.parts, func(part Part) bool { return part.Role == role })
}

// Indexes lists every column that Read uses, once.
func (c *Columns) Indexes() []int { return c.AppendIndexes(nil) }

// AppendIndexes appends Indexes to a list.
func (c *Columns) AppendIndexes(to []int) []int {
	to = c.ra().appendIndexes(to)
	if c.RA == c.Dec && !c.isSplit() {
		return to
	}
	return c.dec().appendIndexes(to)
}

// Names lists, for a message, the columns that Read uses.
func (c *Columns) Names(columns []column.Column) string {
	if c.isSplit() {
		return quoted(columns, c.Indexes(), ", ")
	}
	return quoted(columns, c.Indexes(), " and ")
}

// NumberIndexes is Indexes without a column of signs.
func (c *Columns) NumberIndexes() []int {
	return slices.DeleteFunc(c.Indexes(), func(index int) bool { return slices.Contains(c.DecParts, Part{Index: index, Role: Sign}) })
}

// Moved returns the same position in a table whose column i is this table's
// column keep[i]. It reports false if a position column is not kept.
func (c *Columns) Moved(keep []int) (Columns, bool) {
	moveParts := func(parts []Part) []Part {
		parts = slices.Clone(parts)
		for i := range parts {
			parts[i].Index = slices.Index(keep, parts[i].Index)
		}
		return parts
	}
	moved := *c
	moved.RA, moved.Dec = slices.Index(keep, c.RA), slices.Index(keep, c.Dec)
	moved.RAParts, moved.DecParts = moveParts(c.RAParts), moveParts(c.DecParts)
	return moved, slices.Min(moved.Indexes()) >= 0
}

// InDegrees reports whether plain numbers in the two columns RA and Dec are an
// ICRS position in degrees, as they stand.
func (c *Columns) InDegrees() bool {
	return c.ra().isDegrees() && c.dec().isDegrees() && c.Frame == "" && c.RA != c.Dec && !c.isSplit()
}

func (c *Columns) isSplit() bool { return len(c.RAParts)+len(c.DecParts) > 0 }

func (c *Columns) isEquatorial() bool { return c.Frame == "" || c.Frame == sky.FK4 }

// Degrees returns what a plain 1 in the columns RA and Dec is worth in degrees.
func (c *Columns) Degrees() (ra, dec float64) { return c.ra().degrees(), c.dec().degrees() }

// SameFrame reports whether equal angles in both are the same place on the sky.
func (c *Columns) SameFrame(other Columns) bool {
	return c.Frame == other.Frame && c.Epoch == other.Epoch
}

// Equal reports whether both read the same positions from rows of plain numbers.
func (c *Columns) Equal(other Columns) bool {
	same := func(a, b angle) bool {
		return a.index == b.index && a.degrees() == b.degrees() && slices.Equal(a.parts, b.parts)
	}
	return c.SameFrame(other) && same(c.ra(), other.ra()) && same(c.dec(), other.dec())
}

// FrameName names the frame for a message.
func (c *Columns) FrameName() string {
	switch {
	case c.Frame == "":
		return "ICRS"
	case c.Frame == sky.FK4 && c.Epoch != 0:
		return fmt.Sprintf("FK4 B1950 at epoch %g", c.Epoch)
	case c.Frame == sky.FK4:
		return "FK4 B1950"
	}
	return string(c.Frame)
}

// Describe tells the user which columns are read, and how.
func (c *Columns) Describe(columns []column.Column) string {
	lon, lat := "RA", "Dec"
	if !c.isEquatorial() {
		lon, lat = "longitude", "latitude"
	}
	about := fmt.Sprintf("%s is %s, %s is %s", lon, c.ra().describe(columns), lat, c.dec().describe(columns))
	if c.Frame != "" {
		about += ", converted from " + c.FrameName()
	}
	return about
}

func (a angle) describe(columns []column.Column) string {
	var numbers []string
	for _, index := range a.indexes() {
		numbers = append(numbers, fmt.Sprint(index+1))
	}
	where := "column "
	if len(numbers) > 1 {
		where = "columns "
	}
	where += strings.Join(numbers, " ")
	if a.unit != Unstated {
		where += ", " + a.String()
	}
	return fmt.Sprintf("%s (%s)", quoted(columns, a.indexes(), " "), where)
}

// quoted joins the names of some columns, each in quotes.
func quoted(columns []column.Column, indexes []int, separator string) string {
	var names []string
	for _, index := range indexes {
		names = append(names, fmt.Sprintf("%.100q", columns[index].Name))
	}
	return strings.Join(names, separator)
}

// Check says why a stored value cannot be used on a table with count columns.
func (c *Columns) Check(count int) error {
	indexes := c.Indexes()
	if slices.Min(indexes) < 0 || slices.Max(indexes) >= count {
		return errors.New("a position column is not in the table")
	}
	if !slices.Contains([]sky.Frame{"", sky.FK4, sky.Galactic, sky.Ecliptic}, c.Frame) || !isYear(cmp.Or(c.Epoch, 1950)) {
		return fmt.Errorf("the frame of the positions, %.40q, is unknown", c.FrameName())
	}
	for _, a := range []angle{c.ra(), c.dec()} {
		if !slices.Contains([]Unit{Unstated, Degree, Hour, Radian}, a.unit) || !isDivisor(cmp.Or(a.divisor, 1)) {
			return fmt.Errorf("the unit of a position column, %.40q, is unknown", a.measure)
		}
		for _, part := range a.parts {
			isFraction := (part.Role == Minutes || part.Role == Seconds) && isDivisor(part.Divisor)
			if part.Role != Sign && !isFraction {
				return fmt.Errorf("column %d is an unknown part of a position", part.Index+1)
			}
		}
	}
	return nil
}

func isDivisor(number float64) bool { return number > 0 && !math.IsInf(number, 0) }
