package coords

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Sample visits up to limit well-formed rows of a table, the same ones every
// time. Only the columns in needed must have their values.
type Sample func(needed []int, limit int, visit func(column.Row)) error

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
	for _, step := range []func() error{r.detect, r.checkForParts, r.findSign, r.checkSpelling, r.checkNamedUnit, r.doubtConvertedUnit} {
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
	err = r.sample(indexes, FewRows, func(row column.Row) {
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

func isBareSign(value column.Value) bool {
	_, isNumber := value.Number()
	sign, ok := signOf(value)
	return ok && sign != 0 && !isNumber
}

var unnamed = regexp.MustCompile(`^(|_?(col|column|c|v|field|unnamed)?_?\d+)$`)

// couldBePart reports whether a column's name leaves room for minutes or seconds.
func (r *review) couldBePart(index int) bool {
	if index >= len(r.columns) || slices.Contains(r.Indexes(), index) {
		return false
	}
	name := r.columns[index].Name
	return unnamed.MatchString(wordsOf(name)) || roleWords[bareRoleWord(name)] != unmarked || hasRole(name, unmarked)
}

// checkForParts refuses two columns of whole numbers that are each followed by
// what look like minutes, under names that do not say so.
func (r *review) checkForParts() error {
	isClosed := func(reference string) bool { return reference != "" && reference[len(reference)-1] == ',' }
	if r.isSplit() || distance(r.RA, r.Dec) > 4 || !r.couldBePart(r.RA+1) || !r.couldBePart(r.Dec+1) || isClosed(r.choice.RA) {
		return nil
	}
	parted := r.Columns
	parted.RAUnit, parted.RADivisor, parted.DecUnit, parted.DecDivisor = Hour, 0, Degree, 0
	parted.RAParts, parted.DecParts = []Part{{r.RA + 1, Minutes, 60}}, []Part{{r.Dec + 1, Minutes, 60}}
	withSeconds := parted
	if r.couldBePart(r.RA+2) && r.couldBePart(r.Dec+2) {
		withSeconds.RAParts = []Part{parted.RAParts[0], {r.RA + 2, Seconds, 3600}}
		withSeconds.DecParts = []Part{parted.DecParts[0], {r.Dec + 2, Seconds, 3600}}
	}
	var rows, fit, fitWithSeconds int
	err := r.sample(withSeconds.Indexes(), FewRows, func(row column.Row) {
		rows++
		if isWhole(row.Value(r.RA)) && isWhole(row.Value(r.Dec)) && parted.reads(row) {
			fit++
			if withSeconds.reads(row) {
				fitWithSeconds++
			}
		}
	})
	if err != nil || 10*fit <= 9*rows {
		return err
	}
	if fitWithSeconds == fit {
		parted = withSeconds
	}
	inParts := Choice{RA: parted.ra().reference(r.columns), Dec: parted.dec().reference(r.columns)}
	alone := Choice{RA: r.ra().reference(r.columns) + ",", Dec: r.dec().reference(r.columns) + ","}
	return fault.Permanentf("%s hold whole numbers, and the columns after them look like their minutes; give %s to read the parts, or %s if these two are the whole angles",
		r.Names(r.columns), inParts.Flags(), alone.Flags())
}

func (c *Columns) reads(row column.Row) bool {
	_, err := c.readInFrame(row)
	return err == nil
}

// findSign finds by its values a sign column that has no telling name: it is
// the first column that was listed, or the one before the degrees.
func (r *review) findSign() error {
	if !r.dec().has(Minutes) || r.dec().has(Sign) {
		return nil
	}
	candidates := []int{r.Dec}
	if before := r.Dec - 1; before >= 0 && !slices.Contains(r.Indexes(), before) {
		candidates = append(candidates, before)
	}
	balance := make([]int, len(candidates))
	err := r.sample(candidates, manyRows, func(row column.Row) {
		for i, index := range candidates {
			value := row.Value(index)
			if isBareSign(value) && value.Bytes[0]|0x20 != 'n' && value.Bytes[0]|0x20 != 's' { // a letter may be a flag
				balance[i]++
			} else if !isMissing(value) {
				balance[i]--
			}
		}
	})
	switch {
	case balance[0] > 0:
		parts := []Part{{Index: r.Dec, Role: Sign}}
		if r.dec().has(Seconds) {
			parts = append(parts, newPart(r.columns, r.DecParts[1].Index, Minutes))
		}
		r.Dec, r.DecParts = r.DecParts[0].Index, parts
	case len(balance) > 1 && balance[1] > 0:
		r.DecParts = slices.Insert(slices.Clone(r.DecParts), 0, Part{Index: candidates[1], Role: Sign})
	}
	return err
}

// checkSpelling notes sexagesimal right ascensions. Reading sexagesimal degrees
// as hours would misplace every row under 24.
func (r *review) checkSpelling() error {
	if t := r.columns[r.RA].Type; t != "" && t != column.String && t != column.Binary || !r.isEquatorial() {
		return nil
	}
	var rows, inDoubt, tooLarge int
	err := r.sample([]int{r.RA}, FewRows, func(row column.Row) {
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
	isStated := r.choice.Unit != Unstated || parseMeasure(c.Unit).unit != Unstated
	switch {
	case err != nil || isStated:
		return err
	case r.RAUnit != Degree && tooLarge > 1 && 5*tooLarge > rows+1:
		return fault.Permanentf("column %q is sexagesimal but runs past 24, so it is not in hours; use --ra-unit deg", c.Name)
	case r.RAUnit == Degree && inDoubt > 0 && tooLarge == 0:
		r.warn("column %q is sexagesimal and stays within 24, but was read as degrees because of its name; "+
			"if it holds hours, run again with --ra-unit hour (--ra-unit deg silences this)", c.Name)
	}
	return nil
}
