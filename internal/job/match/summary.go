package match

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"skyshard/internal/job/bounds"
	"skyshard/internal/spec"
)

// Sources implements bounds.Producer.
func (s *Stage) Sources() iter.Seq2[string, *bounds.Result] {
	if s.Right == nil {
		return s.Left.Bounds.Sources()
	}
	return func(yield func(string, *bounds.Result) bool) {
		_ = yield(string(spec.Left), s.Left.Bounds) && yield(string(spec.Right), s.Right.Bounds)
	}
}

// Summarise implements bounds.Producer.
func (s *Stage) Summarise(result *spec.Result, found spec.Matched) {
	found.RadiusArcsec, found.Chance = roundTo(s.Settings.Radius*3600, 1e9), roundTo(found.Chance, 10)
	if found.Chance >= 10 {
		found.Chance = math.Round(found.Chance)
	}
	result.Match, result.Notes = &found, slices.Clone(s.Notes)
	if s.Right == nil {
		found.Left = summarise(s.Left.Bounds, "", result)
	} else {
		found.Left, found.Right = summarise(s.Left.Bounds, spec.Left, result), new(summarise(s.Right.Bounds, spec.Right, result))
	}
	switch {
	case s.Right == nil && found.Left.Placed == 0:
		result.Warnings = append(result.Warnings, "the input has no rows to use, so the result is empty")
	case s.Right != nil && min(found.Left.Placed, found.Right.Placed) == 0:
		result.Warnings = append(result.Warnings, fmt.Sprintf("no row has a match: the left side has %d rows to use, and the right %d", found.Left.Placed, found.Right.Placed))
	case s.Right != nil && found.Rows == 0 && !s.Left.Bounds.Tally.Footprint.Meets(s.Right.Bounds.Tally.Footprint):
		result.Warnings = append(result.Warnings, "the two sides do not overlap on the sky, so no row has a match; check their position columns and units")
	case result.Rows.Placed == 0 && found.Rows == 0:
		result.Warnings = append(result.Warnings, fmt.Sprintf("no rows are within %v arcsec of each other, so the result is empty", found.RadiusArcsec))
	case result.Rows.Placed == 0:
		result.Warnings = append(result.Warnings, "every left row has a match, so the result is empty")
	}
}

func roundTo(value, perUnit float64) float64 { return math.Round(value*perUnit) / perUnit }

// summarise adds what stage 1 has to say of a side, under its name if it has one.
func summarise(side *bounds.Result, name spec.Side, result *spec.Result) spec.Rows {
	own := side.Summary()
	named := func(message string) string {
		if name == "" {
			return message
		}
		return string(name) + " side: " + name.Flags(message)
	}
	for _, note := range own.Notes {
		result.Notes = append(result.Notes, named(note))
	}
	for _, warning := range own.Warnings {
		result.Warnings = append(result.Warnings, named(warning))
	}
	return own.Rows
}
