package coords

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Sample visits up to limit well-formed rows of a table, the same ones every
// time. Only the columns in needed must have their values.
type Sample func(needed []int, limit int, visit func(column.Fields)) error

const (
	// FewRows is the limit of a Sample that only shows how angles are spelled,
	// for which fewer rows will do.
	FewRows = 1000
	// manyRows is the limit where a unit or a sign is in doubt.
	manyRows = 200_000
)

// Finding is a table's position, once its rows have been looked at.
type Finding struct {
	Columns
	// Sexagesimal means that the first rows spell right ascension in parts, in one field.
	Sexagesimal bool
	// Warnings are for the user.
	Warnings []string
}

// Settle is Detect, corrected by the table's first rows. It asks for none if
// the columns' types and units leave no doubt.
func Settle(columns []column.Column, choice Choice, sample Sample) (Finding, error) {
	r := review{columns: columns, choice: choice, sample: sample}
	for _, step := range []func() error{r.detect, r.checkForParts, r.findSign, r.checkForSeconds, r.checkSpelling, r.checkNamedUnit, r.doubtConvertedUnit} {
		if err := step(); err != nil {
			return Finding{}, err
		}
	}
	r.warnOfDeclarations()
	return Finding{r.Columns, r.sexagesimal, r.warnings}, nil
}

// review holds the state of Settle.
type review struct {
	columns []column.Column
	choice  Choice
	sample  Sample

	detection
	sexagesimal bool
}

func (r *review) warn(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

func (r *review) warnOfDeclarations() {
	if bits, _ := r.columns[r.Dec].Type.Integer(); bits > 0 && r.dec().has(Minutes) && !r.dec().has(Sign) {
		r.warn("column %q holds integers and has no sign column, so declinations between -1 and 0 are right only if the file kept their sign", r.columns[r.Dec].Name)
	}
	ra := &r.columns[r.RA]
	if r.RAUnit == Unstated && !r.sexagesimal && r.RA != r.Dec && strings.ContainsFunc(ra.Unit, unicode.IsLetter) {
		r.warn("the unit %.40q of column %q is not known, so it was read as degrees (--ra-unit deg silences this)", ra.Unit, ra.Name)
	}
}

// detect runs the detection, without the splits that the values disprove: a
// column with fractions is a whole angle, whatever follows it.
func (r *review) detect() (err error) {
	var wholes []int
	for {
		splits := slices.DeleteFunc(findSplits(r.columns, wholes), func(s split) bool { return !s.angle().has(Minutes) })
		var heads []int
		for _, s := range splits {
			heads = append(heads, s.index)
		}
		disproved, err := r.withFractions(heads)
		if err != nil {
			return err
		}
		if len(disproved) == 0 {
			break
		}
		wholes = append(wholes, disproved...)
	}
	r.detection, err = detect(r.columns, r.choice, wholes)
	return err
}

// withFractions returns those of some columns whose values are mostly not whole numbers.
func (r *review) withFractions(indexes []int) (found []int, err error) {
	if len(indexes) == 0 {
		return nil, nil
	}
	balance := make([]int, len(indexes))
	err = r.sample(indexes, FewRows, func(row column.Fields) {
		for i, index := range indexes {
			value := row.Value(index)
			if isWhole(value) {
				balance[i]--
			} else if value.Kind != column.Text && !isMissing(value) || IsAngle(value.Bytes) && !isMissing(value) {
				balance[i]++
			}
		}
	})
	for i, index := range indexes {
		if balance[i] > 0 {
			found = append(found, index)
		}
	}
	return found, err
}

func isWhole(value column.Value) bool {
	number, ok := value.Number()
	return ok && number == math.Trunc(number)
}

// checkSpelling notes sexagesimal right ascensions. Reading sexagesimal degrees
// as hours would misplace every row under 24.
func (r *review) checkSpelling() error {
	if t := r.columns[r.RA].Type; t != "" && t != column.String && t != column.Binary || !r.isEquatorial() {
		return nil
	}
	var rows, inDoubt, tooLarge int
	err := r.sample([]int{r.RA}, FewRows, func(row column.Fields) {
		rows++
		first, ok := Sexagesimal(row.Value(r.RA).Bytes)
		r.sexagesimal = r.sexagesimal || ok
		if ok && first != 0 {
			inDoubt++
		}
		if ok && first >= 25 {
			tooLarge++
		}
	})
	c := &r.columns[r.RA]
	isDeclared := parseMeasure(c.Unit).unit != Unstated
	switch {
	case err != nil || r.choice.Unit != Unstated:
		return err
	case !isDeclared && r.RAUnit != Degree && tooLarge > 1 && 5*tooLarge > rows+1:
		return fault.Permanentf("column %q is sexagesimal but runs past 24, so it is not in hours; use --ra-unit deg", c.Name)
	case r.RAUnit == Degree && inDoubt > 0 && tooLarge == 0:
		r.warn("column %q is sexagesimal and stays within 24, but was read as degrees because of its name or unit; "+
			"if it holds hours, run again with --ra-unit hour (--ra-unit deg silences this)", c.Name)
	}
	return nil
}
