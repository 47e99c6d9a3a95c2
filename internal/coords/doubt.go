package coords

import (
	"fmt"
	"math"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

const inHours = "RA MAY BE IN HOURS"

// DoubtUnit returns a warning if positions that were read as degrees look like
// radians or hours, given their extremes and their region.
func DoubtUnit(extremes, region sky.Box) string {
	const rounding = 1e-4
	nearEquator := max(-extremes.LatMin, extremes.LatMax) <= math.Pi/2+rounding
	signedRadians := region.LonMin >= 360-math.Pi-rounding && region.LonMax <= math.Pi+rounding && region.Width() > math.Pi
	switch {
	case nearEquator && (extremes.LonMax <= 2*math.Pi+rounding && extremes.Width() > 0 || signedRadians):
		return "POSITIONS MAY BE IN RADIANS: no unit is stated, and RA and Dec stay within 2π and π/2. They were read as degrees; " +
			"if that is wrong, run again with --ra-unit rad (--ra-unit deg silences this)"
	// A field given in hours looks 15 times too narrow for its height.
	case extremes.LonMax <= 24 && (extremes.Width() > 6 || extremes.Width() > 0 && extremes.Height() > 5*extremes.GroundWidth()):
		return fmt.Sprintf(inHours+": no unit is stated, and it runs only from %.4g to %.4g. It was read as degrees; "+
			"if that is wrong, run again with --ra-unit hour (--ra-unit deg silences this)", extremes.LonMin, extremes.LonMax)
	}
	return ""
}

// DoubtsUnit reports whether DoubtUnit applies to a table's ICRS positions: no
// unit is stated, and the positions are as the table has them.
func (c *Columns) DoubtsUnit() bool { return c.RAUnit == Unstated && c.Frame == "" }

// doubtConvertedUnit applies DoubtUnit to the first rows of a table in another
// frame, because the conversion hides the signs that it looks for.
func (r *review) doubtConvertedUnit() error {
	if r.RAUnit != Unstated || r.Frame == "" || r.sexagesimal {
		return nil
	}
	var extent sky.Extent
	rows := 0
	err := r.sample(r.Indexes(), manyRows, func(row column.Fields) {
		if p, err := r.readInFrame(row); err == nil {
			extent.Add(p)
			rows++
		}
	})
	if rows == 0 {
		return err
	}
	doubt := DoubtUnit(extent.Extremes(), extent.Region())
	if doubt != "" && (r.isEquatorial() || !strings.HasPrefix(doubt, inHours)) {
		r.warnings = append(r.warnings, doubt)
	}
	return err
}
