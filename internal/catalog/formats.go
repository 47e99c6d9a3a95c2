package catalog

import (
	"regexp"

	"skyshard/internal/catalog/cds"
	"skyshard/internal/catalog/fits"
	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/votable"
	"skyshard/internal/coords"
)

// Format names a family of file formats.
type Format = format.Name

// The formats that outputs are written in. Rows of any format but Text are
// handed on in the typed encoding.
const (
	Text    = text.Name
	Parquet = parquet.Name
)

// formats registers every input format, with its options, in the order in which
// they are tried. Text recognises anything, so it comes last.
func formats(options *Options, expected *text.Expected) []format.Format {
	return []format.Format{
		fits.Format{HDU: options.HDU},
		parquet.Format{},
		votable.Format{},
		cds.Format{ReadMe: options.Readme, AsText: options.describesText(), Nulls: options.Nulls, NamesPosition: options.NamesPosition},
		text.Format{
			Overrides: options.Overrides, Refuse: refuseUnsupported, Known: options.Known, Expected: expected, SplitTables: options.Table != "",
			Hints: text.Hints{NamesPosition: options.NamesPosition, IsNumber: coords.IsAngle},
		},
	}
}

var byNumber = regexp.MustCompile(`^(\$|col)?\d+$`)

// describesText reports whether the user has said how delimited text is laid
// out, or has picked its position columns by number for want of a header.
func (o *Options) describesText() bool {
	return o.Delimiter+o.Header+o.Quote+o.Escape+o.Decimal != "" || o.SkipRows > 0 || o.Schema != nil || o.Known != nil || byNumber.MatchString(o.RA)
}

// traitsOf returns the traits of a registered format.
func traitsOf(name Format) format.Traits {
	for _, candidate := range formats(new(Options), nil) {
		if candidate.Traits().Name == name {
			return candidate.Traits()
		}
	}
	return format.Traits{Name: name, Title: string(name)}
}

// recognize returns the format of a file. expected is the run's format, or is
// empty for the first file.
func recognize(candidates []format.Format, file *format.File, expected Format) (format.Format, error) {
	last := len(candidates) - 1
	for _, candidate := range candidates[:last] {
		if candidate.Recognize(file.Head()) {
			return candidate, nil
		}
	}
	for _, candidate := range candidates[:last] {
		accompanied, ok := candidate.(format.Accompanied)
		if !ok || expected != "" && expected != candidate.Traits().Name {
			continue
		}
		found, err := accompanied.HasCompanion(file)
		if found || err != nil {
			return candidate, err
		}
	}
	return candidates[last], nil
}
