package sky

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Margin is the border around a cell whose rows the cell also holds. At most
// one field is set.
type Margin struct {
	Degrees float64
	// Percent grows a cell on every side by this share of its width and height.
	Percent float64
}

// IsZero reports whether there is no margin.
func (m Margin) IsZero() bool { return m == Margin{} }

// Radius is the angular margin plus a little, so that rounding never drops a
// row that lies exactly on it.
func (m Margin) Radius() float64 { return m.Degrees + min(m.Degrees*1e-3, 1e-11) }

// Reach is the margin of one box, prepared for testing many positions.
type Reach struct {
	box      Box
	lon, lat float64
	angular  bool
}

// Around prepares the margin of box.
func (m Margin) Around(box Box) Reach {
	if m.Percent > 0 {
		return Reach{box, box.Width() * m.Percent / 100, box.Height() * m.Percent / 100, false}
	}
	radius := m.Radius()
	return Reach{box, LonReach(max(-box.LatMin, box.LatMax), radius), radius, true}
}

// LonReach is the part of a Reach that takes time to work out.
func (r *Reach) LonReach() float64 { return r.lon }

// AroundAgain is Around, given the LonReach that it found. Keeping only that takes a seventh of the memory.
func (m Margin) AroundAgain(box Box, lonReach float64) Reach {
	if m.Percent > 0 {
		return m.Around(box)
	}
	return Reach{box, lonReach, m.Radius(), true}
}

// MayHold is a cheap test that is true wherever Holds is.
func (r *Reach) MayHold(p Position) bool {
	return r.box.LatGap(p.Lat) <= r.lat && r.box.LonGap(p.Lon) <= r.lon
}

// Holds reports whether p lies in the box or its margin.
func (r *Reach) Holds(p Position) bool {
	return r.MayHold(p) && (!r.angular || r.box.Distance(p) <= r.lat)
}

// Bounds is a box around everything that Holds accepts.
func (r *Reach) Bounds() Box {
	const rounding = 1e-9
	return r.box.Grow(r.lon+rounding, r.lat+rounding)
}

// ParseMargin reads "0", an angle such as "1arcmin", or a share such as "5%".
func ParseMargin(text string) (Margin, error) {
	share, isPercent := strings.CutSuffix(strings.TrimSpace(text), "%")
	if !isPercent {
		degrees, err := ParseAngle(text)
		return Margin{Degrees: degrees}, err
	}
	percent, err := strconv.ParseFloat(strings.TrimSpace(share), 64)
	if err != nil || !(percent >= 0 && percent <= 100) {
		return Margin{}, fmt.Errorf("%q is not a share from 0%% to 100%%", text)
	}
	return Margin{Percent: percent}, nil
}

var perDegree = map[string]float64{
	"deg": 1, "degree": 1, "degrees": 1, "d": 1, "°": 1,
	"arcmin": 60, "'": 60, "arcsec": 3600, `"`: 3600, "mas": 3600e3, "rad": 1 / Radian,
}

// ParseAngle reads an angle from 0 to 180 degrees with its unit, such as
// "5arcsec". Only zero may go without a unit.
func ParseAngle(text string) (float64, error) {
	lower := strings.ToLower(strings.TrimSpace(text))
	end := strings.LastIndexAny(lower, "0123456789.") + 1
	value, err := strconv.ParseFloat(lower[:end], 64)
	unit := strings.TrimSpace(lower[end:])
	if err == nil && value == 0 && unit == "" {
		return 0, nil
	}
	divisor, known := perDegree[unit]
	if err != nil || !known {
		return 0, fmt.Errorf("%q is not an angle with a unit, such as 0.1deg, 1arcmin or 5arcsec", text)
	}
	if degrees := value / divisor; degrees >= 0 && degrees <= 180 {
		return math.Abs(degrees), nil
	}
	return 0, fmt.Errorf("%q is not from 0 to 180 degrees", text)
}

func (m Margin) String() string {
	if m.Percent > 0 {
		return fmt.Sprintf("%g%%", m.Percent)
	}
	for _, unit := range []string{"deg", "arcmin", "arcsec"} {
		if value := m.Degrees * perDegree[unit]; math.Round(value)/perDegree[unit] == m.Degrees {
			return fmt.Sprintf("%g%s", math.Round(value), unit)
		}
	}
	return fmt.Sprintf("%gdeg", m.Degrees)
}

// MarshalText spells the margin as the --margin flag does.
func (m Margin) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler with ParseMargin.
func (m *Margin) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMargin(string(text))
	return err
}
