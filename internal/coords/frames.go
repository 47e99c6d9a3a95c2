package coords

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

// frame is what a table says about the frame of a pair. At most one of known
// and other is set, and neither if the table says nothing.
type frame struct {
	known sky.Frame
	epoch float64
	// other names a frame that cannot be converted.
	other string
}

func systemOf(f sky.Frame) system {
	if f == sky.Galactic || f == sky.Ecliptic {
		return system(f)
	}
	return equatorial
}

// statements are what a table says about the frame of some columns. A name
// counts for most and a description next, because a declared frame may have
// been meant for another pair of the table.
type statements struct{ named, described, declared column.Frame }

func statementsOf(columns []column.Column, a angle) statements {
	st := statements{named: frameInName(columns[a.index].Name)}
	for _, index := range a.indexes() {
		c := &columns[index]
		if c.Frame != nil {
			st.declared = cmp.Or(st.declared, *c.Frame)
		}
		st.described = cmp.Or(st.described, frameInDescription(c.Description, c.Frame != nil))
	}
	return st
}

// frameOf works out the frame of a pair, which is of system s if that is not
// empty. It reports whether the two angles would be in that frame on their own.
func frameOf(columns []column.Column, lon, lat angle, s system) (f frame, consistent bool) {
	a, b := statementsOf(columns, lon), statementsOf(columns, lat)
	differ := func(x, y frame) bool {
		return x != frame{} && y != frame{} && (x.known != y.known || x.other != y.other)
	}
	if !differ(a.frame(s), b.frame(s)) {
		return a.with(b).frame(s), true
	}
	// One angle's name or description may speak for both, against a table-wide frame.
	if a.with(b).frame(s) != b.with(a).frame(s) {
		return frame{other: "two different frames"}, false
	}
	return a.with(b).frame(s), false
}

// with fills in what st does not say.
func (st statements) with(other statements) statements {
	return statements{cmp.Or(st.named, other.named), cmp.Or(st.described, other.described), cmp.Or(st.declared, other.declared)}
}

func (st statements) frame(s system) frame {
	s = cmp.Or(s, systemNamed(st.declared.System))
	declared := declaredFor(s, st.declared)
	said := cmp.Or(st.named, st.described)
	if said == (column.Frame{}) || agrees(said, declared) {
		said = declared
	}
	if s != equatorial && s != "" {
		said.System = cmp.Or(declared.System, said.System) // a name cannot tell one ecliptic from another
	}
	said.Epoch = cmp.Or(said.Epoch, st.described.Epoch)
	return resolve(said, s)
}

// declaredFor returns as much of a declaration as can apply to a pair of system s.
func declaredFor(s system, declared column.Frame) column.Frame {
	other := systemNamed(declared.System)
	switch {
	case other == s || other == "" && (s == equatorial || declared.System == ""):
		return declared
	case s != ecliptic:
		return column.Frame{}
	// An ecliptic pair is still likely to share the table's equinox.
	case resolve(declared, "").known == sky.FK4:
		return column.Frame{Equinox: "B1950"}
	}
	return column.Frame{Equinox: declared.Equinox}
}

// agrees reports whether a declaration only adds detail, such as an epoch, to
// what a column says of itself.
func agrees(own, declared column.Frame) bool {
	ownYear, hasYear := parseYear(own.Equinox)
	declaredYear, _ := parseYear(declared.Equinox)
	bothFK4 := resolve(own, "").known == sky.FK4 && resolve(declared, "").known == sky.FK4
	return bothFK4 || hasYear && ownYear != 2000 && ownYear == declaredYear
}

// frameNames maps the names of FITS, VOTable, STC, SIMBAD and astropy, without
// their punctuation, to a frame and its usual equinox.
var frameNames = map[string]struct {
	known   sky.Frame
	equinox float64
}{
	"icrs": {sky.ICRS, 0}, "icrf": {sky.ICRS, 0},
	// FK5 J2000 is within 0.032 arcsec of ICRS, which is less than FK5's own errors.
	"fk5": {sky.ICRS, 2000}, "eqfk5": {sky.ICRS, 2000}, "j2000": {sky.ICRS, 2000},
	"fk4": {sky.FK4, 1950}, "eqfk4": {sky.FK4, 1950}, "b1950": {sky.FK4, 1950},
	"galactic": {sky.Galactic, 0}, "gal": {sky.Galactic, 0}, "galacticii": {sky.Galactic, 0},
	"ecliptic": {sky.Ecliptic, 2000}, "ecl": {sky.Ecliptic, 2000}, "eclfk5": {sky.Ecliptic, 2000}, "barycentricmeanecliptic": {sky.Ecliptic, 2000},
}

