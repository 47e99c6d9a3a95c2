package catalog

import (
	"fmt"
	"slices"
	"strings"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Rewrite turns input rows into the rows that the later stages move.
type Rewrite struct {
	// Table describes the rewritten rows.
	Table Table
	// Keep lists the input columns that stay. If it is nil, rows are unchanged.
	Keep  []int
	ToCSV bool
}

// NewRewrite plans to keep the named columns, or if there are none, all but the
// dropped ones; and to respell rows as plain CSV if asked.
func NewRewrite(in *Input, names []string, toCSV bool, dropped ...string) (Rewrite, error) {
	r := Rewrite{Table: in.Table, ToCSV: toCSV && (in.Format != Text || !in.Dialect.IsCSV())}
	if len(names)+len(dropped) == 0 && !r.ToCSV {
		return r, nil
	}
	if len(names) == 0 {
		r.Keep = slices.DeleteFunc(in.AllColumns(), func(i int) bool { return slices.Contains(dropped, in.Columns[i].Name) })
	}
	for _, name := range names {
		index, err := column.Find(in.Columns, name)
		if err != nil && isMaskOfOneOf(names, name, in.Columns) {
			continue // a column keeps its mask, whether or not that is named
		}
		if err != nil {
			return r, fmt.Errorf("--columns: %w", err)
		}
		if slices.Contains(r.Keep, index) {
			return r, fault.Usagef("--columns names %q twice", in.Columns[index].Name)
		}
		r.Keep = append(r.Keep, index)
	}
	r.Table.Columns = nil
	for _, index := range r.Keep {
		r.Table.Columns = append(r.Table.Columns, in.Columns[index])
	}
	if in.Position != nil {
		position, kept := in.Position.Moved(r.Keep)
		if !kept {
			return r, fault.Usagef("--columns must keep the position columns %s, or no cell could be searched or verified", in.Position.Names(in.Columns))
		}
		r.Table.Position = &position
	}
	if r.ToCSV {
		return r, r.describeCSV(in)
	}
	if in.Format != Text {
		return r, nil
	}
	dialect, header, err := text.Project(*in.Dialect, in.Columns, in.Header, r.Keep)
	r.Table.Dialect, r.Table.Header = &dialect, header
	return r, err
}

func isMaskOfOneOf(names []string, mask string, columns []column.Column) bool {
	masked := column.MaskedBy(columns, mask)
	return masked != "" && slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, masked) })
}

func (r *Rewrite) describeCSV(in *Input) error {
	for i, c := range r.Table.Columns {
		if c.Nested && c.ElementLevel == 0 {
			return fault.Usagef("column %q is nested too deeply for CSV; leave it out with --columns, or keep Parquet", c.Name)
		}
		r.Table.Columns[i] = column.Column{Name: c.Name, Unit: c.Unit}
	}
	r.Table.Format, r.Table.Dialect, r.Table.Header = Text, new(text.CSV()), nil
	if in.Format != Text || in.Header != nil || in.Options.Schema != nil {
		r.Table.Header = text.CSVHeader(r.Table.Columns)
	}
	return nil
}

// Kept lists the input's columns that stay.
func (r *Rewrite) Kept() []int {
	if r.Keep == nil {
		return r.Table.AllColumns()
	}
	return r.Keep
}

// Append appends the rewritten form of the row that is loaded in fields.
func (r *Rewrite) Append(to []byte, fields Row) []byte {
	if r.ToCSV {
		var room [8]int // for the position's columns, so that no row allocates
		exact := room[:0]
		if r.Table.Position != nil {
			exact = r.Table.Position.AppendIndexes(exact)
		}
		for i, index := range exact {
			exact[i] = r.Keep[index]
		}
		return text.AppendCSV(to, fields, r.Keep, exact...)
	}
	return fields.AppendFields(to, r.Keep)
}
