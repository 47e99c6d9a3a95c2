package fits

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"skyshard/internal/column"
)

// storedTypes has, for each TFORM code, the type and size of one element. Bits
// are packed, and complex numbers are only ever passed over.
var storedTypes = map[byte]struct {
	result column.Type
	bytes  int
}{
	'L': {column.Bool, 1}, 'X': {column.Bool, 0}, 'A': {column.String, 1}, 'B': {column.Uint8, 1}, 'I': {column.Int16, 2},
	'J': {column.Int32, 4}, 'K': {column.Int64, 8}, 'E': {column.Float32, 4}, 'D': {column.Float64, 8},
	'C': {column.Binary, 8}, 'M': {column.Binary, 16},
}

// descriptorBytes is the size of the count and offset that point into the heap.
var descriptorBytes = map[string]int{"P": 8, "Q": 16}

var (
	formPattern      = regexp.MustCompile(`^(\d{0,8})([PQ]?)([A-Z])(.*)$`)
	substringPattern = regexp.MustCompile(`^(?::SSTR)?(\d{1,8})$`)
	errUnknownForm   = errors.New("this is not a format of the FITS standard")
)

// describeBinary reads the keywords of a binary table's column that starts at an offset.
func (f *field) describeBinary(keyword keywords, offset int) error {
	form := formPattern.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(keyword("TFORM"))))
	if form == nil {
		return errUnknownForm
	}
	stored, known := storedTypes[form[3][0]]
	if !known {
		return errUnknownForm
	}
	repeat, _ := strconv.Atoi(cmp.Or(form[1], "1"))
	*f = field{code: form[3][0], offset: offset, count: repeat, elementBytes: stored.bytes, result: stored.result, inHeap: form[2] != ""}
	f.width = f.bytesOf(repeat)
	if f.inHeap {
		if repeat > 1 {
			return errors.New("a column can have only one variable-length array")
		}
		f.width = repeat * descriptorBytes[form[2]]
	}
	axes, elements := dimensions(keyword("TDIM"))
	if !f.inHeap && elements > repeat {
		axes = nil
	}
	// Whatever follows the elements that TDIM declares is fill.
	if axes != nil {
		f.count = elements
	}
	if f.code != 'A' {
		f.isList = f.inHeap || repeat != 1
		return f.describeNumbers(keyword)
	}
	if len(axes) > 1 {
		f.stringBytes = axes[0]
	} else if width := substringPattern.FindStringSubmatch(form[4]); width != nil && width[1] != form[1] {
		f.stringBytes, _ = strconv.Atoi(width[1])
	}
	f.isList = f.stringBytes > 0
	return nil
}

// dimensions reads a TDIM such as "(8,3)". It returns no axes for one that makes no sense.
func dimensions(text string) (axes []int, elements int) {
	elements = 1
	for axis := range strings.SplitSeq(strings.Trim(text, "() "), ",") {
		length, err := strconv.Atoi(strings.TrimSpace(axis))
		if err != nil || length < 1 || length > 8*maxRowBytes/elements {
			return nil, 0
		}
		axes, elements = append(axes, length), elements*length
	}
	return axes, elements
}

// offsetIntegers are the types that FITS stores in another, by adding TZERO.
var offsetIntegers = map[byte]struct {
	zero   float64
	result column.Type
}{'B': {-128, column.Int8}, 'I': {1 << 15, column.Uint16}, 'J': {1 << 31, column.Uint32}, 'K': {1 << 63, column.Uint64}}

func (f *field) describeNumbers(keyword keywords) error {
	if f.result == column.Bool || f.result == column.Binary {
		return nil
	}
	stored := f.result
	if err := f.describeScaling(keyword); err != nil {
		return err
	}
	if offset, found := offsetIntegers[f.code]; found && f.scale == 1 && f.zero == offset.zero {
		f.scaled, f.flipped, f.result = false, true, offset.result
	}
	if bits, _ := stored.Integer(); bits == 0 || keyword("TNULL") == "" {
		return nil
	}
	null, ok := new(big.Int).SetString(keyword("TNULL"), 10)
	if !ok {
		return fmt.Errorf("TNULL is %q, not a whole number", keyword("TNULL"))
	}
	f.describeNull(null, stored)
	return nil
}

func (f *field) describeScaling(keyword keywords) error {
	var scaleErr, zeroErr error
	f.scale, scaleErr = parseReal(cmp.Or(keyword("TSCAL"), "1"))
	f.zero, zeroErr = parseReal(cmp.Or(keyword("TZERO"), "0"))
	if err := cmp.Or(scaleErr, zeroErr); err != nil {
		return fmt.Errorf("TSCAL or TZERO is not a number: %w", err)
	}
	if f.scale != 1 || f.zero != 0 {
		f.scaled, f.result = true, column.Float64
	}
	return nil
}

// describeNull works out which stored value is null.
//
// The standard compares TNULL with the value as stored, but astropy writes and
// reads it as a value after TZERO. The two differ for offset integers. Where
// TNULL is possible in only one reading, that is used. Otherwise astropy's is,
// except at an end of the stored range, where the standard's followers put it.
func (f *field) describeNull(null *big.Int, stored column.Type) {
	least, most := rangeOf(stored)
	isStored := func(value *big.Int) bool { return value.IsInt64() && least <= value.Int64() && value.Int64() <= most }
	zero := new(big.Int)
	if f.flipped {
		zero, _ = big.NewFloat(f.zero).Int(nil)
	}
	asAstropy, physical := new(big.Int).Sub(null, zero), new(big.Int).Add(null, zero)
	const doubt = "TNULL is ambiguous beside TZERO; %d is read as null, as %s has it, and %d as a value, which %s takes for null"
	switch {
	case !isStored(null) && !isStored(asAstropy):
	case !f.flipped || !isStored(asAstropy):
		f.null = new(null.Int64())
	case !isStored(null):
		f.null = new(asAstropy.Int64())
	case null.Int64() == least || null.Int64() == most:
		f.null, f.nullDoubt = new(null.Int64()), fmt.Sprintf(doubt, physical, "the FITS standard", null, "astropy")
	default:
		f.null, f.nullDoubt = new(asAstropy.Int64()), fmt.Sprintf(doubt, null, "astropy", physical, "the FITS standard")
	}
}

func rangeOf(stored column.Type) (least, most int64) {
	bits, signed := stored.Integer()
	if !signed {
		return 0, math.MaxUint8
	}
	return math.MinInt64 >> (64 - bits), math.MaxInt64 >> (64 - bits)
}
