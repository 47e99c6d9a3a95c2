// Package text reads delimited, ECSV, IPAC, SExtractor and RDB tables: it works
// out how a file is laid out, cuts it into rows and cuts rows into fields.
package text

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Limits that keep memory bounded whatever a file holds.
const (
	MaxRowBytes      = 16 << 20
	MaxPreambleBytes = 8 << 20
)

// Style is the family of a text table.
type Style string

// The styles.
const (
	Delimited  Style = "delimited"
	ECSV       Style = "ecsv"
	IPAC       Style = "ipac"
	SExtractor Style = "sextractor"
	RDB        Style = "rdb"
)

// Whitespace is the delimiter that stands for any run of spaces and tabs.
const Whitespace = " "

// Dialect is how the rows of a table are spelled.
type Dialect struct {
	Style Style `json:"style"`
	// Delimiter is one byte. IPAC tables have Edges instead.
	Delimiter string `json:"delimiter,omitempty"`
	// Newline is "\n", which covers CRLF, or "\r".
	Newline string `json:"newline"`
	// Quotes lets a field in double quotes hold delimiters and newlines.
	Quotes bool `json:"quotes,omitempty"`
	// Backslash makes a backslash escape the next byte, as in MySQL dumps.
	Backslash    bool `json:"backslash,omitempty"`
	DecimalComma bool `json:"decimal_comma,omitempty"`
	// Leading and Trailing mean that rows start or end with a delimiter.
	Leading  bool `json:"leading_delimiter,omitempty"`
	Trailing bool `json:"trailing_delimiter,omitempty"`
	// Nulls are spellings of null besides empty, NULL, null and \N.
	Nulls []string `json:"nulls,omitempty"`
	// Edges are the byte offsets of an IPAC header's bars.
	Edges []int `json:"edges,omitempty"`
	// MinLength is the length below which an IPAC row may have been cut short.
	MinLength int `json:"min_length,omitempty"`
	// Masks are the fields of an ECSV row that mark other fields as null.
	Masks []Mask `json:"masks,omitempty"`
}

// CSV is the dialect of RFC 4180.
func CSV() Dialect { return Dialect{Style: Delimited, Delimiter: ",", Newline: "\n", Quotes: true} }

// IsCSV reports whether rows in this dialect are already plain CSV.
func (d *Dialect) IsCSV() bool {
	return d.Style == Delimited && d.Delimiter == "," && d.Newline == "\n" && d.Quotes &&
		!d.Backslash && !d.DecimalComma && !d.Leading && !d.Trailing
}

// Extension is the usual ending of a file in this dialect.
func (d *Dialect) Extension() string {
	switch {
	case d.Style == ECSV:
		return ".ecsv"
	case d.Style == IPAC:
		return ".tbl"
	case d.Delimiter == "\t":
		return ".tsv"
	case d.Delimiter == Whitespace:
		return ".txt"
	}
	return ".csv"
}

var delimiterNames = map[string]string{",": "comma", "\t": "tab", ";": "semicolon", "|": "pipe", Whitespace: "whitespace"}

// ParseDelimiter reads a delimiter's name, or the character itself.
func ParseDelimiter(typed string) (string, error) {
	for delimiter, name := range delimiterNames {
		if typed == name || typed == `\t` && name == "tab" || typed == "space" && name == "whitespace" {
			return delimiter, nil
		}
	}
	if len(typed) != 1 || strings.ContainsAny(typed, "\"\\\r\n") {
		return "", fmt.Errorf("%q is not comma, tab, semicolon, pipe, whitespace or one other ASCII character", typed)
	}
	return typed, nil
}

func (d *Dialect) String() string {
	name := fmt.Sprintf("%q-separated", d.Delimiter)
	if known, ok := delimiterNames[d.Delimiter]; ok {
		name = known + "-separated"
	}
	switch d.Style {
	case IPAC:
		name = "IPAC table"
	case SExtractor:
		name = "SExtractor catalogue"
	case RDB:
		name = "RDB table"
	case ECSV:
		name += " ECSV"
	case Delimited:
		name += " text"
	}
	if d.Backslash {
		name += ", backslash escapes"
	}
	if d.DecimalComma {
		name += ", decimal commas"
	}
	if d.Newline == "\r" {
		name += ", CR line ends"
	}
	return name
}

var (
	rulePattern   = regexp.MustCompile(`^[-=+|:,; \t]*(---|===)[-=+|:,; \t]*$`)
	footerPattern = regexp.MustCompile(`(?i)^(\x1a|\(\d+ rows?( affected)?\)|\d+ rows? (in set|selected)\b.*)$`)
)

// IsRule reports whether a line is only dashes or the like.
func IsRule(line []byte) bool {
	// Nearly every row has a digit near its start, which spares the pattern.
	for _, c := range line {
		if c-'0' <= 9 {
			return false
		}
	}
	return rulePattern.Match(bytes.TrimSpace(line))
}

// IsComment reports whether a line starts with "#".
func IsComment(line []byte) bool { return bytes.HasPrefix(bytes.TrimLeft(line, " \t"), []byte("#")) }

// IsRemark reports whether a line that failed as a row is a comment, a rule or
// a database's footer, which are not counted as rows.
func IsRemark(line []byte) bool {
	line = bytes.TrimSpace(line)
	return IsComment(line) || IsRule(line) || footerPattern.Match(line)
}

// Pin returns overrides that leave Sniff no choice but this dialect.
func (d *Dialect) Pin(overrides Overrides) Overrides {
	overrides.Delimiter, overrides.Quote, overrides.Escape = d.Delimiter, "none", "none"
	if d.Quotes {
		overrides.Quote = "double"
	}
	if d.Backslash {
		overrides.Escape = "backslash"
	}
	return overrides
}

// Fits reports whether a stored dialect can read rows of so many columns.
func (d *Dialect) Fits(columns int) bool {
	if !d.masksFit(columns) {
		return false
	}
	if d.Style == IPAC {
		return len(d.Masks) == 0 && len(d.Newline) == 1 && len(d.Edges) == columns+1 && d.Edges[0] >= 0 && slices.IsSorted(d.Edges)
	}
	return len(d.Newline) == 1 && len(d.Delimiter) == 1
}
