package coords

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/sky"
)

// Detect chooses the position columns, their units and their frame from what
// a table declares and the user said.
func Detect(columns []column.Column, choice Choice) (Columns, error) {
	found, err := detect(columns, choice, nil)
	return found.Columns, err
}

// detection is a result of detect, with what Settle needs to review it.
type detection struct {
	Columns
	warnings []string
	// others are the table's other pairs that can be converted.
	others []pair
}

// detect is Detect, given the columns that are known to hold whole angles.
func detect(columns []column.Column, choice Choice, wholes []int) (d detection, err error) {
	var given frame
	if choice.InputFrame != "" {
		given, err = frameOfFlag(choice.InputFrame)
		if err != nil {
			return d, fault.Usagef("--input-frame %q: %w", choice.InputFrame, err)
		}
	}
	splits := findSplits(columns, wholes)
	candidates := pairsOf(columns, splits, given.known != "")
	chosen, err := choose(columns, choice, splits, preferring(given, candidates))
	if err != nil {
		return d, err
	}
	d.Columns, err = columnsOf(columns, chosen, choice.Unit, cmp.Or(given, chosen.frame))
	if err != nil {
		return d, err
	}
	if given.known != "" && chosen.contradicts(given) {
		d.warnings = append(d.warnings, fmt.Sprintf("%s are read as %s, as --input-frame says, though the table says otherwise", chosen.quoted(columns), d.FrameName()))
	}
	if unused := unusedSystem(columns[d.RA], d.Columns, candidates); unused != "" && choice.InputFrame == "" {
		d.warnings = append(d.warnings, fmt.Sprintf("%s are read as equatorial, though the only frame that the table declares is %s; "+
			"if that is theirs, run again with --input-frame %[2]s (--input-frame icrs silences this)", chosen.quoted(columns), unused))
	}
	for _, p := range candidates {
		if p.frame.other == "" && p.lon.index != d.RA && p.lat.index != d.Dec {
			d.others = append(d.others, p)
		}
	}
	return d, nil
}

// unusedSystem returns galactic or ecliptic if that is declared for an RA column
// which is read as ICRS, and the table has no other pair that it could be meant for.
func unusedSystem(ra column.Column, position Columns, candidates []pair) system {
	if ra.Frame == nil || position.Frame != "" {
		return ""
	}
	declared := systemNamed(ra.Frame.System)
	isUsed := slices.ContainsFunc(candidates, func(p pair) bool { return p.lon.index != position.RA && p.lon.system != equatorial })
	if isUsed || declared != galactic && declared != ecliptic {
		return ""
	}
	return declared
}

// contradicts reports whether the table says that the pair is not in a frame.
func (p pair) contradicts(given frame) bool {
	if p.frame == (frame{}) {
		return p.lon.system != "" && p.lon.system != systemOf(given.known)
	}
	return p.frame.known != given.known
}

// preferring puts first the pairs that are in the frame that the user stated,
// and then those that could be.
func preferring(given frame, candidates []pair) []pair {
	if given.known == "" {
		return candidates
	}
	candidates = slices.Clone(candidates)
	for i, p := range candidates {
		switch {
		case p.contradicts(given) && p.lon.system == systemOf(given.known):
			candidates[i].tier = 2
		case p.contradicts(given):
			candidates[i].tier = 3
		case p.frame == (frame{}) && (given.known != sky.ICRS || p.lon.system == ""):
			candidates[i].tier = 1
		default:
			candidates[i].tier = 0
		}
	}
	slices.SortStableFunc(candidates, pair.compare)
	return candidates
}

func choose(columns []column.Column, choice Choice, splits []split, candidates []pair) (pair, error) {
	var named [2]*half
	for i, flag := range []struct{ name, reference string }{{"--ra", choice.RA}, {"--dec", choice.Dec}} {
		if flag.reference == "" {
			continue
		}
		a, err := namedAngle(columns, splits, flag.reference, i == 0)
		if err != nil {
			return pair{}, fmt.Errorf("%s: %w", flag.name, err)
		}
		named[i] = new(namedHalf(columns, a, i == 0))
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(p pair) bool { return []int{p.lon.index, p.lat.index}[i] != a.index })
	}
	if named[0] != nil && named[1] != nil {
		return namedPair(columns, *named[0], *named[1], choice)
	}
	if len(candidates) == 0 {
		names := column.Names(columns)
		if len(names) > 30 {
			names = append(names[:30], "...")
		}
		return pair{}, fault.Permanentf("found no pair of position columns among %.600q; name them with --ra and --dec", names)
	}
	best := candidates[0]
	if tied := tiedPairs(columns, candidates); len(tied) > 1 && (best.frame.other == "" || choice.InputFrame != "") {
		return best, ambiguous(columns, tied)
	}
	best.lon.angle = cmp.Or(named[0], &best.lon).angle
	best.lat.angle = cmp.Or(named[1], &best.lat).angle
	return best, nil
}

func namedPair(columns []column.Column, lon, lat half, choice Choice) (pair, error) {
	p := newPair(columns, lon, lat)
	if lon.system != lat.system && lon.system != "" && lat.system != "" && choice.InputFrame == "" {
		return p, fault.Usagef("--ra names an angle that is %s, and --dec one that is %s", lon.system, lat.system)
	}
	shared := slices.IndexFunc(lon.indexes(), func(index int) bool { return slices.Contains(lat.indexes(), index) })
	if shared >= 0 && len(lon.parts)+len(lat.parts) > 0 {
		return p, fault.Usagef("--ra and --dec both name column %q", columns[lon.indexes()[shared]].Name)
	}
	return p, nil
}

