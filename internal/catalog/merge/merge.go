// Package merge makes one table out of the typed tables of a run.
//
// A Merger takes in each table's columns, in the order of the files, and keeps
// only the merged list. Columns are matched by name and widened without loss.
// A column that cannot be merged is marked Unreadable, which fails only a run
// that uses it. Later, a Conformer rewrites the rows of one table to fit.
package merge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
)

// Table is one table of a run.
type Table struct {
	// Where names the table to the user.
	Where   string
	Columns []column.Column
	// AllNull is nil, or marks the columns that are known to have no values.
	AllNull []bool
}

func (t *Table) isAllNull(index int) bool {
	return t.AllNull != nil && t.AllNull[index] || t.Columns[index].Meaning == "null" && !t.Columns[index].Nested
}

// Result is the description to which every table is held.
type Result struct {
	// PositionError says why a job that needs positions cannot have them, and names the table.
	PositionError error

	Columns []column.Column
	// Conversion is nil if all the tables give their positions alike.
	Conversion      *Conversion
	Notes, Warnings []string
}

// Merger merges the descriptions of tables.
type Merger struct {
	choice  coords.Choice
	columns []mergedColumn
	indexes map[key]int
	// first names the first table, and position is that table's, or nil if it has none.
	first      string
	position   *Position
	conversion *Conversion
	// converted names a table that needs the conversion, and unitless one that may be misread by it.
	converted, unitless string
	// positionError becomes the Result's.
	positionError error
}

// mergedColumn is a column, with the tables to name in messages about it.
type mergedColumn struct {
	column.Column
	allNull                     bool
	typeFrom, unitFrom          string
	absentFrom, unitAbsentFrom  string
	typeConflict, unitsConflict string
}

// key tells apart columns that share a name, by their order.
type key struct {
	name       string
	occurrence int
}

func keysOf(columns []column.Column) []key {
	keys, seen := make([]key, len(columns)), make(map[string]int, len(columns))
	for i := range columns {
		name := columns[i].Name
		keys[i] = key{name, seen[name]}
		seen[name]++
	}
	return keys
}

// NewMerger returns a Merger for a run with this choice of position columns.
func NewMerger(choice coords.Choice) *Merger {
	return &Merger{choice: choice, indexes: map[key]int{}}
}

// Add takes in the next table.
func (m *Merger) Add(table Table) error {
	isFirst := m.first == ""
	if isFirst {
		m.first = table.Where
		// A table with no position is no fault here: the job may need none.
		if found, err := coords.Detect(table.Columns, m.choice); err == nil {
			m.position = NewPosition(table.Columns, found, m.choice)
		}
	}
	present := make([]bool, len(m.columns))
	for i, k := range keysOf(table.Columns) {
		index, known := m.indexes[k]
		if known {
			present[index] = true
			m.columns[index].add(&table, i)
			continue
		}
		added := mergedColumn{Column: table.Columns[i], allNull: table.isAllNull(i), typeFrom: table.Where, unitFrom: table.Where}
		if !isFirst {
			added.markAbsent(m.first)
		}
		m.indexes[k] = len(m.columns)
		m.columns = append(m.columns, added)
	}
	for index, isPresent := range present {
		if !isPresent {
			m.columns[index].markAbsent(table.Where)
		}
	}
	if len(m.columns) > column.MaxCount {
		return fault.Permanentf("with this file the run has %d different columns; the limit is %d", len(m.columns), column.MaxCount)
	}
	m.comparePosition(&table)
	return nil
}

func (c *mergedColumn) markAbsent(where string) {
	c.absentFrom, c.Hints = cmp.Or(c.absentFrom, where), c.Hints.Merge(column.Hints{})
}

func (c *mergedColumn) add(table *Table, index int) {
	other := &table.Columns[index]
	c.Hints, c.Unreadable = c.Hints.Merge(other.Hints), cmp.Or(c.Unreadable, other.Unreadable)
	c.addUnit(other.Unit, table.Where)
	switch {
	case table.isAllNull(index) && c.Meaning != "null":
	case c.allNull:
		c.Column, c.allNull, c.typeFrom = withTypeOf(c.Column, other), table.isAllNull(index), table.Where
	default:
		wider, ok := widen(&c.Column, other)
		if !ok {
			c.typeConflict = cmp.Or(c.typeConflict, typeConflict(&c.Column, c.typeFrom, other, table.Where))
		} else if !sameType(&wider, &c.Column) {
			c.Column, c.typeFrom = wider, table.Where
		}
	}
}

func (c *mergedColumn) addUnit(unit, where string) {
	switch {
	case sameUnit(c.Unit, unit):
	case unit == "":
		c.unitAbsentFrom = cmp.Or(c.unitAbsentFrom, where)
	case c.Unit == "":
		c.Unit, c.unitAbsentFrom, c.unitFrom = unit, c.unitFrom, where
	default:
		c.unitsConflict = cmp.Or(c.unitsConflict, unitConflict(&c.Column, c.unitFrom, unit, where))
	}
}

// sameUnit also allows for the many spellings of angles.
func sameUnit(a, b string) bool {
	if column.SameUnit(a, b) {
		return true
	}
	factor, areAngles := coords.UnitFactor(a, b)
	return areAngles && factor == 1
}

