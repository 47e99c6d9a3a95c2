package coords

import (
	"regexp"
	"slices"
	"strings"
)

// system is a family of frames. It is empty for a longitude or latitude that
// could belong to any.
type system string

const (
	equatorial    system = "equatorial"
	galactic      system = "galactic"
	ecliptic      system = "ecliptic"
	supergalactic system = "supergalactic"
)

// ucd is what a column's Unified Content Descriptor says about positions.
type ucd struct {
	isPosition, isLon, main bool
	system                  system
	// isDerived marks an error, an offset or a motion, whatever the column is called.
	isDerived bool
}

var (
	// These match the words of UCD1+, and of UCD1 once its underscores are dots.
	positionWord = regexp.MustCompile(`^pos\.(eq|gal|galactic|ec|ecliptic|sg|supergalactic)\.(?:(ra|lon)|dec|lat)(\.main|\.other)?$`)
	derivedWord  = regexp.MustCompile(`^(error|stat\.(error|stdev|variance|correlation|covariance|min|max)|arith\.(diff|rate)|instr\.offset|pos\.pm|pos\.eq\.pm|pos\.eq\.\w+\.(off|rel))`)
)

func parseUCD(text string) (said ucd) {
	words := strings.FieldsFunc(strings.ReplaceAll(strings.ToLower(text), "_", "."), func(r rune) bool { return r == ';' || r == ' ' })
	if slices.ContainsFunc(words, derivedWord.MatchString) {
		return ucd{isDerived: true}
	}
	// The first word says what the column holds, and the others qualify it.
	first := slices.IndexFunc(words, func(word string) bool { return word != "meta.main" })
	if first < 0 {
		return said
	}
	match := positionWord.FindStringSubmatch(words[first])
	if match == nil {
		return said
	}
	said = ucd{isPosition: true, isLon: match[2] != "", main: match[3] == ".main" || slices.Contains(words, "meta.main"), system: equatorial}
	if match[1] != "eq" {
		said.system = systemWords[match[1]]
	}
	return said
}

func ucdOf(s system, isLon bool) string {
	switch {
	case s == equatorial && isLon:
		return "pos.eq.ra"
	case s == equatorial:
		return "pos.eq.dec"
	case isLon:
		return "pos." + string(s) + ".lon"
	}
	return "pos." + string(s) + ".lat"
}
