package catalog

import (
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
)

// DeclarePosition makes a typed table's columns state their unit and frame,
// where these came from flags or from the values, so that a file of it gives
// the same positions when it is read alone. It warns if no declaration would.
func (t *Table) DeclarePosition() (warnings []string) {
	if t.Position == nil || t.isEvidentIn(t.Columns) {
		return nil
	}
	declared := t.Position.Declare(t.Columns)
	if !t.isEvidentIn(declared) {
		return howToRead(t.Position, t.Columns)
	}
	t.Columns = declared
	return nil
}

func (t *Table) isEvidentIn(columns []column.Column) bool {
	mayBeSexagesimal := columns[t.Position.RA].Type == column.String || columns[t.Position.RA].Type == column.Binary
	return t.Position.IsFoundIn(columns, coords.Choice{}, false) && t.Position.IsFoundIn(columns, coords.Choice{}, mayBeSexagesimal)
}

// TextWarnings warns if a text file of the rewritten rows, read alone, would
// not give the positions of the input.
func (r *Rewrite) TextWarnings(in *Input) []string {
	position := r.position(in)
	if position == nil {
		return nil
	}
	columns := r.columnsInHeader(in, position)
	// Whoever had to name the columns of the input expects to name them again.
	named := position.Choice(columns)
	named.Unit, named.InputFrame = coords.Unstated, ""
	wasNamed := in.Options.RA != "" || in.Options.Dec != "" || in.Options.Schema != nil
	if position.IsFoundIn(columns, coords.Choice{}, in.Sexagesimal) || wasNamed && position.IsFoundIn(columns, named, in.Sexagesimal) {
		return nil
	}
	return howToRead(position, columns)
}

// position is that of the rewritten rows. A job that needs none may still copy one.
func (r *Rewrite) position(in *Input) *coords.Columns {
	if r.Table.Position != nil || r.Keep == nil {
		return r.Table.Position
	}
	declared, err := coords.Detect(in.Columns, coords.Choice{})
	if err != nil {
		return nil
	}
	moved, kept := declared.Moved(r.Keep)
	if !kept {
		return nil
	}
	return &moved
}

// columnsInHeader returns the output's columns as its own header declares them.
func (r *Rewrite) columnsInHeader(in *Input, position *coords.Columns) []column.Column {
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
	hints := text.Hints{NamesPosition: position.Choice(columns).NamesPosition, IsNumber: coords.IsAngle}
	layout, err := text.Sniff(r.Table.Header, false, r.Table.Dialect.Pin(text.Overrides{}), hints)
	if err != nil || len(layout.Columns) != len(columns) {
		return columns
	}
	return layout.Columns
}

func howToRead(position *coords.Columns, columns []column.Column) []string {
	return []string{"the output's files cannot state how their positions are read; to use one as an input without its manifest, give " + position.Choice(columns).Flags()}
}
