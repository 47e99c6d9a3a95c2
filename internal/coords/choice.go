package coords

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/shell"
	"skyshard/internal/sky"
)

// Choice is what the user said about positions. Any field may be empty.
type Choice struct {
	// RA and Dec name a column, or the parts of an angle with commas between.
	// A last comma says that there are no further parts.
	RA  string `json:"ra,omitempty"`
	Dec string `json:"dec,omitempty"`
	// Unit is any text that ParseUnit accepts, and InputFrame any that ParseFrame does.
	Unit       Unit   `json:"ra_unit,omitempty"`
	InputFrame string `json:"input_frame,omitempty"`
}

// isClosed reports whether the user has said that an angle has no further parts.
func (c Choice) isClosed() bool { return strings.HasSuffix(c.RA, ",") || strings.HasSuffix(c.Dec, ",") }

// ParseUnit checks the value of --ra-unit: a unit of angle, or one for each
// angle with a comma between.
func ParseUnit(text string) (Unit, error) {
	_, _, err := unitsOfFlag(Unit(text))
	return Unit(text), err
}

func unitsOfFlag(flag Unit) (ra, dec measure, err error) {
	first, second, both := strings.Cut(string(flag), ",")
	ra, dec = parseMeasure(first), parseMeasure(second)
	if !both {
		dec = ra.forDec()
	}
	if ra.unit == Unstated || dec.unit == Unstated || dec.unit == Hour {
		return ra, dec, errors.New("it must be deg, hour, rad, arcmin, arcsec or mas, or a unit for RA and one for Dec, as in rad,deg")
	}
	return ra, dec, nil
}

// forDec is the unit that a declination is taken to have beside an RA in m.
func (m measure) forDec() measure {
	if m.unit == Hour {
		return measure{unit: Degree}
	}
	return m
}

// ParseFrame checks the value of --input-frame.
func ParseFrame(text string) (string, error) {
	_, err := frameOfFlag(text)
	return strings.ToLower(text), err
}

func frameOfFlag(flag string) (frame, error) {
	name, epoch, hasEpoch := strings.Cut(strings.ToLower(flag), "@")
	known := map[string]sky.Frame{
		"icrs": sky.ICRS, "fk5": sky.ICRS, "j2000": sky.ICRS, "fk4": sky.FK4, "b1950": sky.FK4, "galactic": sky.Galactic, "ecliptic": sky.Ecliptic,
	}[name]
	_, isEpoch := parseYear(epoch)
	if known == "" || hasEpoch && (known != sky.FK4 || !isEpoch) {
		return frame{}, errors.New("it must be icrs, fk5 (J2000), fk4 (B1950), fk4@EPOCH, galactic or ecliptic (J2000)")
	}
	return frame{known: known, epoch: epochOf(epoch)}, nil
}

// Choice returns what a user would say to get c from a table with these
// columns, whatever they declare.
func (c *Columns) Choice(columns []column.Column) Choice {
	choice := Choice{RA: c.ra().reference(columns), Dec: c.dec().reference(columns), InputFrame: string(cmp.Or(c.Frame, sky.ICRS))}
	if c.Epoch != 0 {
		choice.InputFrame += fmt.Sprintf("@%g", c.Epoch)
	}
	if c.RAUnit == Unstated && c.dec().isDegrees() {
		return choice
	}
	ra, dec := c.ra().measure, c.dec().measure
	ra.unit, dec.unit = cmp.Or(ra.unit, Degree), cmp.Or(dec.unit, Degree)
	choice.Unit = Unit(ra.String())
	if dec != ra.forDec() {
		choice.Unit += Unit("," + dec.String())
	}
	return choice
}

// reference spells the angle as the value of --ra or --dec.
func (a angle) reference(columns []column.Column) string {
	var names []string
	for _, index := range a.indexes() {
		name := columns[index].Name
		found, err := column.Find(columns, name)
		if err != nil || found != index || name == "" || name == column.Placeholder(index) || strings.Contains(name, ",") {
			name = strconv.Itoa(index + 1)
		}
		names = append(names, name)
	}
	if a.has(Sign) && len(names) < 4 {
		names = append(names, make([]string, 4-len(names))...) // only the first of four is sure to be the sign
	}
	return strings.Join(names, ",")
}

// Flags spells the choice for a command line.
func (c Choice) Flags() string {
	var args []string
	for _, flag := range [][2]string{{"--ra", c.RA}, {"--dec", c.Dec}, {"--ra-unit", string(c.Unit)}, {"--input-frame", c.InputFrame}} {
		if flag[1] != "" {
			args = append(args, flag[:]...)
		}
	}
	return strings.TrimSpace(strings.TrimPrefix(shell.Starter(args...), shell.Starter()))
}

// IsFoundIn reports whether Detect would read c's positions from a table with
// these columns. Sexagesimal says whether right ascensions are spelled in parts.
func (c *Columns) IsFoundIn(columns []column.Column, choice Choice, sexagesimal bool) bool {
	// The values that showed an angle to be whole will show it again.
	var wholes []int
	for _, a := range []angle{c.ra(), c.dec()} {
		if !a.has(Minutes) {
			wholes = append(wholes, a.index)
		}
	}
	found, err := detect(columns, choice, wholes)
	if err != nil {
		return false
	}
	want := *c
	if sexagesimal && c.isEquatorial() {
		want.RAUnit, found.RAUnit = cmp.Or(want.RAUnit, Hour), cmp.Or(found.RAUnit, Hour)
	}
	return want.Equal(found.Columns)
}

// Declare returns columns whose units, frame and UCDs say what c says, for a
// file that can store them.
func (c *Columns) Declare(columns []column.Column) []column.Column {
	columns = slices.Clone(columns)
	for i := range columns {
		if said := parseUCD(columns[i].UCD); said.isPosition && said.main {
			columns[i].UCD = ucdOf(said.system, said.isLon)
		}
	}
	frame := c.declaredFrame()
	for i, a := range []angle{c.ra(), c.dec()} {
		for _, index := range a.indexes() {
			columns[index].Frame = frame
		}
		if c.RA == c.Dec {
			break
		}
		declared := &columns[a.index]
		declared.UCD = ucdOf(systemOf(c.Frame), i == 0) + ";meta.main"
		if a.unit != Unstated && parseMeasure(declared.Unit) != a.measure {
			declared.Unit = a.astropySpelling()
		}
	}
	return columns
}

func (c *Columns) declaredFrame() *column.Frame {
	switch {
	case c.Frame == "":
		return &column.Frame{System: "ICRS"}
	case c.Frame == sky.FK4 && c.Epoch != 0:
		return &column.Frame{System: "FK4", Equinox: "B1950", Epoch: fmt.Sprintf("J%g", c.Epoch)}
	case c.Frame == sky.FK4:
		return &column.Frame{System: "FK4", Equinox: "B1950"}
	}
	return &column.Frame{System: string(c.Frame)}
}

// astropySpelling differs from String in hours, which astropy takes for a time.
func (m measure) astropySpelling() string {
	if m.unit == Hour {
		return m.String() + "angle"
	}
	return m.String()
}
