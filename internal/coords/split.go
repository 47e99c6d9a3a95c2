package coords

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
)

// These roles are never stored: the columns RA and Dec of a Columns have them.
const (
	wholeHours   Role = "hours"
	wholeDegrees Role = "degrees"
	unmarked     Role = ""
	// maximum shows that a "min" beside it is a minimum.
	maximum Role = "maximum"
)

var roleWords = func() map[string]Role {
	all := map[string]Role{}
	for role, words := range map[Role]string{
		wholeHours:   "h hh hr hrs hour hours",
		wholeDegrees: "d dd dg deg degs degree degrees",
		Minutes:      "m mm mn min mins minute minutes am amin amins arcm arcmin arcmins arcminute arcminutes dm",
		Seconds:      "s ss sc sec secs second seconds as asec asecs arcs arcsec arcsecs arcsecond arcseconds ds cs ms",
		Sign:         "sign sgn sn",
		maximum:      "max",
	} {
		for word := range strings.FieldsSeq(words) {
			all[word] = role
		}
	}
	return all
}()

// partName is a column name such as "RAm1900", read as a part of an angle.
type partName struct {
	index int
	isRA  bool
	role  Role
	// word is the spelling of the role, and key is as in parsedName.
	word, key string
	// leads means that the word stands before the axis, as in "min_ra". Such names
	// go only with each other, because "s_RA" beside "RAm" is a deviation.
	leads bool
}

var (
	suffixWord = regexp.MustCompile(`[a-z]+|\d+`)
	// The hyphen of "DE-" and "DE-1900", or the underscore that programs make of it.
	signMark   = regexp.MustCompile(`(?i)((?:de|dec|decl)(?:_?[bj]?\d{2,4})?)(?:[ _]?(?:\+/?-|[-+±])([bj]?\d{2,4})?|_)$`)
	signAlone  = regexp.MustCompile(`(?i)^(d?[ _]?(sign|sgn)|\+/?-|±|n/?s|hem|hemisphere)$`)
	surelySign = regexp.MustCompile(`(?i)si?gn|[-±]$`)
	equinoxTag = regexp.MustCompile(`[bj]\d{4}`)
	// The second "m" of a header may have been renamed "m.1" or "m_2".
	roleAlone = regexp.MustCompile(`^([a-z]+)_?\d?$`)

	symbolsToWords = strings.NewReplacer("(')", "_m", `(")`, "_s", "′", "_m", "″", "_s", "°", "_d")
)

func parsePartName(index int, name string) (readings []partName) {
	if len(name) > longestName {
		return nil
	}
	if name == "DE." { // as R spells "DE-"
		name = "DE_"
	}
	name = signMark.ReplaceAllString(name, "${1}_sign_$2")
	for _, axis := range axisWords(wordsOf(symbolsToWords.Replace(name))) {
		reading := partName{index: index, isRA: axis.isRA}
		words := suffixWord.FindAllString(equinoxTag.ReplaceAllString(axis.suffix, "_$0"), -1)
		if at := slices.IndexFunc(words, func(word string) bool { return roleWords[word] != unmarked }); at >= 0 {
			reading.word, reading.role = words[at], roleWords[words[at]]
			words = slices.Delete(words, at, at+1)
		} else if word := strings.TrimSuffix(axis.prefix, "_"); roleWords[word] != unmarked {
			reading.word, reading.role, reading.leads, axis.prefix = word, roleWords[word], true, ""
		}
		words = slices.DeleteFunc(words, func(word string) bool { return word == "arc" }) // "Dec Arc Min"
		reading.key = axis.prefix + "/" + strings.Join(words, "")
		if !notPosition.MatchString(reading.key) {
			readings = append(readings, reading)
		}
	}
	return readings
}

// hasRole reports whether a name alone shows a role. A word that leads does not:
// "h_ra" may be the RA in the H band.
func hasRole(name string, role Role) bool {
	return slices.ContainsFunc(parsePartName(0, name), func(part partName) bool { return part.role == role && !part.leads })
}

// split is an angle that is spread over several columns. Its partName is that
// of the whole hours or degrees.
type split struct {
	partName
	parts []Part
}

func (s split) angle() angle { return angle{index: s.index, parts: s.parts} }

