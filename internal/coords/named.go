package coords

import (
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// namedAngle resolves the value of --ra or --dec. Naming the whole hours or
// degrees of a split angle brings in its other parts, unless the list ends with
// a comma.
func namedAngle(columns []column.Column, splits []split, reference string, isRA bool) (angle, error) {
	indexes, slots, err := findListed(columns, reference)
	if err != nil {
		return angle{}, err
	}
	isClosed := slots > len(indexes)
	var a angle
	if !isRA && len(indexes) > 1 && (slots == 4 || isSignName(columns[indexes[0]].Name)) {
		a.parts = []Part{{Index: indexes[0], Role: Sign}}
		indexes = indexes[1:]
	}
	if len(indexes) > 3 || slots > 4 {
		return a, fault.Usagef("an angle has at most three parts, and a declination's sign before them")
	}
	a.index = indexes[0]
	for i, index := range indexes[1:] {
		a.parts = append(a.parts, newPart(columns, index, []Role{Minutes, Seconds}[i]))
	}
	if isClosed {
		return a, nil
	}
	for _, s := range splits {
		all := s.angle().indexes()
		if s.index == a.index && !slices.ContainsFunc(a.parts, func(part Part) bool { return !slices.Contains(s.parts, part) }) {
			return s.angle(), nil
		}
		if s.index != a.index && slices.Contains(all, a.index) || s.index == a.index && containsAll(all, a.indexes()) {
			return a, fault.Usagef("%s is only a part of the angle in %s; give %s", quoted(columns, a.indexes(), " "), quoted(columns, all, " "), flagFor(s.isRA, s.angle().reference(columns)))
		}
	}
	return a, nil
}

func containsAll(all, some []int) bool {
	return !slices.ContainsFunc(some, func(index int) bool { return !slices.Contains(all, index) })
}

func flagFor(isRA bool, reference string) string {
	if isRA {
		return Choice{RA: reference}.Flags()
	}
	return Choice{Dec: reference}.Flags()
}

// findListed finds the columns of a list with commas between. Slots counts its
// items, with any empty ones at the end.
func findListed(columns []column.Column, reference string) (indexes []int, slots int, err error) {
	index, err := column.Find(columns, reference)
	if err == nil || !strings.Contains(reference, ",") { // a name may hold a comma
		return []int{index}, 1, err
	}
	for name := range strings.SplitSeq(strings.TrimRight(reference, ", "), ",") {
		index, err := column.Find(columns, strings.TrimSpace(name))
		if err != nil {
			return nil, 0, err
		}
		if slices.Contains(indexes, index) {
			return nil, 0, fault.Usagef("column %q is named twice", columns[index].Name)
		}
		indexes = append(indexes, index)
	}
	return indexes, strings.Count(reference, ",") + 1, nil
}

func isSignName(name string) bool { return signAlone.MatchString(name) || hasRole(name, Sign) }

// namedHalf returns what the table says about an angle that the user named.
func namedHalf(columns []column.Column, a angle, isLon bool) half {
	h := half{parsedName{isLon: isLon}, a, parseUCD(columns[a.index].UCD)}
	for _, name := range parseName(columns[a.index].Name) {
		if name.isLon == isLon && (h.system == "" || name.system != equatorial && name.system != "") {
			h.parsedName = name
		}
	}
	if h.ucd.isPosition {
		h.system = h.ucd.system
	}
	return h
}

// NamesPosition reports whether a line with these fields could be the header.
func (c Choice) NamesPosition(names []string) bool {
	named := slices.Concat([]string{c.RA, c.Dec}, strings.Split(c.RA, ","), strings.Split(c.Dec, ","))
	columns := make([]column.Column, len(names))
	for i, name := range names {
		columns[i].Name = name
		isNamed := slices.ContainsFunc(named, func(reference string) bool { return strings.EqualFold(name, reference) })
		if isNamed && name != "" && !IsAngle([]byte(name)) {
			return true
		}
	}
	// A row of data may hold the letters l and b, but then it holds numbers too.
	hasNumber := slices.ContainsFunc(names, func(name string) bool { return IsAngle([]byte(name)) })
	return slices.ContainsFunc(pairsOf(columns, findSplits(columns, nil), false), func(p pair) bool {
		return !hasNumber || len(names[p.lon.index]) > 1
	})
}
