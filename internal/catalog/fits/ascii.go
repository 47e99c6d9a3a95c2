package fits

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// asciiForm is how a column of an ASCII table spells its values.
type asciiForm struct {
	// decimals is where the point lies in a number that does not show one.
	decimals int
	null     string
	hasNull  bool
}

var asciiPattern = regexp.MustCompile(`^([AIFED])(\d{1,8})(?:\.(\d{1,3}))?$`)

// describeASCII reads the keywords of an ASCII table's column.
func (f *field) describeASCII(keyword keywords, rowBytes int) error {
	form := asciiPattern.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(keyword("TFORM"))))
	if form == nil {
		return errUnknownForm
	}
	null := strings.TrimSpace(keyword("TNULL"))
	*f = field{code: form[1][0], result: column.Float64, ascii: &asciiForm{null: null, hasNull: null != ""}}
	f.width, _ = strconv.Atoi(form[2])
	f.ascii.decimals, _ = strconv.Atoi(cmp.Or(form[3], "0"))
	start, err := strconv.Atoi(keyword("TBCOL"))
	if err != nil || start < 1 || start-1 > rowBytes-f.width {
		return fmt.Errorf("TBCOL is %q, which does not put it within a row of %d bytes", keyword("TBCOL"), rowBytes)
	}
	f.offset = start - 1
	switch {
	case f.code == 'A':
		f.result = column.String
		return nil
	case f.code == 'I' && f.width <= 4:
		f.result = column.Int16
	case f.code == 'I' && f.width <= 9:
		f.result = column.Int32
	case f.code == 'I':
		f.result = column.Int64
	}
	return f.describeScaling(keyword)
}

// appendASCII appends a field of an ASCII table. A blank number is null: the
// standard makes it zero, but archives use it for a missing value.
func (f *field) appendASCII(to, data []byte) ([]byte, error) {
	text := bytes.Trim(data, " \x00")
	switch {
	case f.ascii.hasNull && string(text) == f.ascii.null, f.code != 'A' && len(text) == 0:
		return typed.AppendNull(to), nil
	case f.code == 'A':
		return appendString(to, data), nil
	case f.code == 'I':
		whole, err := strconv.ParseInt(string(text), 10, 64)
		if err != nil {
			return to, fmt.Errorf("%.60q is not a whole number of 64 bits", text)
		}
		if f.scaled {
			return f.appendScaled(to, float64(whole)), nil
		}
		return typed.AppendInteger(to, whole, f.result), nil
	}
	number, ok := parseFortran(text, f.ascii.decimals)
	if !ok {
		return to, fmt.Errorf("%.60q is not a number", text)
	}
	if f.scaled {
		return f.appendScaled(to, number), nil
	}
	return typed.Append64(to, math.Float64bits(number)), nil
}

// fortranPattern allows an exponent that has a D, or only a sign.
var fortranPattern = regexp.MustCompile(`^([+-]?[\d.]+)(?:[EeDd]([+-]?\d{1,4})|([+-]\d{1,4}))?$`)

func parseFortran(text []byte, decimals int) (float64, bool) {
	hasPoint := bytes.IndexByte(text, '.') >= 0
	number, ok := column.ParseFloat(text)
	if ok && (hasPoint || decimals == 0 || math.IsNaN(number) || math.IsInf(number, 0)) {
		return number, true
	}
	parts := fortranPattern.FindStringSubmatch(string(text))
	if parts == nil {
		return 0, false
	}
	exponent, _ := strconv.Atoi(cmp.Or(parts[2], parts[3], "0"))
	if !hasPoint {
		exponent -= decimals
	}
	number, err := strconv.ParseFloat(parts[1]+"e"+strconv.Itoa(exponent), 64)
	return number, err == nil
}