func bareName(name string) string { return strings.ReplaceAll(wordsOf(name), "_", "") }

// systemNamed returns the system of a declared frame, if its name shows one.
func systemNamed(name string) system {
	switch bare := bareName(name); {
	case strings.HasPrefix(bare, "supergal"), bare == "sgal":
		return supergalactic
	case strings.Contains(bare, "ecl"):
		return ecliptic
	case strings.HasPrefix(bare, "galactic"), bare == "gal":
		return galactic
	case frameNames[bare].known != "", strings.Contains(bare, "fk4"):
		return equatorial
	}
	return ""
}

// resolve interprets a declaration for a pair of system s.
func resolve(declared column.Frame, s system) frame {
	year, hasYear := parseYear(declared.Equinox)
	if number, err := strconv.ParseFloat(declared.Equinox, 64); err == nil && number == 0 {
		declared.Equinox = "" // some writers fill the keyword with 0
	}
	name := bareName(declared.System)
	switch {
	case s == supergalactic, s == galactic && systemNamed(name) != galactic, s == ecliptic && systemNamed(name) != ecliptic:
		name, declared.System = string(s), string(s)
	case name != "" && name != "equatorial" && name != "eq":
	case declared.Equinox == "":
		return frame{}
	case strings.HasPrefix(strings.ToUpper(declared.Equinox), "J"), !hasYear, year >= 1984:
		name, declared.System = "fk5", "FK5"
	default: // as the FITS standard has it
		name, declared.System = "fk4", "FK4"
	}
	usual, found := frameNames[name]
	if !found || usual.equinox != 0 && declared.Equinox != "" && math.Abs(year-usual.equinox) > 0.005 {
		if declared.Equinox != "" {
			return frame{other: declared.System + " at equinox " + declared.Equinox}
		}
		return frame{other: declared.System}
	}
	if usual.known == sky.FK4 {
		return frame{known: sky.FK4, epoch: epochOf(declared.Epoch)}
	}
	return frame{known: usual.known}
}

// parseYear reads "B1950", "J2000.000", "2000." or a date.
func parseYear(text string) (float64, bool) {
	text = strings.TrimSpace(text)
	if date, err := time.Parse(time.DateOnly, text[:min(len(text), len(time.DateOnly))]); err == nil {
		return math.Round(100*(float64(date.Year())+float64(date.YearDay()-1)/365.25)) / 100, true
	}
	year, err := strconv.ParseFloat(strings.TrimLeft(text, "BJbj"), 64)
	if err != nil || !isYear(year) {
		return 0, false
	}
	return year, true
}

func isYear(year float64) bool { return year >= 1000 && year <= 3000 }

// epochOf returns the Epoch of FK4 Columns. A Besselian year is near enough to
// a Julian one, since positions drift by only 5 mas a year.
func epochOf(text string) float64 {
	year, _ := parseYear(text)
	if year == 1950 {
		return 0
	}
	return year
}

