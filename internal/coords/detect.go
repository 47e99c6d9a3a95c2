package coords

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Choice is what the user said about positions. Any field may be empty.
type Choice struct {
	RA   string `json:"ra,omitempty"`
	Dec  string `json:"dec,omitempty"`
	Unit Unit   `json:"ra_unit,omitempty"`
}

// parsedName is a column name such as "ra_PS": an axis, and a key that the
// other half of the pair shares.
type parsedName struct {
	isRA bool
	key  string
	// unit is as the name spells it, or empty.
	unit string
}

var (
	brackets    = regexp.MustCompile(`[(\[{][^)\]}]*[)\]}]?`)
	punctuation = regexp.MustCompile(`[^a-z0-9]+`)
	camelCase   = regexp.MustCompile(`([a-z]{3,})(R[Aa]|D[Ee])`)
	axisName    = regexp.MustCompile(`^(?:(right_?ascension|r_a|ra|alpha)|declination|decl|dec|delta|de)(.*)$`)
	unitSuffix  = regexp.MustCompile(`_?(degrees|degs?|hours?|hrs?|radians?|rad|hms|dms|_h|_d)$`)
	usualKey    = regexp.MustCompile(`^/(icrs|fk5|j?2000|win|mean|ps)*$`)
	notPosition = regexp.MustCompile(`err|sig|pm|cov|corr|var|unc|std|rms|range|offset|rate|dot|flag|cosd|19[05]0|1875|^(e|d|delta|mu|u|q|n|f)_/|/[ems]$`)
	simbadPair  = regexp.MustCompile(`(?i)^coord\d*\s*\(ICRS`)
)

// parseName returns every way to read a name: "des_ra" could also be "DE" with a suffix.
func parseName(name string) (readings []parsedName) {
	const longest = 100
	if len(name) > longest {
		return nil
	}
	unit := ""
	lower := brackets.ReplaceAllStringFunc(strings.ToLower(camelCase.ReplaceAllString(name, "${1}_$2")), func(bracket string) string {
		if ParseUnit(bracket) == Unstated {
			return bracket
		}
		unit = bracket
		return ""
	})
	words := strings.Trim(punctuation.ReplaceAllString(lower, "_"), "_")
	for start := range len(words) {
		if start > 0 && words[start-1] != '_' {
			continue
		}
		parts := axisName.FindStringSubmatch(words[start:])
		if parts == nil {
			continue
		}
		reading, suffix := parsedName{isRA: parts[1] != "", unit: unit}, parts[2]
		if spelled := unitSuffix.FindString(suffix); spelled != "" {
			suffix, reading.unit = strings.TrimSuffix(suffix, spelled), strings.Trim(spelled, "_")
		}
		if reading.key = words[:start] + "/" + strings.ReplaceAll(suffix, "_", ""); notPosition.MatchString(reading.key) {
			continue
		}
		if strings.HasPrefix(lower, "_") { // a column that VizieR computed
			reading.key = "_" + reading.key
		}
		readings = append(readings, reading)
	}
	return readings
}

// ParseUnit reads a stated unit. Anything but a known one is Unstated.
func ParseUnit(text string) Unit {
	switch strings.ToLower(strings.Trim(text, ` "'()[]{}`)) {
	case "deg", "degs", "degree", "degrees", "decimal degrees", "d", "°", "d:m:s", "dms", "dd:mm:ss", "d m s":
		return Degree
	case "h", "hr", "hrs", "hour", "hours", "hourangle", "h:m:s", "hms", "hh:mm:ss", "h m s":
		return Hour
	case "rad", "radian", "radians":
		return Radian
	}
	return Unstated
}

// pair is two columns that could hold the position. A lower rank is likelier.
type pair struct{ ra, dec, rank int }

