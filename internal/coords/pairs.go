package coords

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

// half is a column, with any parts, that could be one angle of a position.
type half struct {
	parsedName
	angle
	ucd ucd
}

// pair is two angles that could be the position.
type pair struct {
	lon, lat half
	frame    frame
	// The fields below rank it; see compare. Lower is likelier.
	tier, notMain, names, spelling int
}

func (p pair) compare(q pair) int {
	return cmp.Or(p.tier-q.tier, p.notMain-q.notMain, p.names-q.names, p.spelling-q.spelling)
}

// How well the names of a pair say that it is the position.
const (
	plainNames    = iota // ra, dec
	markedNames          // those that VizieR marks
	usualNames           // RAJ2000, raMean
	windowedNames        // ALPHAWIN_J2000
	computedNames        // _RAJ2000, coord_ra
	namesWithUCDs
	plainSplit // RAh, RAm, RAs
	usualSplit
	otherNames // ra_2, dec_2
	worldNames // X_WORLD
	otherWorldNames
	smallUnitNames // ra_arcsec, which is more often an offset
	oneField       // SIMBAD's
)

// The tiers that a pair's frame puts it in. A pair is well marked if it is the
// main one or ranks above otherNames.
const (
	wellMarkedICRS = iota
	wellMarkedFK4
	otherICRS
	otherFK4
	inconsistent // perhaps one angle from each of two pairs
	galacticTier
	eclipticTier
	unconvertible
)

var usualKey = regexp.MustCompile(`^/(icrs|fk5|j?2000|win|mean|ps|capital)*$`)

const mostPairs = 1000

// halvesOf returns every reading of every column as an angle. A part of a split
// angle is never one.
func halvesOf(columns []column.Column, splits []split) (halves []half) {
	taken := map[int]bool{}
	for _, s := range splits {
		name := parsedName{isLon: s.isRA, system: equatorial, key: s.key}
		halves = append(halves, half{name, s.angle(), parseUCD(columns[s.index].UCD)})
		for _, index := range s.angle().indexes() {
			taken[index] = true
		}
	}
	for i := range columns {
		said := parseUCD(columns[i].UCD)
		if taken[i] || said.isDerived || isOtherQuantity(columns[i].Unit) {
			continue
		}
		names := parseName(columns[i].Name)
		if said.isPosition {
			// The UCD settles what kind of angle it is, whatever the name.
			names = slices.DeleteFunc(names, func(name parsedName) bool { return name.isLon != said.isLon })
			if len(names) == 0 {
				names = []parsedName{{isLon: said.isLon}}
			}
		}
		for _, name := range names {
			if said.isPosition {
				name.system = said.system
			}
			halves = append(halves, half{name, angle{index: i}, said})
		}
	}
	return halves
}

// pairsOf lists the pairs of a table, likeliest first. A longitude and a latitude
// of no stated system count only if a frame is declared, or frameIsGiven.
func pairsOf(columns []column.Column, splits []split, frameIsGiven bool) (found []pair) {
	halves := halvesOf(columns, splits)
	for _, both := range append(matchByName(halves), matchByUCD(halves)...) {
		p := newPair(columns, both[0], both[1])
		isWorld := strings.HasPrefix(p.lon.key, worldKey)
		isCelestial := p.lon.system != "" || isWorld || frameIsGiven || p.tier >= galacticTier
		// Offsets from a field's centre are often called RA_something, in arcseconds.
		isOffset := p.names == otherNames && parseMeasure(columns[p.lon.index].Unit).divisor >= 60
		if isCelestial && !isOffset {
			found = append(found, p)
		}
	}
	for i := range columns {
		if match := simbadPair.FindStringSubmatch(columns[i].Name); match != nil && len(found) < mostPairs {
			both := half{angle: angle{index: i}}
			p := newPair(columns, both, both)
			if !strings.EqualFold(match[1], "ICRS") {
				p.spelling++
			}
			found = append(found, p)
		}
	}
	slices.SortStableFunc(found, pair.compare)
	return found
}

