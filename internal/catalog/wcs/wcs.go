// Package wcs reads the celestial frame that FITS keywords declare, as section
// 8.3 of the FITS standard (4.0) defines them. The keywords outlive the format:
// astropy copies them into the metadata of any table that it converts.
package wcs

import (
	"cmp"
	"strconv"
	"strings"

	"skyshard/internal/column"
)

// Stated returns what a header's keywords say, which may be nothing. RADECSYS
// and EPOCH are the older names of RADESYS and EQUINOX.
func Stated(value func(keyword string) string) column.Frame {
	return column.Frame{System: cmp.Or(value("RADESYS"), value("RADECSYS")), Equinox: cmp.Or(Equinox(value("EQUINOX")), Equinox(value("EPOCH")))}
}

// Equinox spells a keyword's year as a plain number. Zero stands for none.
func Equinox(text string) string {
	year, err := strconv.ParseFloat(strings.Replace(text, "D", "E", 1), 64)
	if err != nil {
		return text
	}
	if year == 0 {
		return ""
	}
	return strconv.FormatFloat(year, 'f', -1, 64)
}

// Inherit completes a frame from one declared further out, unless the two disagree.
func Inherit(inner, outer column.Frame) column.Frame {
	switch {
	case inner == column.Frame{}:
		return outer
	case inner.Equinox == "" && (outer.System == "" || strings.EqualFold(inner.System, outer.System)):
		inner.Equinox = outer.Equinox
	case inner.System == "" && (inner.Equinox == outer.Equinox || outer.Equinox == "" && sameSystem(inner, outer)):
		inner.System = outer.System
	}
	return inner
}

// sameSystem reports whether a bare equinox can belong to the system of another frame.
func sameSystem(bare, other column.Frame) bool {
	implied := WithDefaults(bare).System
	return strings.HasPrefix(strings.ToUpper(other.System), implied) || implied == "FK5" && bare.Equinox == "2000" && strings.EqualFold(other.System, "ICRS")
}

// WithDefaults fills in what a frame leaves out: an equinox alone means FK4
// before 1984 and FK5 since, each of those has a usual equinox, and ICRS has
// none. It returns nil if nothing is stated.
func WithDefaults(frame column.Frame) *column.Frame {
	if frame == (column.Frame{}) {
		return nil
	}
	if year, err := strconv.ParseFloat(strings.TrimLeft(frame.Equinox, "BJ"), 64); err == nil && frame.System == "" {
		frame.System = "FK5"
		if year < 1984 && frame.Equinox[0] != 'J' {
			frame.System = "FK4"
		}
	}
	switch strings.ToUpper(frame.System) {
	case "FK4", "FK4-NO-E":
		frame.Equinox = cmp.Or(frame.Equinox, "1950")
	case "FK5":
		frame.Equinox = cmp.Or(frame.Equinox, "2000")
	case "ICRS":
		frame.Equinox = ""
	}
	return &frame
}
