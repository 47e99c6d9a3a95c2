package coords

import (
	"bytes"
	"cmp"
	"fmt"
	"math"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

// InRange reports whether two angles in degrees are a position.
func InRange(ra, dec float64) bool { return ra >= -180 && ra <= 360 && dec >= -90 && dec <= 90 }

// Read returns the ICRS position of the current row, or the reason that it has none.
func (c *Columns) Read(row column.Fields) (sky.Position, error) {
	if text, isText := row.(interface{ Text(int) []byte }); isText && c.InDegrees() {
		ra, raOK := column.ParseFloat(text.Text(c.RA))
		dec, decOK := column.ParseFloat(text.Text(c.Dec))
		if raOK && decOK && InRange(ra, dec) {
			return sky.At(ra, dec), nil
		}
	}
	p, err := c.readInFrame(row)
	if err != nil || c.Frame == "" {
		return p, err
	}
	return c.Frame.ToICRS(p, c.Epoch), nil
}

// axis is what tells the two angles of a position apart when they are read.
type axis struct {
	name     string
	min, max float64
	// takesHours means that a sexagesimal value is in hours unless it says otherwise.
	takesHours bool
}

var (
	raAxis        = axis{"RA", -180, 360, true}
	decAxis       = axis{"Dec", -90, 90, false}
	longitudeAxis = axis{"longitude", -180, 360, false}
	latitudeAxis  = axis{"latitude", -90, 90, false}
)

// readInFrame returns the position in the table's own frame.
func (c *Columns) readInFrame(row column.Fields) (sky.Position, error) {
	lonAxis, latAxis := &raAxis, &decAxis
	if !c.isEquatorial() {
		lonAxis, latAxis = &longitudeAxis, &latitudeAxis
	}
	lonValue, latValue := row.Value(c.RA), row.Value(c.Dec)
	if c.RA == c.Dec {
		lonValue.Bytes, latValue.Bytes = splitPair(lonValue.Bytes)
	}
	lon, err := lonAxis.read(row, &lonValue, c.ra())
	if err != nil {
		return sky.Position{}, err
	}
	lat, err := latAxis.read(row, &latValue, c.dec())
	if err != nil {
		return sky.Position{}, err
	}
	return sky.At(lon, lat), nil
}

// read returns an angle in degrees, given the value of its main column.
func (x *axis) read(row column.Fields, value *column.Value, a angle) (float64, error) {
	degrees, ok := x.degrees(value, a.measure)
	if ok && len(a.parts) > 0 {
		var err error
		degrees, err = x.addParts(row, degrees, a)
		if err != nil {
			return 0, err
		}
	}
	if ok && degrees >= x.min && degrees <= x.max {
		return degrees, nil
	}
	text := value.AppendText(nil)
	switch {
	case len(text) == 0:
		return 0, fmt.Errorf("%s is empty or null", x.name)
	case !ok:
		return 0, fmt.Errorf("%s %.60q is not a number or an angle", x.name, text)
	case math.IsNaN(degrees):
		return 0, fmt.Errorf("%s is NaN", x.name)
	}
	return 0, fmt.Errorf("%s %.60s is out of range (%g to %g degrees)", x.name, text, x.min, x.max)
}

// degrees converts one field. The sign of a zero is kept.
func (x *axis) degrees(value *column.Value, m measure) (float64, bool) {
	number, ok := value.Number()
	if !ok && value.Kind == column.Text {
		var spelled spelledAngle
		spelled, ok = parseSpelled(value.Bytes)
		if spelled.unit != Unstated {
			m = measure{unit: spelled.unit}
		} else if spelled.parts > 1 && m.unit != Degree && x.takesHours {
			m.unit = Hour
		}
		number = spelled.value
		ok = ok && (x.takesHours || m.unit != Hour) && (spelled.parts == 1 || m.unit != Radian && m.divisor == 0)
	}
	if m.divisor != 0 {
		number /= m.divisor
	}
	switch m.unit {
	case Hour:
		return number * 15, ok
	case Radian:
		return x.roundToLimit(number * sky.Radian), ok
	default:
		return number, ok
	}
}

// roundToLimit takes back a rounded π/2 or 2π, which lands just past the limit.
func (x *axis) roundToLimit(degrees float64) float64 {
	limited := max(x.min, min(degrees, x.max))
	if math.Abs(degrees-limited) < 3e-5 {
		return limited
	}
	return degrees
}

// addParts completes an angle whose whole hours or degrees are given, in degrees.
// A minus sign may be in the sign column, on the whole (even "-0"), or on the
// first part that is not zero.
func (x *axis) addParts(row column.Fields, whole float64, a angle) (float64, error) {
	negative, size, perUnit := math.Signbit(whole), math.Abs(whole), a.degrees()
	signColumn := 0
	for _, part := range a.parts {
		value := row.Value(part.Index)
		if part.Role == Sign {
			var ok bool
			signColumn, ok = signOf(value)
			if !ok {
				return 0, fmt.Errorf("the sign of %s is %.60q, not + or -", x.name, value.AppendText(nil))
			}
			continue
		}
		number, ok := partNumber(value)
		limit := part.Divisor // the number that makes one of the part before
		if part.Role == Seconds {
			limit /= 60
		}
		switch {
		case part.Role == Seconds && (isMissing(value) || column.IsPlaceholder(value.Bytes)):
			continue
		case isMissing(value):
			return 0, fmt.Errorf("the %s of %s are empty or null", part.Role, x.name)
		case !ok || math.Abs(number) > limit || number < 0 && size != 0 && !negative:
			return 0, fmt.Errorf("the %s of %s are %.60q, not a number from 0 to %g", part.Role, x.name, value.AppendText(nil), limit)
		case number != 0 && part.Role == Minutes && math.Mod(whole, perUnit) != 0:
			return 0, fmt.Errorf("%s has minutes, but the part before them is not a whole number", x.name)
		}
		negative = negative || math.Signbit(number) && size == 0
		size += math.Abs(number) / part.Divisor * perUnit
	}
	if negative && signColumn > 0 {
		return 0, fmt.Errorf("%s is negative, but its sign column says +", x.name)
	}
	if negative || signColumn < 0 {
		return -size, nil
	}
	return size, nil
}

// partNumber reads a number that may have a decimal comma.
func partNumber(value column.Value) (float64, bool) {
	number, ok := value.Number()
	if ok || value.Kind != column.Text {
		return number, ok
	}
	spelled, ok := parseSpelled(value.Bytes)
	return spelled.value, ok && spelled.parts == 1 && spelled.unit == Unstated
}

func isMissing(value column.Value) bool {
	if value.Kind == column.Null || value.Kind == column.Text && len(bytes.TrimSpace(value.Bytes)) == 0 {
		return true
	}
	number, ok := value.Number()
	return ok && math.IsNaN(number)
}

// signOf reads a column of signs as -1 or 1, or 0 if it is blank.
func signOf(value column.Value) (sign int, ok bool) {
	if isMissing(value) {
		return 0, true
	}
	switch string(bytes.TrimSpace(value.Bytes)) {
	case "+", "N":
		return 1, true
	case "-", column.UnicodeMinus, "–", "S":
		return -1, true
	}
	number, ok := value.Number()
	return cmp.Compare(number, 0), ok && math.Abs(number) == 1 && value.Kind != column.Truth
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
