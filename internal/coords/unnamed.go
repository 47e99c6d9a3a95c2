package coords

import (
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// This file finds, by their values, the parts of an angle whose names do not show them.

var placeholderName = regexp.MustCompile(`^(|_?(col|column|c|v|field|unnamed)?_?\d+)$`)

// couldBePart reports whether a column could hold minutes or seconds, by its
// name. Any name will do once the RA's own says that it is in parts or in hours.
func (r *review) couldBePart(index int) bool {
	if index >= len(r.columns) || slices.Contains(r.Indexes(), index) || r.columns[index].Nested {
		return false
	}
	name := r.columns[index].Name
	if r.ra().has(Minutes) || r.dec().has(Minutes) || hasRole(r.columns[r.RA].Name, wholeHours) {
		return !notPosition.MatchString(wordsOf(name))
	}
	return placeholderName.MatchString(wordsOf(name)) || roleWords[bareRoleWord(name)] != unmarked || hasRole(name, unmarked) || mentionsFraction(name)
}

// mentionsFraction reports whether a name, such as "glon_min", has a word for
// minutes or seconds. Names of RA and Dec are left to findSplits.
func mentionsFraction(name string) bool {
	return parsePartName(0, name) == nil && slices.ContainsFunc(strings.Split(wordsOf(name), "_"), func(word string) bool {
		return roleWords[word] == Minutes || roleWords[word] == Seconds
	})
}

// withNextColumns returns the position with the columns that follow an angle
// as its minutes and seconds, for each angle that has none.
func (r *review) withNextColumns(roles ...Role) (parted Columns, ok bool) {
	extend := func(a angle) ([]Part, bool) {
		if a.has(Minutes) {
			return a.parts, true
		}
		parts := slices.Clone(a.parts)
		for i, role := range roles {
			if !r.couldBePart(a.index + 1 + i) {
				return nil, false
			}
			parts = append(parts, newPart(r.columns, a.index+1+i, role))
		}
		return parts, true
	}
	var raOK, decOK bool
	parted = r.Columns
	parted.RAParts, raOK = extend(r.ra())
	parted.DecParts, decOK = extend(r.dec())
	return parted, raOK && decOK
}

// checkForParts refuses columns of whole numbers that are followed by what look like their minutes.
func (r *review) checkForParts() error {
	isComplete := r.choice.isClosed() || r.ra().has(Minutes) && r.dec().has(Minutes)
	parted, ok := r.withNextColumns(Minutes)
	if isComplete || !ok || distance(r.RA, r.Dec) > 4 {
		return nil
	}
	withSeconds, ok := r.withNextColumns(Minutes, Seconds)
	if !ok {
		withSeconds = parted
	}
	var rows, fit, fitWithSeconds int
	err := r.sample(withSeconds.Indexes(), FewRows, func(row column.Fields) {
		if isMissing(row.Value(r.RA)) {
			return
		}
		rows++
		if isWhole(row.Value(r.RA)) && isWhole(row.Value(r.Dec)) && parted.reads(row) {
			fit++
			if withSeconds.reads(row) {
				fitWithSeconds++
			}
		}
	})
	if err != nil || 2*fit <= rows {
		return err
	}
	if fitWithSeconds == fit {
		parted = withSeconds
	}
	return r.refuseParts(parted, quoted(r.columns, []int{r.RA, r.Dec}, " and ")+" hold whole numbers, and the columns after them look like their minutes")
}

// checkForSeconds refuses whole minutes that are followed by what look like
// their seconds: another column of the same angle, or one with no name.
func (r *review) checkForSeconds() error {
	if r.choice.isClosed() {
		return nil
	}
	parted := r.Columns
	var err error
	parted.RAParts, err = r.withLikelySeconds(r.ra(), true)
	if err != nil {
		return err
	}
	parted.DecParts, err = r.withLikelySeconds(r.dec(), false)
	if err != nil || parted.Equal(r.Columns) {
		return err
	}
	seconds := slices.DeleteFunc(parted.Indexes(), func(index int) bool { return slices.Contains(r.Indexes(), index) })
	return r.refuseParts(parted, "the minutes of the position are whole numbers, and what follows them in "+quoted(r.columns, seconds, " and ")+" looks like seconds")
}

// withLikelySeconds returns an angle's parts, and the column after them if that looks like its seconds.
func (r *review) withLikelySeconds(a angle, isRA bool) ([]Part, error) {
	if !a.has(Minutes) || a.has(Seconds) {
		return a.parts, nil
	}
	minutes := a.parts[len(a.parts)-1].Index
	next := minutes + 1
	if !r.couldBePart(next) {
		return a.parts, nil
	}
	name := r.columns[next].Name
	isOfAngle := slices.ContainsFunc(parsePartName(next, name), func(part partName) bool {
		return part.isRA == isRA && part.role != wholeHours && part.role != wholeDegrees
	})
	if !isOfAngle && !placeholderName.MatchString(wordsOf(name)) {
		return a.parts, nil
	}
	var rows, fit int
	err := r.sample([]int{minutes, next}, FewRows, func(row column.Fields) {
		rows++
		seconds, ok := partNumber(row.Value(next))
		if ok && seconds >= 0 && seconds <= 60 && isWhole(row.Value(minutes)) {
			fit++
		}
	})
	if 2*fit <= rows {
		return a.parts, err
	}
	return append(slices.Clone(a.parts), newPart(r.columns, next, Seconds)), err
}

// refuseParts offers the flags for a position with more parts, and for the position as it is.
func (r *review) refuseParts(parted Columns, reason string) error {
	inParts := Choice{RA: parted.ra().reference(r.columns), Dec: parted.dec().reference(r.columns)}
	complete := func(a angle) string {
		if reference := a.reference(r.columns); a.has(Seconds) || strings.HasSuffix(reference, ",") {
			return reference
		}
		return a.reference(r.columns) + ","
	}
	return fault.Permanentf("%s; give %s to read the parts, or %s if there are no more",
		reason, inParts.Flags(), Choice{RA: complete(r.ra()), Dec: complete(r.dec())}.Flags())
}

func (c *Columns) reads(row column.Fields) bool {
	_, err := c.readInFrame(row)
	return err == nil
}

// findSign finds a sign column that has no telling name: it is the first column
// that the user listed, or the one before the degrees.
func (r *review) findSign() error {
	if !r.dec().has(Minutes) || r.dec().has(Sign) {
		return nil
	}
	needed, before := []int{r.Dec}, r.Dec-1
	if before >= 0 && !slices.Contains(r.Indexes(), before) {
		needed = append(needed, before)
	}
	// Each balance counts the signs in a column, less its other values.
	var firstBalance, beforeBalance int
	var anyMark bool // a column that is 1 or N throughout is more likely a flag
	err := r.sample(needed, manyRows, func(row column.Fields) {
		first := row.Value(r.Dec)
		if _, isNumber := first.Number(); isNumber {
			firstBalance--
		} else {
			firstBalance += signVote(first)
		}
		if len(needed) > 1 {
			sign, _ := signOf(row.Value(before))
			beforeBalance += signVote(row.Value(before))
			anyMark = anyMark || sign < 0 || string(row.Value(before).Bytes) == "+"
		}
	})
	switch {
	case firstBalance > 0:
		parts := []Part{{Index: r.Dec, Role: Sign}}
		if r.dec().has(Seconds) {
			parts = append(parts, newPart(r.columns, r.DecParts[1].Index, Minutes))
		}
		r.Dec, r.DecParts = r.DecParts[0].Index, parts
	case beforeBalance > 0 && anyMark:
		r.DecParts = slices.Insert(slices.Clone(r.DecParts), 0, Part{Index: before, Role: Sign})
		r.warn("column %q holds only signs, and was read as the sign of %q", r.columns[before].Name, r.columns[r.Dec].Name)
	}
	return err
}

// signVote is 1 for a sign, 0 for a blank, and weighs heavily against anything else.
func signVote(value column.Value) int {
	sign, ok := signOf(value)
	if !ok {
		return -10
	}
	return sign * sign
}
