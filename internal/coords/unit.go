package coords

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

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

// measure is a Unit or a fraction of one. A divisor of 0 means 1.
type measure struct {
	unit    Unit
	divisor float64
}

func (m measure) isDegrees() bool { return (m.unit == Unstated || m.unit == Degree) && m.divisor == 0 }

// degrees is the size of the measure in degrees.
func (m measure) degrees() float64 {
	size := 1.0
	switch m.unit {
	case Hour:
		size = 15
	case Radian:
		size = sky.Radian
	case Degree, Unstated:
	}
	return size / cmp.Or(m.divisor, 1)
}

// String spells the measure so that parseMeasure reads it back.
func (m measure) String() string {
	if m.divisor == 0 {
		return string(m.unit)
	}
	for _, name := range []string{"arcmin", "arcsec", "mas", "uas"} {
		if measures[name] == m {
			return name
		}
	}
	return strconv.FormatFloat(1/m.divisor, 'g', -1, 64) + string(m.unit)
}

// measures holds the spellings of FITS, VOUnits, CDS and astropy, in lower case.
var measures = func() map[string]measure {
	all := map[string]measure{}
	for spellings, m := range map[string]measure{
		"deg degs degree degrees d °":                    {Degree, 0},
		"h hr hrs hour hours hourangle":                  {Hour, 0},
		"rad rads radian radians":                        {Radian, 0},
		"arcmin arcmins arcminute arcminutes arcm amin":  {Degree, 60},
		"arcsec arcsecs arcsecond arcseconds arcs asec":  {Degree, 3600},
		"mas marcsec milliarcsec milliarcsecond":         {Degree, 3600e3},
		"uas µas μas uarcsec microarcsec microarcsecond": {Degree, 3600e6},
		"mdeg millidegree":                               {Degree, 1e3},
		"udeg microdegree":                               {Degree, 1e6},
		"mrad milliradian":                               {Radian, 1e3},
		"urad microradian":                               {Radian, 1e6},
		"nrad nanoradian":                                {Radian, 1e9},
		"cycle revolution":                               {Degree, 1.0 / 360},
		"min minute minutes":                             {Hour, 60},
		"s sec second seconds":                           {Hour, 3600},
		"ds":                                             {Hour, 3600e1},
		"cs":                                             {Hour, 3600e2},
		"ms":                                             {Hour, 3600e3},
	} {
		for spelling := range strings.FieldsSeq(spellings) {
			all[spelling] = m
		}
	}
	return all
}()

var (
	sexagesimalUnit = regexp.MustCompile(`^[-+±s]?(?:(h+)|d+|deg)[: /]?m+(?:[: /]?s+)?(?:\.[ms]+)?$`)
	// A factor is written 10-7, 10**-7, 10**(-7) or 10^-7; or 0.1 or 1e-07.
	powerOfTen = regexp.MustCompile(`^10(?:(?:\*\*|\^)[({]?([-+]?\d+)[)}]?|([-+]\d+))[ .*]*`)
	factor     = regexp.MustCompile(`^(\d*\.?\d+(?:e[-+]?\d+)?)[ .*]*`)
	// Rates, areas, lengths and the like: a column in such a unit is no position.
	notAnAngle = regexp.MustCompile(`(?i)/|\*\*|\^|(deg|rad|arcsec|arcmin|mas)-?\d$|\b(yr|pix|pixels?|mag|log|dex|k?m|[km]?pc|au|[mun]?jy)\b`)
)

// parseMeasure reads a unit of angle. Anything else gives the zero measure.
func parseMeasure(text string) measure {
	text = strings.ToLower(strings.Trim(text, ` "'()[]{}`))
	text = strings.TrimPrefix(text, "decimal ")
	if match := sexagesimalUnit.FindStringSubmatch(text); match != nil {
		if match[1] != "" {
			return measure{unit: Hour}
		}
		return measure{unit: Degree}
	}
	scale, name := cutFactor(text)
	m, known := measures[name]
	if !known || scale == 1 {
		return m
	}
	m.divisor = cmp.Or(m.divisor, 1) / scale
	if whole := math.Round(m.divisor); math.Abs(m.divisor-whole) < 1e-14*whole {
		m.divisor = whole // 1/1e-7 is not quite 1e7
	}
	if !isDivisor(m.divisor) {
		return measure{}
	}
	if m.divisor == 1 {
		m.divisor = 0
	}
	return m
}

func cutFactor(text string) (scale float64, rest string) {
	number, length := "1", 0
	if match := powerOfTen.FindStringSubmatch(text); match != nil {
		number, length = "1e"+match[1]+match[2], len(match[0])
	} else if match := factor.FindStringSubmatch(text); match != nil {
		number, length = match[1], len(match[0])
	}
	scale, _ = strconv.ParseFloat(number, 64) // an overflow gives no usable divisor
	return scale, text[length:]
}

// isOtherQuantity reports whether a declared unit is known not to be an angle.
func isOtherQuantity(unit string) bool {
	return parseMeasure(unit).unit == Unstated && notAnAngle.MatchString(unit) && !strings.EqualFold(unit, "n/a")
}

// UnitFactor returns what a number in one unit of angle must be multiplied by
// to be in another. It reports false unless both are units of angle.
func UnitFactor(from, to string) (float64, bool) {
	a, b := parseMeasure(from), parseMeasure(to)
	return a.degrees() / b.degrees(), a.unit != Unstated && b.unit != Unstated
}