func pairs(columns []column.Column) []pair {
	type half struct {
		parsedName
		index int
	}
	var found []pair
	var ras []half
	decs := map[string][]half{}
	for i := range columns {
		if simbadPair.MatchString(columns[i].Name) {
			found = append(found, pair{i, i, 50})
		}
		for _, name := range parseName(columns[i].Name) {
			if name.isRA {
				ras = append(ras, half{name, i})
			} else {
				decs[name.key] = append(decs[name.key], half{name, i})
			}
		}
	}
	for _, ra := range ras {
		for _, dec := range decs[ra.key] {
			if len(found) < 1000 {
				found = append(found, pair{ra.index, dec.index, rank(ra.parsedName, dec.parsedName, columns[ra.index].Main)})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b pair) int { return a.rank - b.rank })
	return found
}

func rank(ra, dec parsedName, main bool) int {
	rank := 40
	switch {
	case ra.key == "/":
		rank = 0
	case main:
		rank = 10
	case usualKey.MatchString(ra.key):
		rank = 20
	case usualKey.MatchString(strings.TrimPrefix(ra.key, "_")), ra.key == "coord_/", ra.key == "s_/":
		rank = 30
	}
	// Among spellings of one pair: unmarked, then degrees, then the rest.
	for _, unit := range []string{ra.unit, dec.unit} {
		if strings.Contains(unit, "deg") {
			rank++
		} else if unit != "" {
			rank += 2
		}
	}
	if (ParseUnit(ra.unit) == Radian) != (ParseUnit(dec.unit) == Radian) {
		rank += 5
	}
	return rank
}

// NamesPosition reports whether a line with these fields could be the header.
func (c Choice) NamesPosition(names []string) bool {
	columns := make([]column.Column, len(names))
	for i, name := range names {
		if columns[i].Name = name; !IsAngle([]byte(name)) && name != "" && (strings.EqualFold(name, c.RA) || strings.EqualFold(name, c.Dec)) {
			return true
		}
	}
	return len(pairs(columns)) > 0
}

// Detect chooses the position columns and their units.
func Detect(columns []column.Column, choice Choice) (Columns, error) {
	chosen, err := choose(columns, choice)
	if err != nil {
		return chosen, err
	}
	if chosen.RAUnit, err = statedUnit(columns[chosen.RA], choice); err != nil {
		return chosen, err
	}
	if chosen.DecUnit, err = statedUnit(columns[chosen.Dec], choice); err != nil {
		return chosen, err
	}
	switch {
	case choice.Unit == Radian:
		chosen.RAUnit, chosen.DecUnit = Radian, Radian
	case choice.Unit != Unstated:
		chosen.RAUnit, chosen.DecUnit = choice.Unit, Degree
	case chosen.RAUnit == Radian && chosen.DecUnit == Unstated:
		chosen.DecUnit = Radian
	}
	if chosen.DecUnit == Hour {
		chosen.DecUnit = Degree
	}
	return chosen, nil
}

var otherAngleUnit = regexp.MustCompile(`(?i)^\W*(arcmin|arcsec|mas|uas|[mu]deg|[mu]rad|10.*deg)\W*$`)

func statedUnit(c column.Column, choice Choice) (Unit, error) {
	if c.Nested {
		return Unstated, fault.Usagef("column %q holds lists, not positions", c.Name)
	}
	if otherAngleUnit.MatchString(c.Unit) && choice.Unit == Unstated {
		return Unstated, fault.Permanentf("column %q is in %s; positions must be degrees, hours or radians (--ra-unit overrides the stated unit)", c.Name, c.Unit)
	}
	unit := ParseUnit(c.Unit)
	for _, name := range parseName(c.Name) {
		unit = cmp.Or(unit, ParseUnit(name.unit))
	}
	// A name that the user chose can state its unit too, as in "x [rad]".
	return cmp.Or(unit, ParseUnit(brackets.FindString(c.Name))), nil
}

func choose(columns []column.Column, choice Choice) (chosen Columns, err error) {
	candidates := pairs(columns)
	if choice.RA != "" {
		if chosen.RA, err = column.Find(columns, choice.RA); err != nil {
			return chosen, fmt.Errorf("--ra: %w", err)
		}
		candidates = slices.DeleteFunc(candidates, func(p pair) bool { return p.ra != chosen.RA })
	}
	if choice.Dec != "" {
		if chosen.Dec, err = column.Find(columns, choice.Dec); err != nil {
			return chosen, fmt.Errorf("--dec: %w", err)
		}
		candidates = slices.DeleteFunc(candidates, func(p pair) bool { return p.dec != chosen.Dec })
	}
	if choice.RA != "" && choice.Dec != "" {
		return chosen, nil
	}
	if len(candidates) == 0 {
		names := column.Names(columns)
		if len(names) > 30 {
			names = append(names[:30], "...")
		}
		return chosen, fault.Permanentf("found no pair of position columns among %.600q; name them with --ra and --dec", names)
	}
	var tied []string
	for _, p := range candidates {
		if p.rank == candidates[0].rank && len(tied) < 20 {
			tied = append(tied, fmt.Sprintf("%q and %q (columns %d, %d)", columns[p.ra].Name, columns[p.dec].Name, p.ra+1, p.dec+1))
		}
	}
	if len(tied) > 1 {
		return chosen, fault.Permanentf("the position columns are ambiguous: %s; choose with --ra and --dec", strings.Join(tied, ", or "))
	}
	return Columns{RA: candidates[0].ra, Dec: candidates[0].dec}, nil
}