// findSplits returns the split angles of a table. The columns in wholes are
// known to hold whole angles.
func findSplits(columns []column.Column, wholes []int) (splits []split) {
	type groupKey struct {
		isRA, leads bool
		key         string
	}
	var order []groupKey
	groups := map[groupKey][]partName{}
	for i := range columns {
		if columns[i].Nested || parseUCD(columns[i].UCD).isDerived {
			continue
		}
		for _, name := range parsePartName(i, columns[i].Name) {
			key := groupKey{name.isRA, name.leads, name.key}
			if groups[key] == nil {
				order = append(order, key)
			}
			groups[key] = append(groups[key], name)
		}
	}
	for _, key := range order {
		if found, ok := splitOf(columns, groups[key], wholes); ok {
			splits = append(splits, found)
		}
	}
	return splits
}

// splitOf puts together the columns that share an axis and a key.
func splitOf(columns []column.Column, group []partName, wholes []int) (best split, found bool) {
	bestScore := 0
	for _, head := range group[:min(len(group), 20)] {
		if head.role != wholeHours && head.role != wholeDegrees && head.role != unmarked {
			continue
		}
		var parts []Part
		score := 0
		minutes, hasMinutes := partAfter(columns, group, head, head.index, Minutes)
		if hasMinutes && !slices.Contains(wholes, head.index) && (head.role != unmarked || minutes.index == head.index+1) {
			parts = append(parts, newPart(columns, minutes.index, Minutes))
			if seconds, ok := partAfter(columns, group, head, minutes.index, Seconds); ok {
				parts = append(parts, newPart(columns, seconds.index, Seconds))
			}
			// Of DEd and DEdeg, DEm goes with the one that is as short, or else the nearer.
			score = 100*column.MaxCount - 10*column.MaxCount*min(1, distance(len(head.word), len(minutes.word))) - distance(minutes.index, head.index+1)
		}
		if sign, ok := signFor(columns, group, head, parts); ok {
			parts = slices.Insert(parts, 0, Part{Index: sign, Role: Sign})
			score++
		}
		if score > bestScore {
			best, bestScore = split{head, parts}, score
		}
	}
	return best, bestScore > 0
}

func distance(a, b int) int { return max(a-b, b-a) }

// partAfter finds the minutes or seconds of an angle, given its part before them.
func partAfter(columns []column.Column, group []partName, head partName, previous int, role Role) (partName, bool) {
	hasMaximum := slices.ContainsFunc(group, func(name partName) bool { return name.role == maximum })
	for _, name := range group {
		if name.role == role && (name.word != "min" || !hasMaximum) {
			return name, true
		}
	}
	if next := previous + 1; next < len(columns) && head.role != unmarked && roleWords[bareRoleWord(columns[next].Name)] == role {
		return partName{index: next, word: head.word}, true
	}
	return partName{}, false
}

func bareRoleWord(name string) string {
	if match := roleAlone.FindStringSubmatch(wordsOf(name)); match != nil {
		return match[1]
	}
	return ""
}

func signFor(columns []column.Column, group []partName, head partName, parts []Part) (index int, found bool) {
	if head.isRA {
		return 0, false
	}
	for _, name := range group {
		// Without minutes, "dec_", "DEC-2000" or a supernova's "dec_sn" is more likely a declination than a sign.
		if name.role == Sign && (len(parts) > 0 || surelySign.MatchString(columns[name.index].Name)) {
			return name.index, true
		}
	}
	if len(parts) == 0 {
		return 0, false
	}
	for _, beside := range []int{head.index - 1, parts[len(parts)-1].Index + 1} {
		if beside >= 0 && beside < len(columns) && signAlone.MatchString(columns[beside].Name) {
			return beside, true
		}
	}
	return 0, false
}

// newPart describes minutes or seconds, which CDS tables may count in tenths.
func newPart(columns []column.Column, index int, role Role) Part {
	part := Part{Index: index, Role: role, Divisor: 60}
	if role == Seconds {
		part.Divisor = 3600
	}
	named := 0.0
	for _, name := range parsePartName(index, columns[index].Name) {
		named = cmp.Or(named, map[string]float64{"dm": 600, "ds": 3600e1, "cs": 3600e2, "ms": 3600e3}[name.word])
	}
	// Seconds of time and of arc have the same divisor, so either unit will do.
	part.Divisor = max(part.Divisor, cmp.Or(parseMeasure(columns[index].Unit).divisor, named))
	return part
}