// tiedPairs returns the pairs that rank first, without those that only cross
// two others: the columns of a pair are spelled alike, and stand close together.
func tiedPairs(columns []column.Column, candidates []pair) (tied []pair) {
	first := slices.DeleteFunc(slices.Clone(candidates), func(p pair) bool { return p.compare(candidates[0]) != 0 })
	unlikeness := func(p pair) int {
		lon, lat := columns[p.lon.index].Name, columns[p.lat.index].Name
		score := distance(p.lon.index+1, p.lat.index)
		if (lon == strings.ToLower(lon)) != (lat == strings.ToLower(lat)) || strings.Count(lon, "_") != strings.Count(lat, "_") {
			score += column.MaxCount
		}
		return score
	}
	slices.SortStableFunc(first, func(p, q pair) int { return unlikeness(p) - unlikeness(q) })
	used := map[int]bool{}
	for _, p := range first {
		if !used[p.lon.index] || !used[p.lat.index] {
			tied = append(tied, p)
			used[p.lon.index], used[p.lat.index] = true, true
		}
	}
	slices.SortStableFunc(tied, func(p, q pair) int { return p.lon.index - q.lon.index })
	return tied
}

func ambiguous(columns []column.Column, tied []pair) error {
	var offers []string
	for _, p := range tied[:min(len(tied), 20)] {
		offers = append(offers, fmt.Sprintf("%s (columns %d, %d)", p.quoted(columns), p.lon.index+1, p.lat.index+1))
	}
	example := Choice{RA: tied[0].lon.reference(columns), Dec: tied[0].lat.reference(columns)}
	return fault.Permanentf("the position columns are ambiguous: %s; choose with --ra and --dec, as in %s", strings.Join(offers, ", or "), example.Flags())
}

func (p pair) quoted(columns []column.Column) string {
	return quoted(columns, slices.Compact([]int{p.lon.index, p.lat.index}), " and ")
}

// columnsOf gives a pair its units and its frame.
func columnsOf(columns []column.Column, p pair, unitFlag Unit, f frame) (Columns, error) {
	c := Columns{RA: p.lon.index, Dec: p.lat.index, RAParts: p.lon.parts, DecParts: p.lat.parts, Epoch: f.epoch}
	if f.other != "" {
		return c, fault.Permanentf("the positions in %s are in %.80s, which cannot be converted: only ICRS, FK5 J2000, FK4 B1950, galactic and ecliptic J2000 can. "+
			"Convert them first, as astropy's SkyCoord does; or, if the table is wrong about its frame, state the right one, as in --input-frame icrs", p.quoted(columns), f.other)
	}
	if f.known != sky.ICRS {
		c.Frame = f.known
	}
	for _, index := range c.Indexes() {
		if columns[index].Nested {
			return c, fault.Usagef("column %q holds lists, not positions", columns[index].Name)
		}
	}
	ra, dec, err := unitsOf(columns, &c, unitFlag)
	c.RAUnit, c.RADivisor, c.DecUnit, c.DecDivisor = ra.unit, ra.divisor, dec.unit, dec.divisor
	return c, err
}

func unitsOf(columns []column.Column, c *Columns, flag Unit) (ra, dec measure, err error) {
	if flag != Unstated {
		ra, dec, err = unitsOfFlag(flag)
		if err != nil {
			return ra, dec, fault.Usagef("--ra-unit %q: %w", flag, err)
		}
		return ra, dec, nil
	}
	for _, index := range []int{c.RA, c.Dec} {
		unit := columns[index].Unit
		if m := parseMeasure(unit); isOtherQuantity(unit) || index == c.Dec && m.unit == Hour && m.divisor != 0 {
			return ra, dec, fault.Permanentf("column %q is in %.40s, which is not a unit of angle; if the table is wrong about that, state the unit, as in --ra-unit deg", columns[index].Name, unit)
		}
	}
	ra = cmp.Or(parseMeasure(columns[c.RA].Unit), unitInName(columns[c.RA].Name))
	dec = cmp.Or(parseMeasure(columns[c.Dec].Unit), unitInName(columns[c.Dec].Name))
	if ra.unit == Unstated && c.ra().has(Minutes) && c.isEquatorial() {
		ra.unit = Hour
		if hasRole(columns[c.RA].Name, wholeDegrees) {
			ra.unit = Degree
		}
	}
	switch {
	case columns[c.Dec].Unit == "hourangle" && c.RA != c.Dec:
		dec = measure{Degree, 1.0 / 15}
	case dec.unit == Hour: // a unit that was meant for RA alone
		dec = dec.forDec()
	case dec.unit == Unstated && ra.unit != Hour && !ra.isDegrees():
		dec = ra
	}
	return ra, dec, nil
}

// unitInName returns the unit that a name such as "RArad" or "x [rad]" suggests.
func unitInName(name string) (m measure) {
	for _, reading := range parseName(name) {
		m = cmp.Or(m, parseMeasure(reading.unitWord))
	}
	for _, reading := range parsePartName(0, name) {
		// Other words may follow in "ra_h_band", but not in "RAh" or "RAh1950".
		rest := reading.key[strings.Index(reading.key, "/")+1:]
		if reading.isRA && !reading.leads && reading.role == wholeHours && (rest == "" || frameInName(rest) != column.Frame{}) {
			m = cmp.Or(m, measure{unit: Hour})
		}
	}
	return cmp.Or(m, parseMeasure(brackets.FindString(name)))
}
