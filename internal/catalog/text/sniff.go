package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Overrides replace the guesses of Sniff. An empty field leaves it to guess.
type Overrides struct {
	Delimiter string `json:"delimiter,omitempty"`
	Header    string `json:"header,omitempty"`  // "yes" or "no"
	Quote     string `json:"quote,omitempty"`   // "double" or "none"
	Escape    string `json:"escape,omitempty"`  // "backslash" or "none"
	Decimal   string `json:"decimal,omitempty"` // "point" or "comma"
	// SkipRows is a number of lines above the table.
	SkipRows int      `json:"skip_rows,omitempty"`
	Nulls    []string `json:"null,omitempty"`
}

// Hints tell Sniff what a header and a data value look like.
type Hints struct {
	// NamesPosition reports whether some of these names are position columns.
	NamesPosition func(names []string) bool
	// IsNumber reports whether a value is a number or an angle.
	IsNumber func(value []byte) bool
}

// Layout is what the start of a file shows.
type Layout struct {
	Dialect Dialect
	Columns []column.Column
	// Header is everything above the first row, or nothing if no line names the columns.
	Header []byte
	// DataStart is the offset of the first row, after DataLine lines.
	DataStart, DataLine int64
	// NamesLine and UnitsLine number, from 1, those lines of a delimited table, or are 0.
	NamesLine, UnitsLine int64
	// OnlyHashRows means that every line seen starts with "#", so that the rows may be comments after all.
	OnlyHashRows bool
}

// ErrNeedMore asks for a longer head: the rows have not begun, or too few have.
var ErrNeedMore = errors.New("too little of the file to tell its layout")

// ErrNoTable means that a file has nothing but blank lines and comments.
var ErrNoTable = fault.Permanentf("the file is empty: it has no header and no rows")

var byteOrderMark = []byte("\xef\xbb\xbf")

// Sniff works out the layout of a file from its head. With more set, the file
// goes on beyond the head, and Sniff may return ErrNeedMore.
func Sniff(head []byte, more bool, overrides Overrides, hints Hints) (Layout, error) {
	start := len(head) - len(bytes.TrimPrefix(head, byteOrderMark))
	s := sniffer{Overrides: overrides, Hints: hints, newline: newlineOf(head), more: more}
	content := head[start:]
	if more {
		content = content[:bytes.LastIndexByte(content, s.newline[0])+1]
	} else if !bytes.HasSuffix(content, []byte(s.newline)) {
		content, s.unterminated = append(slices.Clip(content), s.newline...), true
	}
	skipped := 0
	for range overrides.SkipRows {
		skipped += len(s.firstLine(content[skipped:]))
		if skipped == len(content) {
			break
		}
	}
	layout, named, err := s.sniff(content[skipped:])
	if err != nil {
		return layout, err
	}
	above := content[:skipped+int(layout.DataStart)]
	switch {
	case len(layout.Columns) > column.MaxCount:
		return layout, fault.Permanentf("the table has %d columns; the limit is %d", len(layout.Columns), column.MaxCount)
	case len(above) > MaxPreambleBytes:
		return layout, errLongPreamble
	case named:
		layout.Header = bytes.Clone(above)
	}
	layout.DataStart = int64(min(start+len(above), len(head)))
	layout.DataLine = int64(bytes.Count(above, []byte(s.newline)))
	layout.Dialect.Nulls = slices.Clone(overrides.Nulls)
	if bytes.Contains(above, []byte("SIMBAD")) {
		layout.Dialect.Nulls = append(layout.Dialect.Nulls, "~")
	}
	for i := range layout.Columns {
		if layout.Columns[i].Name == "" {
			layout.Columns[i].Name = column.Placeholder(i)
		}
	}
	return layout, nil
}

// SniffAtLimit makes do with a head that is as long as the limits allow.
func SniffAtLimit(head []byte, overrides Overrides, hints Hints) (Layout, error) {
	whole := head[:bytes.LastIndexByte(head, newlineOf(head)[0])+1]
	layout, err := Sniff(whole, false, overrides, hints)
	switch {
	case len(head)-len(whole) > MaxRowBytes:
		err = errRowTooLong
	case errors.Is(err, ErrNoTable):
		err = errLongPreamble
	}
	return layout, err
}

var errLongPreamble = fault.Permanentf("no row starts within the limit of %d MiB of comments and headers", MaxPreambleBytes>>20)

func newlineOf(head []byte) string {
	if feeds := bytes.Count(head, []byte("\n")); bytes.Count(head, []byte("\r"))-2*feeds > 2*feeds {
		return "\r"
	}
	return "\n"
}

