package merge

import (
	"slices"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
)

// Target is the merged table, as a run uses it.
type Target struct {
	Columns    []column.Column
	Conversion *Conversion
	Choice     coords.Choice
	// Needed is nil, or marks the columns to read. The others come as nulls.
	Needed []bool
	// LeftOut is nil, or marks the columns that the run does not use. They are not read, so they cannot fail it.
	LeftOut []bool
	// IgnoresOthers allows a table to have columns that the target lacks.
	IgnoresOthers bool
}

// Conformer rewrites the rows of one table as rows of the target.
type Conformer struct {
	// Needed is nil, or marks the table's own columns that must be read.
	Needed []bool

	fields   []fieldPlan
	position *positionConverter
	// unchanged means that the rows fit as they are.
	unchanged bool
	own       [][]byte
	angles    [2][]byte
	row       []byte
}

// fieldPlan says how to make one field of the target.
type fieldPlan struct {
	// source indexes the table's own columns, or is -1 to give the constant.
	source   int
	constant []byte
	convert  converter
}

// sourcesOf gives, for each of columns, its index in own, or -1.
func sourcesOf(columns, own []column.Column) []int {
	indexes := make(map[key]int, len(own))
	for i, k := range keysOf(own) {
		indexes[k] = i
	}
	sources := make([]int, len(columns))
	for i, k := range keysOf(columns) {
		index, found := indexes[k]
		if !found {
			index = -1
		}
		sources[i] = index
	}
	return sources
}

// A table can only be unfit if it was not merged, and so came late in a file that is not seekable.
const unseenAdvice = "tables after the first of a large compressed file or VOTable must fit those before; " +
	"leave the column out with --columns, or read each table with --table"

// NewConformer plans how a table's rows become the target's, or says why they cannot.
func NewConformer(target Target, table Table) (*Conformer, error) {
	c := &Conformer{Needed: make([]bool, len(table.Columns)), own: make([][]byte, len(table.Columns))}
	sources := sourcesOf(target.Columns, table.Columns)
	for i, source := range sourcesOf(table.Columns, target.Columns) {
		if source < 0 && !target.IgnoresOthers {
			return nil, fault.Permanentf("column %q is in no earlier table; %s", table.Columns[i].Name, unseenAdvice)
		}
	}
	if target.Conversion != nil {
		if err := c.planPosition(target, table, sources); err != nil {
			return nil, err
		}
	}
	c.unchanged = c.position == nil && len(sources) == len(table.Columns)
	for i, source := range sources {
		plan, err := c.planField(&target, i, &table, source)
		if err != nil {
			return nil, err
		}
		c.fields = append(c.fields, plan)
		// A reader gives a plain null for a column that is not needed.
		c.unchanged = c.unchanged && source == i && plan.convert == nil && len(plan.constant) <= 1
	}
	if !slices.Contains(c.Needed, false) {
		c.Needed = nil
	}
	return c, nil
}

func (c *Conformer) planPosition(target Target, table Table, sources []int) error {
	ra, dec := target.Conversion.RA, target.Conversion.Dec
	position := NewPosition(target.Columns, coords.Columns{RA: ra, Dec: dec}, target.Choice)
	own, err := position.In(table.Columns)
	if err != nil {
		return err
	}
	merged, err := coords.Detect(target.Columns, position.choice)
	switch {
	case err != nil:
		return err
	case own.SameFrame(merged):
		own.Frame = "" // only the unit changes
	case !target.Conversion.ToICRS || !isEquatorial(own):
		return fault.Permanentf("its positions are in %s, but those of other files are in %s; run the files apart", own.FrameName(), merged.FrameName())
	}
	own.RA, own.Dec = sources[ra], sources[dec]
	c.position = &positionConverter{row: typed.NewRow(table.Columns), own: own}
	return nil
}

func (c *Conformer) planField(target *Target, index int, table *Table, source int) (fieldPlan, error) {
	wanted, skipped := &target.Columns[index], fieldPlan{source: -1, constant: typed.AppendNull(nil)}
	if c.position != nil && (index == target.Conversion.RA || index == target.Conversion.Dec) {
		angle := &c.angles[slices.Index([]int{target.Conversion.RA, target.Conversion.Dec}, index)]
		c.Needed[source] = true
		return fieldPlan{source: source, convert: func(to, _ []byte) ([]byte, error) { return append(to, *angle...), nil }}, nil
	}
	if wanted.Unreadable != "" || target.Needed != nil && !target.Needed[index] || target.LeftOut != nil && target.LeftOut[index] {
		return skipped, nil
	}
	if source < 0 || table.isAllNull(source) && !sameType(wanted, &table.Columns[source]) {
		null, err := parquet.NullField(*wanted)
		return fieldPlan{source: -1, constant: null}, err
	}
	own := &table.Columns[source]
	wider, fits := widen(wanted, own)
	switch {
	case fits && sameType(&wider, wanted) && own.Unreadable == "":
		c.Needed[source] = true
		return fieldPlan{source: source, convert: newConverter(own, wanted)}, nil
	case own.Unreadable != "":
		return skipped, fault.Permanentf("%s", own.Unreadable)
	}
	return skipped, fault.Permanentf("column %q is %s, but %s in earlier tables; %s", own.Name, typeName(own), typeName(wanted), unseenAdvice)
}

// UnitDifference names a column that the run uses and to which a table gives another unit than
// the target does, or nothing. The columns of the position are not compared.
func UnitDifference(target Target, own []column.Column, position []int) string {
	for i, source := range sourcesOf(target.Columns, own) {
		wanted := &target.Columns[i]
		if source < 0 || wanted.Unreadable != "" || target.LeftOut != nil && target.LeftOut[i] || slices.Contains(position, i) {
			continue
		}
		if unit := own[source].Unit; unit != "" && wanted.Unit != "" && !sameUnit(unit, wanted.Unit) {
			return unitConflict(wanted, "the first", unit, "the second")
		}
	}
	return ""
}

// Unchanged reports whether the table's rows fit the target as they are.
func (c *Conformer) Unchanged() bool { return c.unchanged }

// Source is where the values of one of the target's columns come from.
type Source struct {
	// Index is that of one of the table's own columns, or -1 for the Constant, which is nil for a null.
	Index    int
	Constant []byte
}

// Sources returns the source of each of the target's columns, or nil if any has to be converted.
func (c *Conformer) Sources() []Source {
	sources := make([]Source, len(c.fields))
	for i, plan := range c.fields {
		if plan.convert != nil {
			return nil
		}
		if sources[i].Index = plan.source; plan.source < 0 {
			sources[i].Constant, _ = typed.Cut(plan.constant)
		}
	}
	return sources
}

// Conform returns a row of the table as a row of the target, which lasts until the next call.
func (c *Conformer) Conform(row []byte) (_ []byte, err error) {
	if c.position != nil {
		if err := c.position.convert(row, &c.angles); err != nil {
			return nil, err
		}
	}
	for i := range c.own {
		c.own[i], row = cutField(row)
	}
	c.row = c.row[:0]
	for _, plan := range c.fields {
		switch {
		case plan.source < 0:
			c.row = append(c.row, plan.constant...)
		case plan.convert == nil:
			c.row = append(c.row, c.own[plan.source]...)
		default:
			c.row, err = plan.convert(c.row, c.own[plan.source])
			if err != nil {
				return nil, err
			}
		}
	}
	return c.row, nil
}
