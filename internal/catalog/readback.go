package catalog

import (
	"fmt"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
)

// DeclarePosition makes the output's columns state their unit and frame, where
// these came from flags or from the values, so that a Parquet file read alone
// gives the same positions. It returns a warning if no declaration would do that.
func (r *Rewrite) DeclarePosition(in *Input) (warning string) {
	position := r.Table.Position
	if position == nil || position.IsFoundIn(r.Table.Columns, coords.Choice{}, in.Sexagesimal) {
		return ""
	}
	declared := position.Declare(r.Table.Columns)
	if !position.IsFoundIn(declared, coords.Choice{}, in.Sexagesimal) {
		return r.howToRead(r.Table.Columns)
	}
	r.Table.Columns = declared
	return ""
}

// CheckTextPosition returns a warning if a text file of the output, read alone,
// would not give the same positions.
func (r *Rewrite) CheckTextPosition(in *Input) (warning string) {
	position := r.Table.Position
	if position == nil {
		return ""
	}
	columns := r.columnsInHeader(in)
	// Whoever had to name the columns of the input expects to name them again.
	named := position.Choice(columns)
	named.Unit, named.InputFrame = coords.Unstated, ""
	wasNamed := in.Options.RA != "" || in.Options.Dec != "" || in.Options.Schema != nil
	if position.IsFoundIn(columns, coords.Choice{}, in.Sexagesimal) || wasNamed && position.IsFoundIn(columns, named, in.Sexagesimal) {
		return ""
	}
	return r.howToRead(columns)
}

// columnsInHeader returns the output's columns as its own header declares them.
func (r *Rewrite) columnsInHeader(in *Input) []column.Column {
	if r.Keep == nil {
		return in.Found
	}
	columns := make([]column.Column, len(r.Table.Columns))
	for i := range columns {
		columns[i].Name = column.Placeholder(i)
		if r.Table.Header != nil {
			columns[i].Name = r.Table.Columns[i].Name
		}
	}
	if r.ToCSV || r.Table.Header == nil {
		return columns
	}
	hints := text.Hints{NamesPosition: r.Table.Position.Choice(columns).NamesPosition, IsNumber: coords.IsAngle}
	layout, err := text.Sniff(r.Table.Header, false, r.Table.Dialect.Pin(text.Overrides{}), hints)
	if err != nil || len(layout.Columns) != len(columns) {
		return columns
	}
	return layout.Columns
}

func (r *Rewrite) howToRead(columns []column.Column) string {
	return fmt.Sprintf("the output's files cannot state how their positions are read; to use one as an input, give %s", r.Table.Position.Choice(columns).Flags())
}
