package merge

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/sky"
)

// Position is a table's position columns, to which those of other tables are compared.
type Position struct {
	columns []column.Column
	// choice leads Detect to these columns, whatever they declare.
	choice coords.Choice
	// declared is what the columns themselves say, with the user's choice.
	declared coords.Columns
}

// NewPosition returns the position that was found in some columns with the user's choice.
func NewPosition(columns []column.Column, found coords.Columns, choice coords.Choice) *Position {
	p := &Position{columns: columns, choice: choice, declared: found}
	if p.isPair() {
		p.choice.RA, p.choice.Dec = fmt.Sprintf("$%d", found.RA+1), fmt.Sprintf("$%d", found.Dec+1)
	}
	return p
}

func (p *Position) isPair() bool { return len(p.declared.Indexes()) == 2 }

func isEquatorial(c coords.Columns) bool { return c.Frame == "" || c.Frame == sky.FK4 }

// redeclare returns the position's table with the declarations that another
// table has for the position columns, or nil if they are the same.
func (p *Position) redeclare(other []column.Column) (redeclared []column.Column, err error) {
	sources := sourcesOf(p.columns, other)
	for _, index := range p.declared.Indexes() {
		c := p.columns[index]
		if sources[index] < 0 {
			return nil, lacksPosition(other, c.Name)
		}
		own := &other[sources[index]]
		c.Unit, c.Frame, c.Description, c.UCD = own.Unit, own.Frame, own.Description, own.UCD
		if reflect.DeepEqual(c, p.columns[index]) {
			continue
		}
		if redeclared == nil {
			redeclared = slices.Clone(p.columns)
		}
		redeclared[index] = c
	}
	return redeclared, nil
}

func lacksPosition(columns []column.Column, name string) error {
	advice := "choose columns that all have with --ra and --dec, or run the files apart"
	twin := slices.IndexFunc(columns, func(c column.Column) bool { return strings.EqualFold(c.Name, name) })
	if twin >= 0 {
		advice = fmt.Sprintf("it has %q, but files are matched by exact names, so run them apart", columns[twin].Name)
	}
	return fault.Permanentf("it has no column %q, which holds the position in other files; %s", name, advice)
}

// In returns the position as another table declares it, with this one's indexes.
func (p *Position) In(other []column.Column) (coords.Columns, error) {
	redeclared, err := p.redeclare(other)
	if redeclared == nil {
		return p.declared, err
	}
	return coords.Detect(redeclared, p.choice)
}

// Difference says how another table declares the position differently, or
// nothing. sexagesimal means that RA is in hours even if no unit says so.
func (p *Position) Difference(other []column.Column, sexagesimal bool) (string, error) {
	redeclared, err := p.redeclare(other)
	if redeclared == nil {
		return "", err
	}
	var both [2]coords.Columns
	for i, columns := range [][]column.Column{p.columns, redeclared} {
		both[i], err = coords.Detect(columns, p.choice)
		if err != nil {
			return "", err
		}
		if sexagesimal && both[i].RAUnit == coords.Unstated {
			both[i].RAUnit = coords.Hour
		}
	}
	if both[0].Equal(both[1]) {
		return "", nil
	}
	return fmt.Sprintf("in the first, %s; in the second, %s", both[0].Describe(p.columns), both[1].Describe(redeclared)), nil
}

// Conversion says that two columns are rewritten as degrees, because the tables
// of a run give their positions differently. It is stored in checkpoints.
type Conversion struct {
	RA, Dec int
	// ToICRS means that the frames differ too.
	ToICRS bool
}

// describe returns a position column as it is once converted.
func (c *Conversion) describe(stored column.Column) column.Column {
	converted := withTypeOf(stored, &column.Column{Type: column.Float64})
	converted.Unit, converted.Hints = "deg", column.Hints{}
	if c.ToICRS {
		// The description may well name the old frame.
		converted.Frame, converted.Description = &column.Frame{System: "ICRS"}, ""
	}
	return converted
}

// positionConverter rewrites the position of one table's rows.
type positionConverter struct {
	row *typed.Row
	// own is the position in the table's own columns.
	own coords.Columns
}

// convert returns the fields of a row's two angles, in degrees.
func (p *positionConverter) convert(row []byte, angles *[2][]byte) error {
	if err := p.row.Load(row); err != nil {
		return err
	}
	var degrees [2]float64
	degrees[0], degrees[1] = p.own.Degrees()
	position, err := p.own.Read(p.row)
	for i, index := range [2]int{p.own.RA, p.own.Dec} {
		// Degrees stay as they are, and what is no position is scaled, to be rejected by its value.
		angle, isNumber := p.row.Value(index).Number()
		angle *= degrees[i]
		if err == nil && (!isNumber || !p.own.InDegrees()) {
			angle, isNumber = [2]float64{position.Lon, position.Lat}[i], true
		}
		angles[i] = typed.AppendNull(angles[i][:0])
		if isNumber {
			angles[i] = typed.Append64(angles[i][:0], math.Float64bits(angle))
		}
	}
	return nil
}
