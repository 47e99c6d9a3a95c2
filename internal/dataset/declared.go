package dataset

import (
	"cmp"
	"fmt"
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

// Stale is the columns to leave out because they tell where a row was kept in
// a HATS catalogue, with what to say of them.
type Stale struct {
	Names           []string
	Notes, Warnings []string
}

// StaleColumns finds them in a table that comes from HATS or goes to it. kept
// is the columns that --columns names, or nil; those are never left out.
func (s *Selection) StaleColumns(columns []column.Column, kept []int, toHATS bool) (Stale, error) {
	var stale Stale
	names := column.Names(columns)
	hasPixels := slices.Contains(names, "Norder") && slices.Contains(names, "Npix")
	fromHATS := hasPixels && slices.ContainsFunc(s.declarations, func(d declaration) bool { return d.isHATS })
	for i, name := range names {
		clashes := toHATS && slices.Contains(pixelColumns[:3], name)
		switch {
		case clashes && slices.Contains(kept, i):
			return stale, fault.Usagef("HATS keeps the name %q for its directories; leave that column out of --columns", name)
		case kept == nil && (clashes || fromHATS && slices.Contains(pixelColumns, name)):
			stale.Names = append(stale.Names, name)
		}
	}
	list := strings.Join(stale.Names, ", ")
	switch {
	case stale.Names == nil:
	case hasPixels:
		stale.Notes = []string{fmt.Sprintf("Dropped %s, which tell where an earlier HATS catalogue kept each row.", list)}
	default:
		stale.Warnings = []string{fmt.Sprintf("dropped %s, since HATS keeps that name for its directories; to keep the values, rename the column or write --format parquet", list)}
	}
	return stale, nil
}