const (
	apartAdvice    = "run the files apart"
	leaveOutAdvice = "leave it out with --columns, or " + apartAdvice
)

func typeConflict(a *column.Column, aWhere string, b *column.Column, bWhere string) string {
	aType, bType := typeName(a), typeName(b)
	if aType == bType {
		bType = "another kind of " + bType
	}
	return fmt.Sprintf("column %q is %s in %s but %s in %s, and no type holds both without loss; %s", a.Name, aType, aWhere, bType, bWhere, leaveOutAdvice)
}

func unitConflict(a *column.Column, aWhere, bUnit, bWhere string) string {
	return fmt.Sprintf("column %q is in %s in %s but in %s in %s; %s", a.Name, a.Unit, aWhere, bUnit, bWhere, leaveOutAdvice)
}

// comparePosition plans a conversion if a table's position is in another unit or
// frame than the first's. Frames that cannot be mixed are left for a Conformer to refuse.
func (m *Merger) comparePosition(table *Table) {
	if m.position == nil || !m.position.isPair() {
		return
	}
	own, err := m.position.In(table.Columns)
	if err != nil {
		m.positionError = cmp.Or(m.positionError, fmt.Errorf("%s: %w", table.Where, err))
		return
	}
	if own.Equal(m.position.declared) {
		return
	}
	// A unit that only a name suggests is too doubtful to rewrite values by.
	redeclared, _ := m.position.redeclare(table.Columns)
	if coords.NewGuard(m.position.columns, m.choice, m.position.declared) != nil || coords.NewGuard(redeclared, m.choice, own) != nil {
		m.positionError = fault.Permanentf("%s: it and %s differ in the unit or frame of %s, and in one of them only a name suggests the unit; "+
			"if all the files have one unit, state it, as in --ra-unit deg", m.first, table.Where, own.Names(redeclared))
		return
	}
	if m.conversion == nil {
		m.conversion, m.converted = &Conversion{RA: own.RA, Dec: own.Dec}, table.Where
	}
	if !own.SameFrame(m.position.declared) && isEquatorial(own) && isEquatorial(m.position.declared) {
		m.conversion.ToICRS = true
	}
	firstDegrees, _ := m.position.declared.Degrees()
	ownDegrees, _ := own.Degrees()
	switch {
	case firstDegrees == ownDegrees:
	case isBareNumber(&m.position.columns[own.RA]):
		m.unitless = m.first
	case isBareNumber(&table.Columns[sourcesOf(m.position.columns, table.Columns)[own.RA]]):
		m.unitless = cmp.Or(m.unitless, table.Where)
	}
}

// isBareNumber reports whether nothing tells a column's unit. Sexagesimal text tells its own.
func isBareNumber(c *column.Column) bool { return c.Unit == "" && c.Type != column.String }

// Result returns the merged description.
func (m *Merger) Result() Result {
	result := Result{Conversion: m.conversion, PositionError: m.positionError}
	var absent, unitless []string
	for index, c := range m.columns {
		if m.position != nil && slices.Contains(m.position.declared.Indexes(), index) {
			// Whether these units agree is a matter of the position as a whole.
			c.Unit, c.unitsConflict, c.unitAbsentFrom = m.position.columns[index].Unit, "", ""
			c.typeConflict = strings.Replace(c.typeConflict, leaveOutAdvice, apartAdvice, 1) // no run can leave a position out
			if m.conversion != nil {
				c.Column, c.typeConflict = m.conversion.describe(c.Column), ""
			}
		}
		c.Hints.Duration = c.Hints.Duration && c.Type == column.Int64 // floats keep only the unit
		c.Unreadable = cmp.Or(c.Unreadable, c.typeConflict, c.unitsConflict)
		if c.absentFrom != "" {
			absent = append(absent, fmt.Sprintf("%q (not in %s)", c.Name, c.absentFrom))
		}
		if c.unitAbsentFrom != "" {
			unitless = append(unitless, fmt.Sprintf("%q (%s, but none in %s)", c.Name, c.Unit, c.unitAbsentFrom))
		}
		result.Columns = append(result.Columns, c.Column)
	}
	if absent != nil {
		result.Warnings = append(result.Warnings, "some files lack a column, which is null in their rows: "+column.Some(absent))
	}
	if unitless != nil {
		result.Warnings = append(result.Warnings, "only some files state a column's unit, which is taken to hold for all: "+column.Some(unitless))
	}
	if m.unitless != "" {
		result.Warnings = append(result.Warnings, m.unitless+" states no unit for its positions, so they are read as degrees, though other files have another unit; "+
			"if all have one unit, state it with --ra-unit")
	}
	switch {
	case m.conversion == nil:
	case m.conversion.ToICRS:
		result.Warnings = append(result.Warnings, "the files give positions in different frames, so the two position columns are converted to ICRS degrees; no other column is converted")
	default:
		result.Notes = append(result.Notes, fmt.Sprintf("%s and %s give positions in different units, so all are converted to degrees.", m.first, m.converted))
	}
	return result
}
