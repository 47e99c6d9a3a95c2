package match

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/spec"
)

// rightColumns are those of the result that come from a second row, or nil.
func (s *Stage) rightColumns() []column.Column {
	if s.Right == nil {
		return secondColumns(s.Settings, s.Left.Columns, nil)
	}
	return secondColumns(s.Settings, s.Left.Columns, s.Right.Columns[:len(s.Right.Columns)-s.Right.Job.Table.Lent])
}

func secondColumns(settings *spec.Settings, left, right []column.Column) []column.Column {
	switch {
	case settings.Kind == spec.Pairs:
		return left
	case settings.Join == spec.Anti:
		return nil
	}
	return right
}

// ResultColumns lists the left's columns, the right's, and those that are added. The notes tell of any of those that had to be renamed.
func ResultColumns(settings *spec.Settings, left, right []column.Column) (columns []column.Column, notes []string) {
	columns, right = slices.Clone(left), secondColumns(settings, left, right)
	// Spark and DuckDB do not tell names apart by case. HATS readers would take the right's index for the row's.
	isTaken := map[string]bool{"_healpix_29": true}
	for _, c := range columns {
		isTaken[strings.ToLower(c.Name)] = true
	}
	isLefts := maps.Clone(isTaken)
	for _, c := range right {
		isTaken[strings.ToLower(c.Name)] = true
	}
	rename := func(name string) string {
		for isTaken[strings.ToLower(name)] {
			name += "_2"
		}
		isTaken[strings.ToLower(name)] = true
		return name
	}
	mayLack := settings.Join == spec.LeftJoin
	for _, c := range right {
		if isLefts[strings.ToLower(c.Name)] {
			c.Name = rename(c.Name)
		}
		// The result's position is the left's, and astropy builds an object from columns by name.
		c.Main, c.Hints.Mixin = false, ""
		c.UCD = strings.ReplaceAll(c.UCD, ";meta.main", "")
		if mayLack && c.Hints.Nulls != column.Masked {
			c.Hints.Nulls, c.Hints.Length = "", 0
		}
		columns = append(columns, c)
	}
	for _, c := range addedColumns(settings) {
		if name := rename(c.Name); name != c.Name {
			notes = append(notes, fmt.Sprintf("An input has a column %s, so this run's is called %s.", c.Name, name))
			c.Name = name
		}
		if !mayLack {
			c.Hints.Nulls = column.NoNulls
		}
		columns = append(columns, c)
	}
	return columns, notes
}

func addedColumns(settings *spec.Settings) []column.Column {
	switch {
	case settings.Kind == spec.Groups:
		return []column.Column{
			{Name: "group_id", Type: column.Int64, Description: "Place in the input, from 0, of the group's first row"},
			{Name: "group_size", Type: column.Int64, Description: "Number of rows in the group"},
		}
	case settings.Join == spec.Anti:
		return nil
	}
	return []column.Column{{Name: "sep_arcsec", Type: column.Float64, Unit: "arcsec", UCD: "pos.angDistance", Description: "Separation of the two rows"}}
}
