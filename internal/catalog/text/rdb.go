package text

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
)

// An RDB table is tab-separated, with a line of types under its names. A type
// is N for numbers, or S, D or M for strings, dates and months, after any width.
var rdbTypePattern = regexp.MustCompile(`^\d{0,4}[NnSsDdMm][<>]?$`)

// rdbLines returns the first lines that are not comments, up to count, and the offset after each.
func rdbLines(content []byte, newline byte, count int) (lines [][]byte, ends []int) {
	for at := 0; len(lines) < count; {
		line := content[at : at+bytes.IndexByte(content[at:], newline)+1]
		if len(line) == 0 {
			break
		}
		at += len(line)
		if !IsComment(line) && len(bytes.TrimSpace(line)) > 0 {
			lines, ends = append(lines, line), append(ends, at)
		}
	}
	return lines, ends
}

func (s *sniffer) sniffRDB(content []byte) (layout Layout, found bool) {
	d := Dialect{Style: RDB, Delimiter: "\t", Newline: s.newline, Quotes: s.Quote != "none"}
	lines, ends := rdbLines(content, s.newline[0], 20)
	if len(lines) < 2 {
		return layout, false
	}
	names, types := s.recordOf(lines[0], &d), s.recordOf(lines[1], &d).values
	if len(types) != len(names.values) || len(types) == 0 || 2*names.numbers > len(types) ||
		slices.ContainsFunc(types, func(word string) bool { return !rdbTypePattern.MatchString(word) }) {
		return layout, false
	}
	// A row of flags such as N and S looks the same, but has no numbers below it.
	numbers, words := 0, 0
	for _, line := range lines[2:] {
		for i, value := range s.recordOf(line, &d).values {
			switch {
			case i >= len(types) || !isRDBNumber(types[i]) || isNull([]byte(value)):
			case s.IsNumber([]byte(value)):
				numbers++
			default:
				words++
			}
		}
	}
	if numbers <= words && !s.NamesPosition(names.values) {
		return layout, false
	}
	layout = Layout{Dialect: d, DataStart: int64(ends[1])}
	for i, name := range names.values {
		c := column.Column{Name: decodeName(name)}
		if !isRDBNumber(types[i]) {
			c.Type = column.String
		}
		layout.Columns = append(layout.Columns, c)
	}
	return layout, true
}

func isRDBNumber(word string) bool { return strings.ContainsAny(word, "Nn") }

// rdbTypes returns the types of some columns, as a header writes them.
func rdbTypes(header []byte, d *Dialect, keep []int) (types []string) {
	lines, _ := rdbLines(header, d.Newline[0], 2)
	all := strings.Split(string(lines[1]), "\t")
	for _, index := range keep {
		types = append(types, strings.Trim(all[index], " \"\r\n"))
	}
	return types
}
