// Package where evaluates row conditions written like a SQL WHERE clause, with
// SQL's three-valued logic for nulls.
package where

import (
	"cmp"
	"math"

	"skyshard/internal/column"
)

// Condition is a compiled expression. It is not safe for concurrent use.
type Condition struct {
	// Columns lists the columns that the expression reads.
	Columns []int
	// NotNumbers counts the values that were compared with a number but are not one.
	NotNumbers int64
	// Numeric may be set to mark the text columns in which a placeholder such
	// as NA is null. A comparison with a string still sees the placeholder.
	Numeric []bool

	root test
}

// Matches reports whether the condition is true, not false or unknown, of a row.
func (c *Condition) Matches(row column.Fields) bool { return c.root(row) == yes }

// truth is ordered so that "and" is min, "or" is max and "not" is negation.
type truth int8

const (
	no      truth = -1
	unknown truth = 0
	yes     truth = 1
)

func truthOf(holds bool) truth {
	if holds {
		return yes
	}
	return no
}

type test func(column.Fields) truth

func and(a, b test) test {
	return func(row column.Fields) truth {
		if first := a(row); first != no {
			return min(first, b(row))
		}
		return no
	}
}

func not(a test) test { return func(row column.Fields) truth { return -a(row) } }

func or(a, b test) test { return not(and(not(a), not(b))) }

// operand is a column or a literal.
type operand struct {
	// name is a column's name, or a literal as it was written.
	name     string
	isColumn bool
	index    int
	domain   domain
	literal  column.Value
}

// isTyped reports whether the operand is a column that holds something other than text.
func (o *operand) isTyped() bool { return o.isColumn && o.domain != anything }

func (o *operand) value(row column.Fields) column.Value {
	if o.isColumn {
		return row.Value(o.index)
	}
	return o.literal
}

func (o *operand) isString() bool { return !o.isColumn && o.literal.Kind == column.Text }

// outcomes says whether a comparison holds for less, equal and greater.
type outcomes [3]bool

var comparisons = map[string]outcomes{
	"<": {true, false, false}, "<=": {true, true, false}, "=": {false, true, false}, "==": {false, true, false},
	">": {false, false, true}, ">=": {false, true, true}, "!=": {true, false, true}, "<>": {true, false, true},
}

// compare returns the test of two operands, or says why they cannot be compared.
func (c *Condition) compare(left, right operand, holds outcomes) (test, error) {
	order, err := c.orderingOf(&left, &right)
	asText := left.isString() || right.isString()
	return func(row column.Fields) truth {
		a, b := left.value(row), right.value(row)
		if a.Kind == column.Null || b.Kind == column.Null || !asText && (c.isPlaceholder(&left, a) || c.isPlaceholder(&right, b)) {
			return unknown
		}
		sign, ok := order(a, b)
		if !ok {
			return unknown
		}
		return truthOf(holds[cmp.Compare(sign, 0)+1])
	}, err
}

func (c *Condition) isPlaceholder(of *operand, v column.Value) bool {
	return of.isColumn && of.index < len(c.Numeric) && c.Numeric[of.index] && column.IsPlaceholder(v.Bytes)
}

func spelling(v column.Value) []byte {
	if v.Kind == column.Text {
		return v.Bytes
	}
	return v.AppendText(nil)
}

// toNumber replaces text with the number that it spells, if it spells one.
func toNumber(v *column.Value) bool {
	if v.Kind != column.Text {
		return true
	}
	if whole, ok := column.ParseInteger(v.Bytes); ok {
		*v = whole
	} else if number, ok := column.ParseFloat(v.Bytes); ok {
		*v = column.Value{Kind: column.Double, Float: number}
	} else if isTrue, ok := column.ParseTruth(v.Bytes); ok {
		*v = column.Value{Kind: column.Truth, Int: int64(truthOf(isTrue)+1) / 2}
	}
	return v.Kind != column.Text
}

func isFloat(v column.Value) bool { return v.Kind == column.Double || v.Kind == column.Single }

// order compares two numbers exactly: a 64-bit integer never passes through a float.
func order(a, b column.Value) int {
	switch {
	case a.Kind == column.Single && b.Kind == column.Double, a.Kind == column.Double && b.Kind == column.Single:
		// 0.1 must equal a float32 column's 0.1.
		return cmp.Compare(float32(a.Float), float32(b.Float))
	case isFloat(a) && isFloat(b):
		return cmp.Compare(a.Float, b.Float)
	case isFloat(a):
		return -order(b, a)
	case isFloat(b):
		return orderWithFloat(a, b.Float)
	}
	aHuge, bHuge := a.Kind == column.Unsigned && a.Int < 0, b.Kind == column.Unsigned && b.Int < 0
	if aHuge != bHuge {
		return int(truthOf(aHuge))
	}
	return cmp.Compare(a.Int, b.Int)
}

func orderWithFloat(whole column.Value, number float64) int {
	floor := math.Floor(number)
	bound := column.Value{Kind: column.Signed}
	switch {
	case floor >= 1<<64:
		return -1
	case floor < -(1 << 63):
		return 1
	case floor >= 1<<63:
		bound = column.Value{Kind: column.Unsigned, Int: int64(uint64(floor))}
	default:
		bound.Int = int64(floor)
	}
	return cmp.Or(order(whole, bound), cmp.Compare(floor, number))
}

// isNull also takes NaN for null, as FITS tables and pandas do.
func (c *Condition) isNull(of operand) test {
	return func(row column.Fields) truth {
		v := of.value(row)
		return truthOf(v.Kind == column.Null || c.isPlaceholder(&of, v) || toNumber(&v) && math.IsNaN(v.Float))
	}
}
