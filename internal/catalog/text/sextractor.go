package text

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"skyshard/internal/column"
)

// A SExtractor header has a line for each parameter: the number of its first
// column, its name, and perhaps a description and a unit.
var (
	parameterPattern = regexp.MustCompile(`^\s*#\s*(\d{1,5})\s+([A-Za-z_][-\w]*)(?:\s+(.*))?$`)
	bracketedUnit    = regexp.MustCompile(`^(.*?)\s*\[([^\[\]]+)\]$`)
)

// sniffSExtractor reads an ASCII_HEAD catalogue. Comments that only look like
// its header, such as a numbered legend above a line of names, are left alone.
func (s *sniffer) sniffSExtractor(content []byte) (layout Layout, found bool) {
	d := Dialect{Style: SExtractor, Delimiter: Whitespace, Newline: s.newline}
	var columns []column.Column
	var line, otherComment []byte
	at, parameters, upperCase := 0, 0, 0
	line = s.firstLine(content)
	for ; len(line) > 0 && (IsComment(line) || len(bytes.TrimSpace(line)) == 0); line = s.firstLine(content[at:]) {
		at += len(line)
		parts := parameterPattern.FindStringSubmatch(decodeName(string(line)))
		if parts == nil {
			otherComment = line
			continue
		}
		number, _ := strconv.Atoi(parts[1])
		if number <= len(columns) || len(columns) == 0 && number != 1 || number > column.MaxCount {
			return layout, false
		}
		c := column.Column{Name: parts[2], Description: parts[3]}
		if unit := bracketedUnit.FindStringSubmatch(c.Description); unit != nil {
			c.Description, c.Unit = unit[1], strings.TrimSpace(unit[2])
		}
		columns, otherComment = append(extendVector(columns, number-1), c), nil
		parameters++
		if c.Name == strings.ToUpper(c.Name) {
			upperCase++
		}
	}
	if parameters == 0 || 2*upperCase <= parameters && !s.NamesPosition(column.Names(columns)) || len(line) == 0 && s.more {
		return layout, false
	}
	first, names := s.recordOf(line, &d), strings.Fields(strings.TrimLeft(string(otherComment), "# \t"))
	if len(line) > 0 && (len(first.values) < len(columns) || 2*first.numbers < len(first.values) || len(names) == len(first.values) && s.NamesPosition(names)) {
		return layout, false
	}
	return Layout{Dialect: d, Columns: extendVector(columns, len(first.values)), DataStart: int64(at)}, true
}

// extendVector adds columns up to a count. A vector parameter has one line in
// the header, and its later elements are named as astropy names them.
func extendVector(columns []column.Column, count int) []column.Column {
	for first, element := len(columns)-1, 1; len(columns) < count; element++ {
		c := columns[first]
		c.Name = fmt.Sprintf("%s_%d", c.Name, element)
		columns = append(columns, c)
	}
	return columns
}

// sextractorHeader writes the header for some columns, each as a parameter of its own.
func sextractorHeader(columns []column.Column, lineEnd string) (header []byte) {
	for i, c := range columns {
		line := fmt.Sprintf("# %3d %-22s %s", i+1, c.Name, c.Description)
		if c.Unit != "" {
			line += " [" + c.Unit + "]"
		}
		header = append(header, strings.TrimSpace(line)+lineEnd...)
	}
	return header
}
