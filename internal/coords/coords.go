// Package coords finds a table's position columns and reads positions from them.
package coords

import (
	"bytes"
	"fmt"
	"math"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

// Unit is the unit of a position column.
type Unit string

// The units. With none stated, decimals are degrees and sexagesimal right
// ascensions are hours.
const (
	Unstated Unit = ""
	Degree   Unit = "deg"
	Hour     Unit = "hour"
	Radian   Unit = "rad"
)

// Columns says where a table keeps its ICRS positions. RA and Dec are indexes
// from 0; they are equal when one field holds both angles.
type Columns struct {
	RA      int  `json:"ra_index"`
	Dec     int  `json:"dec_index"`
	RAUnit  Unit `json:"ra_unit,omitempty"`
	DecUnit Unit `json:"dec_unit,omitempty"`
}

// InDegrees reports whether plain numbers in both columns are degrees.
func (c *Columns) InDegrees() bool {
	return (c.RAUnit == Unstated || c.RAUnit == Degree) && (c.DecUnit == Unstated || c.DecUnit == Degree)
}

// InRange reports whether two angles in degrees are a position.
func InRange(ra, dec float64) bool { return ra >= -180 && ra <= 360 && dec >= -90 && dec <= 90 }

// Read returns the position of the current row, or the reason that it has none.
func (c *Columns) Read(row column.Row) (sky.Position, error) {
	if text, isText := row.(interface{ Text(int) []byte }); isText && c.InDegrees() && c.RA != c.Dec {
		ra, raOK := column.ParseFloat(text.Text(c.RA))
		if dec, decOK := column.ParseFloat(text.Text(c.Dec)); raOK && decOK && InRange(ra, dec) {
			return sky.At(ra, dec), nil
		}
	}
	raValue, decValue := row.Value(c.RA), row.Value(c.Dec)
	if c.RA == c.Dec {
		raValue.Bytes, decValue.Bytes = splitPair(raValue.Bytes)
	}
	ra, raOK := degrees(&raValue, c.RAUnit, true)
	dec, decOK := degrees(&decValue, c.DecUnit, false)
	switch {
	case !raOK || !InRange(ra, 0):
		return sky.Position{}, complain("RA", raValue, ra, raOK, "-180 to 360")
	case !decOK || !InRange(0, dec):
		return sky.Position{}, complain("Dec", decValue, dec, decOK, "-90 to 90")
	}
	return sky.At(ra, dec), nil
}

func complain(axis string, value column.Value, angle float64, parsed bool, allowed string) error {
	text := value.AppendText(nil)
	switch {
	case len(text) == 0:
		return fmt.Errorf("%s is empty or null", axis)
	case !parsed:
		return fmt.Errorf("%s %.60q is not a number or an angle", axis, text)
	case math.IsNaN(angle):
		return fmt.Errorf("%s is NaN", axis)
	}
	return fmt.Errorf("%s %.60s is out of range (%s degrees)", axis, text, allowed)
}

func degrees(value *column.Value, unit Unit, isRA bool) (float64, bool) {
	var angle float64
	var ok bool
	if value.Kind != column.Text {
		angle, ok = value.Number()
	} else if angle, ok = column.ParseFloat(value.Bytes); !ok {
		var spelled spelledAngle
		if spelled, ok = parseSpelled(value.Bytes); spelled.unit != Unstated {
			unit = spelled.unit
		} else if spelled.parts > 1 && unit != Degree && isRA {
			unit = Hour
		}
		angle, ok = spelled.value, ok && (isRA || unit != Hour) && (unit != Radian || spelled.parts == 1)
	}
	switch unit {
	case Hour:
		angle *= 15
	case Radian:
		// A rounded π/2 or 2π lands just past the limit.
		angle *= sky.Radian
		if limit := math.Round(angle/90) * 90; math.Abs(angle) > math.Abs(limit) && math.Abs(angle-limit) < 3e-5 &&
			(isRA && (limit == 360 || limit == -180) || !isRA && limit != 0) {
			angle = limit
		}
	case Degree, Unstated:
	}
	return angle, ok
}

// splitPair parts "RA Dec" at the declination's sign, or else in the middle.
func splitPair(text []byte) (ra, dec []byte) {
	if at := bytes.LastIndexAny(text, "+-"); at > 0 && text[at-1]|0x20 != 'e' {
		return bytes.TrimRight(text[:at], " ,"), text[at:]
	}
	words := bytes.Fields(text)
	if len(words)%2 != 0 {
		return text, nil
	}
	return bytes.Join(words[:len(words)/2], []byte(" ")), bytes.Join(words[len(words)/2:], []byte(" "))
}