func matchByName(halves []half) (matched [][2]half) {
	lats := map[string][]half{}
	for _, h := range halves {
		if !h.isLon && h.key != "" {
			lats[string(h.system)+" "+h.key] = append(lats[string(h.system)+" "+h.key], h)
		}
	}
	for _, lon := range halves {
		for _, lat := range lats[string(lon.system)+" "+lon.key] {
			if lon.isLon && lon.index != lat.index && len(matched) < mostPairs {
				matched = append(matched, [2]half{lon, lat})
			}
		}
	}
	return matched
}

// matchByUCD pairs, in order, the columns that have like UCDs and whose names do not pair them.
func matchByUCD(halves []half) (matched [][2]half) {
	used := map[int]bool{}
	for _, both := range matchByName(halves) {
		if both[0].ucd.isPosition && both[1].ucd.isPosition {
			used[both[0].index], used[both[1].index] = true, true
		}
	}
	waiting := map[ucd][]half{}
	for _, h := range halves {
		if !h.ucd.isPosition || used[h.index] || len(matched) == mostPairs {
			continue
		}
		used[h.index] = true
		partner := h.ucd
		partner.isLon = !partner.isLon
		if len(waiting[partner]) == 0 {
			waiting[h.ucd] = append(waiting[h.ucd], h)
			continue
		}
		both := [2]half{waiting[partner][0], h}
		waiting[partner] = waiting[partner][1:]
		if h.isLon {
			both[0], both[1] = both[1], both[0]
		}
		matched = append(matched, both)
	}
	return matched
}

func newPair(columns []column.Column, lon, lat half) pair {
	f, consistent := frameOf(columns, lon.angle, lat.angle, cmp.Or(lon.system, lat.system))
	p := pair{lon: lon, lat: lat, frame: f}
	p.names = p.rankNames(columns[lon.index].Main)
	if !lon.ucd.main || !lat.ucd.main {
		p.notMain = 1
	}
	wellMarked := p.notMain == 0 || p.names < otherNames
	switch known := p.frame.known; {
	case p.frame.other != "":
		p.tier = unconvertible
	case known == sky.Ecliptic:
		p.tier = eclipticTier
	case known == sky.Galactic:
		p.tier = galacticTier
	case !consistent:
		p.tier = inconsistent
	case known == sky.FK4 && wellMarked:
		p.tier = wellMarkedFK4
	case known == sky.FK4:
		p.tier = otherFK4
	case !wellMarked:
		p.tier = otherICRS
	}
	// Among spellings of one pair: unmarked, then degrees, then the rest.
	lonUnit, latUnit := lon.unitWord, lat.unitWord
	for _, unit := range []string{lonUnit, latUnit} {
		if strings.Contains(unit, "deg") {
			p.spelling++
		} else if unit != "" {
			p.spelling += 2
		}
	}
	if (parseMeasure(lonUnit).unit == Radian) != (parseMeasure(latUnit).unit == Radian) {
		p.spelling += 5
	}
	if lon.greek != lat.greek {
		p.spelling += 10
	}
	return p
}

func (p pair) rankNames(marked bool) int {
	key := p.lon.key
	if key != p.lat.key {
		key = ""
	}
	isUsual := usualKey.MatchString(key)
	switch {
	case p.lon.index == p.lat.index:
		return oneField
	case parseMeasure(p.lon.unitWord).divisor != 0:
		return smallUnitNames
	case p.lon.has(Minutes) || p.lat.has(Minutes):
		return rankSplit(key)
	case key == "/":
		return plainNames
	case marked:
		return markedNames
	case isUsual && strings.Contains(key, "win"):
		return windowedNames
	case isUsual:
		return usualNames
	case usualKey.MatchString(strings.TrimPrefix(key, "_")), key == "coord_/", key == "s_/":
		return computedNames
	case key == worldKey:
		return worldNames
	case strings.HasPrefix(key, worldKey):
		return otherWorldNames
	case p.lon.ucd.isPosition && p.lat.ucd.isPosition:
		return namesWithUCDs
	}
	return otherNames
}

func rankSplit(key string) int {
	switch {
	case key == "/":
		return plainSplit
	case usualKey.MatchString(key):
		return usualSplit
	}
	return otherNames
}
