package coords

import (
	"fmt"
	"math"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/sky"
)

// Guard watches a unit that only a column's name suggests: VizieR, for one,
// serves degrees under the name RArad. A row that is a position in degrees, but
// not in that unit, shows that the other rows may be misplaced too.
type Guard struct {
	name           string
	named, degrees Columns
}

// NewGuard returns the guard of a position, or nil if its unit is degrees or is stated.
func NewGuard(columns []column.Column, choice Choice, position Columns) *Guard {
	if choice.Unit != Unstated {
		return nil
	}
	g := &Guard{named: position, degrees: position}
	isDeclared := func(index int) bool { return parseMeasure(columns[index].Unit).unit != Unstated }
	if !position.dec().isDegrees() && !isDeclared(position.Dec) && !isDeclared(position.RA) {
		g.name, g.degrees.DecUnit, g.degrees.DecDivisor = columns[position.Dec].Name, Degree, 0
	}
	if !position.ra().isDegrees() && !isDeclared(position.RA) {
		g.name, g.degrees.RAUnit, g.degrees.RADivisor = columns[position.RA].Name, Degree, 0
	}
	if g.degrees.Equal(position) {
		return nil
	}
	return g
}

// Check is for a row whose position could not be read. It returns an error if
// the run must stop, and nil if the row is just a bad one. A nil Guard passes all.
func (g *Guard) Check(row column.Fields) error {
	if g == nil || !g.contradicts(row) {
		return nil
	}
	return g.refusal(g.spell(row))
}

// contradicts leaves out sexagesimal values, whose spelling says more than a name.
func (g *Guard) contradicts(row column.Fields) bool {
	_, isNumber := partNumber(row.Value(g.named.RA))
	return isNumber && !g.named.reads(row) && g.degrees.reads(row)
}

func (g *Guard) spell(row column.Fields) string {
	return fmt.Sprintf("%.30s, %.30s", row.Value(g.named.RA).AppendText(nil), row.Value(g.named.Dec).AppendText(nil))
}

func (g *Guard) unit() Unit {
	ra, dec := g.named.ra().measure, g.named.dec().measure
	if ra.isDegrees() {
		return Unit("deg," + dec.String())
	}
	return Unit(ra.String())
}

func (g *Guard) refusal(example string) error {
	return fault.Permanentf("the name %q suggests the unit %s, but the position %s fits only degrees; "+
		"give --ra-unit deg if the columns hold degrees, or --ra-unit %s to reject such rows", g.name, g.unit(), example, g.unit())
}

// checkNamedUnit lets the values overrule a unit that rests on a name.
func (r *review) checkNamedUnit() error {
	g := NewGuard(r.columns, r.choice, r.Columns)
	if g == nil {
		return nil
	}
	needed, witness := r.Indexes(), r.witness()
	if witness != nil {
		needed = append(needed, witness.Indexes()...)
	}
	var fit, contrary, forDegrees int
	var example string
	distinct := map[string]bool{} // a value that stands for null repeats
	err := r.sample(needed, manyRows, func(row column.Fields) {
		if g.named.reads(row) {
			fit++
			forDegrees += g.vote(row, witness)
		} else if g.contradicts(row) {
			contrary++
			example = g.spell(row)
			distinct[example] = true
		}
	})
	switch {
	case err != nil:
		return err
	case contrary > 0 && len(distinct) >= fit, len(distinct) > 2 && 20*len(distinct) > fit, 2*forDegrees > fit:
		r.Columns = g.degrees
		r.warn("the name %q suggests the unit %s, but the values are degrees, and were read so (--ra-unit deg silences this)", g.name, g.unit())
	case contrary > 0:
		return g.refusal(example)
	case !r.sexagesimal && !r.ra().has(Minutes) && !strings.ContainsAny(g.name, "([") && -2*forDegrees <= fit:
		r.warn("positions were read in the unit %s only because of the name %q; "+
			"if they are degrees, run again with --ra-unit deg (--ra-unit %s silences this)", g.unit(), g.name, g.unit())
	}
	return nil
}

// witness returns another pair of the table whose unit does not rest on a name, if there is one.
func (r *review) witness() *Columns {
	for _, p := range r.others {
		other, err := columnsOf(r.columns, p, Unstated, p.frame)
		if err == nil && (other.isSplit() || NewGuard(r.columns, Choice{}, other) == nil) {
			return &other
		}
	}
	return nil
}

// vote returns 1 if a row's other position agrees with reading this one as
// degrees, -1 if it agrees with the named unit, and otherwise 0.
func (g *Guard) vote(row column.Fields, witness *Columns) int {
	if witness == nil {
		return 0
	}
	want, err := witness.Read(row)
	if err != nil {
		return 0
	}
	missBy := func(c *Columns) float64 {
		p, err := c.Read(row)
		if err != nil {
			return math.Inf(1)
		}
		return sky.Distance(p, want)
	}
	const near = 0.1
	switch {
	case missBy(&g.named) < near:
		return -1
	case missBy(&g.degrees) < near:
		return 1
	}
	return 0
}