var (
	epochPhrase = regexp.MustCompile(`(?i)(?:^|[^a-z])ep(?:och)?[ _=:]*(?:of |is )?([bj]?\d{4}(?:[._]\d+)?)`)
	// A conversion names the frame that the values had, and may go on to the one that they have.
	// A source, as in "from Luyten (1950)", names no frame at all.
	originPhrase = regexp.MustCompile(`(?:convert|precess|transform|comput|calculat|deriv)ed\s+from\b[^,;)]*|` +
		`\bfrom\s+(?:the\s+)?(?:[bj]\d{4}|fk[45]|icrs)[^,;()]*|\bfrom\b[^,;)]*?[ (]\d{4}\b`)
	targetPhrase = regexp.MustCompile(`(?:convert|precess|transform)ed\b.*?\b(?:in)?to\s+((?:the\s+)?(?:equinox|[bj]\d{4}|fk[45]|icrs).*)`)
	// An object's name, such as PSR B1937+21, only looks like an equinox.
	designation  = regexp.MustCompile(`\b[bj]\d{4}[-+]\d+`)
	ofDate       = regexp.MustCompile(`\bequinox of (the )?date|\bapparent (right asc|decl?\b|declination|ra\b)`)
	systemInText = regexp.MustCompile(`icrs|fk4|fk5`)
	yearInName   = regexp.MustCompile(`(?:^|[^0-9])([bj]?)(1[89]\d\d|20\d\d)(?:$|[^0-9])`)
	// A number that is part of another word, as in NGC1850_RA or ra_f1800w, is no year.
	yearAsWord = regexp.MustCompile(`(?:^|_)(?:(?:ra|de|dec|decl|alpha|delta|e?lon|e?lat)(?:[hmsd]|deg|rad)?|eq|equinox|fk[45])?[bj]?\d{4}(?:[hmsd]|deg|rad|ra|dec?)?(?:_|$)`)
	// RA50 is B1950 by old custom, whereas ra_50 is a median.
	short1950  = regexp.MustCompile(`^(?:ra|dec?)(?:_?[bhd])?50$`)
	usualYears = []string{"1855", "1875", "1900", "1950", "2000"}
	// In prose, a bare year is more often a citation, unless it is a usual equinox or follows the angle's name.
	yearInProse = regexp.MustCompile(`\b(?:eq(?:uinox)?[ =:.]*([bj]?\d{4}(?:\.\d+)?)|(?:ascension|declination|ra|dec?) ?\((18\d\d|19[0-8]\d)(?:\.\d+)?|([bj](?:18\d\d|19[0-8]\d|2000)|1855|1875|1900|1950|2000)(?:\.0*)?)\b`)
)

// frameInName reads names such as RAB1950, RA1900, _RA.icrs and ALPHA_J2000.
func frameInName(name string) (said column.Frame) {
	if match := simbadPair.FindStringSubmatch(name); match != nil {
		return column.Frame{System: match[1], Equinox: match[2], Epoch: match[3]}
	}
	if len(name) > longestName {
		return said
	}
	words := epochPhrase.ReplaceAllString(wordsOf(name), "_")
	said.System = strings.ToUpper(systemInText.FindString(words))
	if short1950.MatchString(words) {
		said.Equinox = "B1950"
	}
	match := yearInName.FindStringSubmatch(words)
	if match != nil && (slices.Contains(usualYears, match[2]) || yearAsWord.MatchString(words)) {
		// Since Hipparcos, a year in a name is the epoch of ICRS positions.
		if match[2] < "1990" || match[2] == "2000" || match[2] >= "2050" {
			said.Equinox = strings.ToUpper(match[1]) + match[2]
		}
	}
	return said
}

// frameInDescription reads "Right ascension (B1950)". A description that names
// several equinoxes is trusted only if nothing else is declared.
func frameInDescription(description string, isDeclared bool) (said column.Frame) {
	whole := designation.ReplaceAllString(strings.ToLower(description[:min(len(description), 500)]), "")
	if target := targetPhrase.FindStringSubmatch(whole); target != nil {
		whole = target[1]
	}
	whole = originPhrase.ReplaceAllString(whole, "")
	if ofDate.MatchString(whole) {
		return column.Frame{Equinox: "of date"}
	}
	text := epochPhrase.ReplaceAllString(whole, " ")
	said.System = strings.ToUpper(systemInText.FindString(text))
	for _, match := range yearInProse.FindAllStringSubmatch(text, -1) {
		equinox := strings.ToUpper(match[1] + match[2] + match[3])
		if isDeclared && said.Equinox != "" && epochOf(equinox) != epochOf(said.Equinox) {
			return column.Frame{}
		}
		said.Equinox = cmp.Or(said.Equinox, equinox)
	}
	epoch := epochPhrase.FindStringSubmatch(whole)
	switch {
	case epoch == nil:
	case said != column.Frame{}:
		said.Epoch = epoch[1]
	case !isDeclared && strings.Contains(epoch[1], "1950"):
		said.Equinox = "B1950" // older catalogues say epoch for equinox
	}
	return said
}
