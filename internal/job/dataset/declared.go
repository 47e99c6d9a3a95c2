package dataset

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
)

// declaration is what a dataset says about reading its rows.
type declaration struct {
	// source names the dataset to the user.
	source string
	isHATS bool
	// text is nil unless the files are text.
	text *text.Known
	// choice is the flags that give its positions, if it has any. They are
	// evident if the files alone would give the same ones.
	choice  coords.Choice
	evident bool
}

// Options completes what the user said about the input with what its datasets
// declare, so that an output needs none of the flags that its own input did.
func (s *Selection) Options(given catalog.Options, wantPosition bool) (catalog.Options, error) {
	if len(s.declarations) == 0 {
		return given, nil
	}
	first := s.declarations[0]
	sameText, sameChoice := !s.hasPlainFiles, !s.hasPlainFiles
	for _, d := range s.declarations[1:] {
		sameText = sameText && reflect.DeepEqual(d.text, first.text)
		sameChoice = sameChoice && d.choice == first.choice
	}
	if sameText && given.Table == "" && reflect.DeepEqual(given.Overrides, text.Overrides{Nulls: given.Nulls}) {
		given.Known = first.text
	}
	if sameChoice {
		given.Choice = complete(given.Choice, first.choice)
		return given, nil
	}
	hidden := slices.IndexFunc(s.declarations, func(d declaration) bool { return !d.evident })
	if hidden < 0 || !wantPosition || given.Choice != (coords.Choice{}) {
		return given, nil
	}
	// One set of flags serves all the files of a run.
	d := s.declarations[hidden]
	return given, fault.Permanentf("the positions of %s cannot be told from its files, and may not be like those of the other inputs; "+
		"run it apart, or if they are alike, add: %s", d.source, d.choice.Flags())
}

// complete fills in a user's choice from a declared one, unless it picks other columns.
func complete(given, declared coords.Choice) coords.Choice {
	agrees := func(given, declared string) bool { return given == "" || strings.EqualFold(given, declared) }
	if !agrees(given.RA, declared.RA) || !agrees(given.Dec, declared.Dec) {
		return given
	}
	return coords.Choice{
		RA: declared.RA, Dec: declared.Dec,
		Unit: cmp.Or(given.Unit, declared.Unit), InputFrame: cmp.Or(given.InputFrame, declared.InputFrame),
	}
}

// pixelColumns say in which file of a HATS catalogue a row was kept. Readers
// take the first three from the directories' names, and fail on, or overwrite,
// a stored column of the same name.
var pixelColumns = []string{"Norder", "Dir", "Npix", "margin_Norder", "margin_Dir", "margin_Npix"}

// StaleColumns names the columns to leave out of a table that comes from HATS
// or goes to a format with reserved names, and adds a note or a warning about
// them to the selection. Kept is what --columns names.
func (s *Selection) StaleColumns(columns []column.Column, kept, reserved []string) ([]string, error) {
	clashes := func(name string) bool { return slices.Contains(reserved, name) }
	for _, reference := range kept {
		index, err := column.Find(columns, reference)
		if err == nil && clashes(columns[index].Name) {
			return nil, fault.Usagef("HATS keeps the name %q for its directories; leave that column out of --columns", columns[index].Name)
		}
	}
	if len(kept) > 0 {
		return nil, nil
	}
	names := column.Names(columns)
	hasPixels := slices.Contains(names, "Norder") && slices.Contains(names, "Npix")
	fromHATS := hasPixels && slices.ContainsFunc(s.declarations, func(d declaration) bool { return d.isHATS })
	var stale []string
	for _, name := range names {
		if clashes(name) || fromHATS && slices.Contains(pixelColumns, name) {
			stale = append(stale, name)
		}
	}
	list := strings.Join(stale, ", ")
	switch {
	case stale == nil:
	case hasPixels:
		s.Notes = append(s.Notes, "Dropped "+list+", which tell where an earlier HATS catalogue kept each row.")
	default: // a lone Npix or Dir may well be a measurement
		s.Warnings = append(s.Warnings, "dropped "+list+", since HATS keeps that name for its directories; to keep the values, rename the column or use --format parquet")
	}
	return stale, nil
}