type sniffer struct {
	Overrides
	Hints
	newline string
	more    bool
	// unterminated means that the file's last line had no newline.
	unterminated bool
}

func (s *sniffer) firstLine(content []byte) []byte {
	return content[:bytes.IndexByte(content, s.newline[0])+1]
}

func (s *sniffer) sniff(content []byte) (layout Layout, named bool, err error) {
	if bytes.HasPrefix(content, []byte("# %ECSV")) {
		layout, err = s.sniffECSV(content)
		return layout, true, err
	}
	if s.Delimiter == "" {
		if layout, isIPAC, err := s.sniffIPAC(content); isIPAC {
			return layout, true, err
		}
	}
	if layout, found := s.sniffDeclared(content); found {
		return layout, true, nil
	}
	var best *reading
	for _, dialect := range s.candidates(content) {
		if candidate := s.read(content, dialect); best == nil || candidate.score > best.score+1e-9 {
			best = candidate
		}
	}
	const enoughRows = 8
	if s.more && len(best.rows) < enoughRows && best.broken != strayQuote {
		return layout, false, ErrNeedMore
	}
	if err := best.problem(); err != nil {
		return layout, false, err
	}
	return best.layout(), best.header >= 0, nil
}

// sniffDeclared tries the styles whose header is more than a line of names,
// unless the user has ruled them out.
func (s *sniffer) sniffDeclared(content []byte) (layout Layout, found bool) {
	if s.Header == "no" || s.Escape == "backslash" || s.Decimal == "comma" {
		return layout, false
	}
	if s.Delimiter == "" || s.Delimiter == Whitespace {
		layout, found = s.sniffSExtractor(content)
	}
	if !found && (s.Delimiter == "" || s.Delimiter == "\t") {
		layout, found = s.sniffRDB(content)
	}
	return layout, found
}

// candidates lists the dialects to try, the likelier first.
func (s *sniffer) candidates(content []byte) (dialects []Dialect) {
	delimiters := []string{s.Delimiter}
	if s.Delimiter == "" {
		delimiters = []string{",", "\t", ";", "|", Whitespace}
	}
	for _, delimiter := range delimiters {
		if len(dialects) > 0 && !bytes.Contains(content, []byte(delimiter)) && delimiter != Whitespace {
			continue
		}
		mysql := hasMySQLNull(content, delimiter)
		escapes := []bool{mysql}
		if s.Escape != "" {
			escapes[0] = s.Escape == "backslash"
		} else if bytes.IndexByte(content, '\\') >= 0 {
			escapes = append(escapes, !mysql)
		}
		// Where quoting is not the custom, a quote may be plain data.
		quotes := []bool{s.Quote != "none"}
		if s.Quote == "" && delimiter != "," && delimiter != ";" && (mysql || bytes.IndexByte(content, '"') >= 0) {
			quotes = []bool{!mysql, mysql}
		}
		for _, backslash := range escapes {
			for _, quoted := range quotes {
				dialects = append(dialects, Dialect{Style: Delimited, Delimiter: delimiter, Newline: s.newline, Quotes: quoted, Backslash: backslash})
			}
		}
	}
	return dialects
}

func hasMySQLNull(content []byte, delimiter string) bool {
	for _, after := range []string{delimiter, "\n", "\r"} {
		if bytes.Contains(content, []byte(delimiter+`\N`+after)) {
			return true
		}
	}
	return bytes.Contains(content, []byte("\n"+`\N`+delimiter))
}

// Differences says how the rows of other are unlike those of l, or nothing if
// the two files can go into one output.
func (l *Layout) Differences(other *Layout) string {
	a, b := &l.Dialect, &other.Dialect
	switch {
	case a.Style != b.Style || a.Delimiter != b.Delimiter || a.Newline != b.Newline:
		return fmt.Sprintf("the first is %s and the second %s", a, b)
	case a.Style == SExtractor && bytes.Equal(l.Header, other.Header):
		return "" // a catalogue with no rows cannot show the length of its last vector
	case (l.Header == nil) != (other.Header == nil):
		return "only one of them has a header"
	case len(l.Columns) == len(other.Columns) && !slices.Equal(a.Edges, b.Edges):
		return "their columns have different widths"
	case !slices.Equal(a.Masks, b.Masks):
		return "their mask columns differ"
	case !a.DecimalComma && b.DecimalComma:
		return "only the second has decimal commas (--decimal comma reads both)"
	}
	return column.Differences(l.Columns, other.Columns)
}

// lineOf numbers, from 1, the line that holds an offset.
func (s *sniffer) lineOf(content []byte, offset int) int {
	return s.SkipRows + 1 + strings.Count(string(content[:offset]), s.newline)
}
