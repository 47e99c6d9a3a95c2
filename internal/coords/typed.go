package coords

import (
	"errors"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/sky"
)

// ParsePosition reads an ICRS position that someone typed: two angles, parted by a comma or by spaces.
// Plain numbers are degrees, and a sexagesimal RA is in hours unless it says otherwise.
func ParsePosition(typed string) (sky.Position, error) {
	ra, dec, hasComma := strings.Cut(typed, ",")
	pair := texts{[]byte(strings.TrimSpace(ra)), []byte(strings.TrimSpace(dec))}
	if !hasComma {
		pair[0], pair[1] = splitPair([]byte(strings.ReplaceAll(string(pair[0]), column.UnicodeMinus, "-")))
	} else if strings.Contains(dec, ",") {
		return sky.Position{}, errors.New("it has more than one comma")
	}
	return (&Columns{RA: 0, Dec: 1}).Read(pair)
}

type texts [2][]byte

func (t texts) Value(index int) column.Value { return column.Value{Kind: column.Text, Bytes: t[index]} }
