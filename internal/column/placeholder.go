package column

import "bytes"

// placeholders are, in lower case, what R, pandas, spreadsheets, SAS, IRAF and
// printed tables put where a number is missing. Any run of hyphens is one too.
var placeholders = map[string]bool{
	"na": true, "n/a": true, "n.a.": true, "#n/a": true, "<na>": true, "none": true, "null": true, "nil": true, "indef": true,
	"?": true, ".": true, "..": true, "...": true, "…": true, "–": true, "—": true,
}

// IsPlaceholder reports whether text is a usual stand-in for a missing number,
// such as NA or "--". It means null only in a column that is otherwise numeric.
func IsPlaceholder(text []byte) bool {
	const longest = 5
	if len(text) == 0 || text[len(text)-1]-'0' <= 9 { // which spares nearly every number the rest
		return false
	}
	if text[0] == '-' {
		return len(bytes.TrimLeft(text, "-")) == 0
	}
	if len(text) > longest {
		return false
	}
	var lower [longest]byte
	for i, c := range text {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		lower[i] = c
	}
	return placeholders[string(lower[:len(text)])]
}
