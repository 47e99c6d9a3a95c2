package coords

import (
	"regexp"
	"strings"
)

// parsedName is a column name such as "ra_PS": an axis, and a key that the
// other half of the pair shares. The key is what stands before and after the
// axis, with a slash between.
type parsedName struct {
	isLon  bool
	system system
	key    string
	// unitWord is the unit as the name spells it, or empty.
	unitWord string
	// greek marks alpha and delta, which go with each other rather than with ra and dec.
	greek bool
}

var (
	brackets    = regexp.MustCompile(`[(\[{][^)\]}]*[)\]}]?`)
	punctuation = regexp.MustCompile(`[^a-z0-9]+`)
	camelCase   = regexp.MustCompile(`([a-z]{3,})(R[Aa]|D[Ee])`)
	axisName    = regexp.MustCompile(`^(?:(right_?ascension|r_a|ra|alpha)|declination|decl|dec|(delta)|de)(.*)$`)
	unitSuffix  = regexp.MustCompile(`_?(degrees|degs?|hours?|hrs?|radians?|rad|hms|dms|_h|_d|arcmin|arcsec|_mas)$`)
	notPosition = regexp.MustCompile(`err|sig|sgn|pm|cov|corr|var|unc|std|rms|range|offset|rate|dot|flag|cosd|^(e|d|delta|mu|u|q|n|f)_/|/[ems]$`)
	simbadPair  = regexp.MustCompile(`(?i)^coord\d*\s*\((ICRS|FK4|FK5|Gal|SGal|Ecl)\b(?:,([BJ][\d.]+))?(?:/([\d.]+))?`)
	// SExtractor's world coordinates, such as X_WORLD and YWIN_WORLD.
	worldName = regexp.MustCompile(`^([xy])(|win|peak|psf|model)_world$`)
	// One word of a name such as GLON, ecl_lat, lii or l_deg.
	lonLatWord = regexp.MustCompile(`^(g|gal|galactic|e|ec|ecl|ecliptic|sg|sgal|supergalactic)??` +
		`(?:(lon|long|longitude|lng)|(lat|latitude)|(l|lii|lambda)|b|bii|beta)(gal|ecl)?(deg|rad)?([bj]?\d{4})?$`)
)

var systemWords = map[string]system{
	"gal": galactic, "galactic": galactic, "ec": ecliptic, "ecl": ecliptic, "eclip": ecliptic, "ecliptic": ecliptic,
	"sg": supergalactic, "sgal": supergalactic, "supergalactic": supergalactic,
}

const longestName = 100

// wordsOf returns a name in lower case, with one underscore between its words.
func wordsOf(name string) string {
	lower := strings.ToLower(camelCase.ReplaceAllString(name, "${1}_$2"))
	return strings.Trim(punctuation.ReplaceAllString(lower, "_"), "_")
}

// parseName returns every way to read a name: "des_ra" could also be "DE" with a suffix.
func parseName(name string) (readings []parsedName) {
	if len(name) > longestName {
		return nil
	}
	unit := ""
	words := wordsOf(brackets.ReplaceAllStringFunc(name, func(bracket string) string {
		if parseMeasure(bracket).unit == Unstated {
			return bracket
		}
		unit = strings.ToLower(bracket)
		return ""
	}))
	for _, reading := range append(equatorialReadings(words), otherReadings(name, words)...) {
		if notPosition.MatchString(reading.key) {
			continue
		}
		if strings.HasPrefix(name, "_") { // a column that VizieR computed
			reading.key = "_" + reading.key
		}
		if reading.unitWord == "" {
			reading.unitWord = unit
		}
		readings = append(readings, reading)
	}
	return readings
}

// axisWord is a spelling of RA or Dec within a name, and what surrounds it.
type axisWord struct {
	isRA, greek    bool
	prefix, suffix string
}

func axisWords(words string) (found []axisWord) {
	for start := range len(words) {
		if start > 0 && words[start-1] != '_' {
			continue
		}
		if match := axisName.FindStringSubmatch(words[start:]); match != nil {
			found = append(found, axisWord{match[1] != "", match[1] == "alpha" || match[2] != "", words[:start], match[3]})
		}
	}
	return found
}

func equatorialReadings(words string) (readings []parsedName) {
	for _, word := range axisWords(words) {
		unit := unitSuffix.FindString(word.suffix)
		key := word.prefix + "/" + strings.ReplaceAll(strings.TrimSuffix(word.suffix, unit), "_", "")
		readings = append(readings, parsedName{word.isRA, equatorial, key, strings.Trim(unit, "_"), word.greek})
	}
	return readings
}

// otherReadings reads the names of longitudes and latitudes.
func otherReadings(name, words string) []parsedName {
	if match := worldName.FindStringSubmatch(words); match != nil {
		return []parsedName{{isLon: match[1] == "x", key: worldKey + match[2]}}
	}
	var reading parsedName
	var axis []string
	for word := range strings.SplitSeq(words, "_") {
		match := lonLatWord.FindStringSubmatch(word)
		switch {
		case systemWords[word] != "":
			reading.system = systemWords[word]
		case match != nil && axis == nil:
			axis, reading.key = match, reading.key+"/"+match[7]
		case axis != nil && unitSuffix.FindString(word) == word:
			reading.unitWord = word
		case axis == nil:
			reading.key += word + "_"
		default:
			reading.key += word
		}
	}
	if axis == nil {
		return nil
	}
	reading.isLon = axis[2] != "" || axis[4] != ""
	if axis[6] != "" {
		reading.unitWord = axis[6]
	}
	isShort := axis[2] == "" && axis[3] == ""
	marker := axis[1] + axis[5]
	switch {
	case systemWords[marker] != "":
		reading.system = systemWords[marker]
	case marker == "g" && !isShort:
		reading.system = galactic
	case marker == "e" && !isShort:
		reading.system = ecliptic
	case marker != "":
		return nil
	case isShort && reading.system == "" && reading.key == "/" && !strings.Contains(words, "lambda") && !strings.Contains(words, "beta"):
		reading.system = galactic
		if strings.HasPrefix(name, "L") || strings.HasPrefix(name, "B") {
			reading.key = "/capital" // beside l, a capital B is a magnitude
		}
	}
	return []parsedName{reading}
}

// worldKey starts the key of SExtractor's world coordinates. No other key has a colon.
const worldKey = "world:/"
