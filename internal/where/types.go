package where

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strings"

	"skyshard/internal/column"
)

// domain is the kind of value that a column holds, in the words of an error.
type domain string

const (
	// anything is text, which may spell a value of any other domain.
	anything domain = "text"
	numbers  domain = "numbers"
	decimals domain = "decimal numbers"
	truths   domain = "true or false"
	instants domain = "dates or timestamps"
	clocks   domain = "times of day"
	uuids    domain = "UUIDs"
)

func domainOf(c *column.Column) domain {
	switch c.Meaning {
	case "date", "timestamp", "int96":
		return instants
	case "time":
		return clocks
	case "uuid":
		return uuids
	case "decimal":
		return decimals
	case "float16":
		return numbers
	case "null":
		return anything
	}
	switch c.Type {
	case "", column.String, column.Binary:
		return anything
	case column.Bool:
		return truths
	default:
		return numbers
	}
}

func (d domain) isNumeric() bool { return d == numbers || d == decimals || d == truths }

// ordering compares two values that are not null. It reports false if they cannot be compared.
type ordering func(a, b column.Value) (int, bool)

// orderingOf returns the way to compare two operands, or says why there is none.
// It may respell a literal as a value of the other side's type.
func (c *Condition) orderingOf(left, right *operand) (ordering, error) {
	typed, other := left, right
	if !left.isTyped() || right.domain == decimals {
		typed, other = right, left
	}
	switch {
	case !typed.isTyped() && (left.isString() || right.isString()):
		return textOrdering(left, right), nil
	case !typed.isTyped():
		return c.orderAsNumbers, nil
	case other.isTyped() && other.domain != typed.domain && (!other.domain.isNumeric() || !typed.domain.isNumeric()):
		return nil, fmt.Errorf("column %q holds %s, and column %q holds %s", left.name, left.domain, right.name, right.domain)
	case !other.isColumn:
		if example := fit(other, typed.domain); example != "" {
			return nil, fmt.Errorf("column %q holds %s, and %.60s is not such a value; write it like %s", typed.name, typed.domain, other.name, example)
		}
	}
	switch typed.domain {
	case instants:
		return timeOrdering(func(text []byte) (instant, bool) { return parseInstant(text, true) }), nil
	case clocks:
		return timeOrdering(parseClock), nil
	case uuids:
		return orderAsUUIDs, nil
	case decimals:
		return c.orderAsDecimals, nil
	case truths:
		return func(a, b column.Value) (int, bool) { return c.orderAsNumbers(letterToTruth(a), letterToTruth(b)) }, nil
	default:
		return c.orderAsNumbers, nil
	}
}

// fit prepares a literal to be compared with values of a domain. If it is not
// one of them, fit returns an example of one that is.
func fit(o *operand, d domain) (example string) {
	text, fits := o.literal.Bytes, o.isString()
	switch d {
	case instants:
		_, ok := parseInstant(text, true)
		fits, example = fits && ok, "'2024-01-31' or '2024-01-31 12:00:00+01:00'"
	case clocks:
		_, ok := parseClock(text)
		fits, example = fits && ok, "'12:00:00'"
	case uuids:
		_, ok := parseUUID(text)
		fits, example = fits && ok, "'123e4567-e89b-12d3-a456-426614174000'"
	case truths:
		o.literal = letterToTruth(o.literal)
		isNumber := toNumber(&o.literal)
		number, _ := o.literal.Number()
		fits, example = isNumber && (number == 0 || number == 1), "true"
	default:
		fits, example = toNumber(&o.literal) && !math.IsNaN(o.literal.Float), "17.5"
		if fits && d == decimals && isFloat(o.literal) {
			o.literal = column.Value{Kind: column.Text, Bytes: []byte(strings.Trim(o.name, "'"))} // with all its digits
		}
	}
	if fits {
		return ""
	}
	return example
}

// letterToTruth reads the "t" and "f" that databases write.
func letterToTruth(v column.Value) column.Value {
	if v.Kind == column.Text && len(v.Bytes) == 1 && strings.IndexByte("tTfF", v.Bytes[0]) >= 0 {
		return column.Value{Kind: column.Truth, Int: int64(truthOf(v.Bytes[0]|0x20 == 't')+1) / 2}
	}
	return v
}

func timeOrdering(parse func([]byte) (instant, bool)) ordering {
	return func(a, b column.Value) (int, bool) {
		first, firstOK := parse(a.Bytes)
		second, secondOK := parse(b.Bytes)
		return first.compare(second), firstOK && secondOK
	}
}

// textOrdering compares with a string literal: byte by byte, unless it is a date.
// A placeholder such as NA is a missing date, and so is neither before nor after one.
func textOrdering(left, right *operand) ordering {
	for _, o := range []*operand{left, right} {
		if _, isDate := parseInstant(o.literal.Bytes, false); isDate {
			return func(a, b column.Value) (int, bool) {
				return orderAsText(spelling(a), spelling(b)), !isMissingDate(a.Bytes) && !isMissingDate(b.Bytes)
			}
		}
	}
	return func(a, b column.Value) (int, bool) { return bytes.Compare(spelling(a), spelling(b)), true }
}

// isMissingDate knows pandas' NaT too.
func isMissingDate(text []byte) bool { return column.IsPlaceholder(text) || string(text) == "NaT" }

// orderAsText compares two dates as times, and anything else byte by byte.
func orderAsText(a, b []byte) int {
	if first, ok := parseInstant(a, false); ok {
		if second, ok := parseInstant(b, false); ok {
			return first.compare(second)
		}
	}
	return bytes.Compare(a, b)
}

// orderAsNumbers compares by number, or as text if neither value is a number.
func (c *Condition) orderAsNumbers(a, b column.Value) (int, bool) {
	aIsNumber, bIsNumber := toNumber(&a), toNumber(&b)
	switch {
	case !aIsNumber && !bIsNumber:
		return orderAsText(a.Bytes, b.Bytes), true
	case !aIsNumber || !bIsNumber:
		c.NotNumbers++
		return 0, false
	case math.IsNaN(a.Float) || math.IsNaN(b.Float):
		return 0, false
	}
	return order(a, b), true
}

// orderAsDecimals is exact, unless one of the values is stored as a float.
func (c *Condition) orderAsDecimals(a, b column.Value) (int, bool) {
	x, xOK := a.Number()
	y, yOK := b.Number()
	if !xOK || !yOK || math.IsNaN(x) || math.IsNaN(y) || isFloat(a) || isFloat(b) {
		return c.orderAsNumbers(a, b)
	}
	if x == y { // rounding keeps the order of values, but may make two equal
		first, firstOK := new(big.Rat).SetString(string(spelling(a)))
		second, secondOK := new(big.Rat).SetString(string(spelling(b)))
		if firstOK && secondOK {
			return first.Cmp(second), true
		}
	}
	return cmp.Compare(x, y), true
}

func orderAsUUIDs(a, b column.Value) (int, bool) {
	first, firstOK := parseUUID(a.Bytes)
	second, secondOK := parseUUID(b.Bytes)
	return bytes.Compare(first[:], second[:]), firstOK && secondOK
}

// parseUUID reads 32 hexadecimal digits in any case, with any hyphens and braces.
func parseUUID(text []byte) (id [16]byte, ok bool) {
	digits := bytes.ReplaceAll(bytes.Trim(bytes.TrimPrefix(text, []byte("urn:uuid:")), "{}"), []byte("-"), nil)
	if len(digits) != hex.EncodedLen(len(id)) {
		return id, false
	}
	_, err := hex.Decode(id[:], digits)
	return id, err == nil
}
