package column

import (
	"maps"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// SameUnit reports whether two texts spell one unit. FITS, VOUnits, CDS and
// astropy write a proper motion as "mas yr-1", "mas.yr**-1", "mas/yr" and
// "mas / yr". A text that cannot be parsed is the same only as itself.
func SameUnit(a, b string) bool {
	if a == b || a == "" || b == "" {
		return a == b
	}
	first, firstParsed := parseUnit(a)
	second, secondParsed := parseUnit(b)
	return firstParsed && secondParsed && math.Abs(first.decades-second.decades) < 1e-9 && maps.Equal(first.powers, second.powers)
}

// unitProduct is a unit as a factor of 10^decades, and a power of each symbol.
type unitProduct struct {
	decades float64
	powers  map[string]float64
}

// unitSynonyms maps names, in lower case, to the usual symbol. Other symbols
// keep their case, which tells mJy from MJy.
var unitSynonyms = func() map[string]string {
	synonyms := map[string]string{}
	for symbol, names := range map[string]string{
		"deg": "deg degree degrees", "rad": "rad radian radians", "arcsec": "arcsec arcsecs arcsecond arcseconds", "arcmin": "arcmin arcminute arcminutes",
		"s": "sec second seconds", "d": "day days", "yr": "yr year years", "mag": "mag mags magnitude magnitudes",
		"pix": "pix pixel pixels", "ct": "ct count counts", "electron": "electron electrons", "erg": "erg ergs",
		"Angstrom": "angstrom angstroms", "um": "micron microns", "solMass": "solmass msun", "nmgy": "nmgy nanomaggy nanomaggies",
	} {
		for name := range strings.FieldsSeq(names) {
			synonyms[name] = symbol
		}
	}
	return synonyms
}()

// maxUnitBytes bounds the parser's recursion.
const maxUnitBytes = 256

var (
	// A factor leads a unit, as 10-17, 10**-17, 10^(-17), 1e-17 or 0.1.
	unitFactor = regexp.MustCompile(`^(?:10(?:(?:\*\*|\^)\(?([-+]?\d+)\)?|([-+]\d+))|(\d*\.?\d+(?:[eE][-+]?\d+)?))`)
	// VOUnits quotes the symbols that it does not know.
	unitSymbol = regexp.MustCompile(`^'?(\pL+|%)'?`)
	unitPower  = regexp.MustCompile(`^(?:\*\*|\^)?(?:([-+]?\d+)|\(([-+]?\d+)\))`)
)

func parseUnit(text string) (unitProduct, bool) {
	if len(text) > maxUnitBytes {
		return unitProduct{}, false
	}
	decades, text := cutFactor(text)
	powers, rest, ok := cutProduct(text)
	return unitProduct{decades, powers}, ok && rest == ""
}

// cutFactor returns the logarithm of the number that leads a unit, or 0 if none does.
func cutFactor(text string) (decades float64, rest string) {
	match := unitFactor.FindStringSubmatch(text)
	if match == nil {
		return 0, text
	}
	number := match[3]
	if number == "" {
		number = "1e" + match[1] + match[2]
	}
	factor, _ := strconv.ParseFloat(number, 64) // an overflow equals no other factor
	return math.Log10(factor), text[len(match[0]):]
}

// cutProduct reads symbols and groups, with their powers, up to a closing parenthesis or the end.
func cutProduct(text string) (product map[string]float64, rest string, ok bool) {
	product = map[string]float64{}
	dividing := false
	for {
		text = strings.TrimLeft(text, " .*")
		if text == "" || text[0] == ')' {
			return product, text, true
		}
		afterSlash, divides := strings.CutPrefix(text, "/")
		if dividing && !divides {
			return product, text, false // the conventions disagree on "a/b c"
		}
		dividing = divides
		var powers map[string]float64
		powers, text, ok = cutTerm(strings.TrimLeft(afterSlash, " "))
		if !ok {
			return product, text, false
		}
		exponent := 1.0
		if power := unitPower.FindStringSubmatch(text); power != nil {
			exponent, _ = strconv.ParseFloat(power[1]+power[2], 64)
			text = text[len(power[0]):]
		}
		if divides {
			exponent = -exponent
		}
		for symbol, power := range powers {
			product[symbol] += power * exponent
		}
	}
}

// cutTerm reads one symbol, or a group in parentheses.
func cutTerm(text string) (powers map[string]float64, rest string, ok bool) {
	if inner, isGroup := strings.CutPrefix(text, "("); isGroup {
		group, rest, ok := cutProduct(inner)
		rest, closed := strings.CutPrefix(rest, ")")
		return group, rest, ok && closed
	}
	match := unitSymbol.FindStringSubmatch(text)
	if match == nil {
		return nil, text, false
	}
	symbol, rest := match[1], text[len(match[0]):]
	if usual, known := unitSynonyms[strings.ToLower(symbol)]; known {
		symbol = usual
	}
	// A function, as in log(K) or mag(AB), is not a product.
	isFunction := strings.HasPrefix(rest, "(") && !unitPower.MatchString(rest)
	return map[string]float64{symbol: 1}, rest, !isFunction
}
