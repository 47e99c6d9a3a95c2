package cds

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Table is the layout of one file.
type Table struct {
	Columns []column.Column
	// Records is the number of rows that the File Summary gives, or 0.
	Records int64
	// DataStart is the offset of the first row, after DataLine lines.
	DataStart, DataLine int64

	fields []field
	// described marks the bytes of a line that belong to some field.
	described []bool
	// width is the sum of the fields' widths.
	width int
}

var (
	// Bytes, format, unit, label and explanation.
	columnPattern = regexp.MustCompile(`^(?:(\d+)\s*-\s*)?(\d+)\s+(\d*)([AIFEDXaifedx])(\d*)(?:\.\d+)?(?:[Ee]\d)?\s+(\S+)\s+(\S+)\s*(.*)$`)
	// A line that starts so is meant for a column, and cannot be more of an explanation.
	nearColumnPattern = regexp.MustCompile(`^\d+\s*-\s*\d+\s+\d*[A-Za-z]\d+(\.\d+)?(\s|$)`)
	// An explanation may start with a mark for a note, limits, a mark for nulls, and the order of the rows.
	marksPattern = regexp.MustCompile(`^\*?\s*(?:[\[\]]\S*[\[\]])?\*?\?(?:=(\S*))?[-+]?=?\s*`)
)

func newTable(s *section) (*Table, error) {
	t := &Table{}
	for i, line := range s.lines {
		parts, previous := columnPattern.FindStringSubmatch(line), len(t.fields)-1
		var err error
		switch {
		case parts != nil && (previous < 0 || !t.continues(parts)):
			err = t.add(parts)
		case previous < 0 || parts == nil && t.isMeantForColumn(line):
			err = fmt.Errorf("%.80q does not give bytes, a format (A, I, F, E or D), a unit and a label", line)
		case len(t.Columns[previous].Description) < 4<<10:
			t.Columns[previous].Description = strings.TrimSpace(t.Columns[previous].Description + " " + line)
		}
		if err != nil {
			return nil, fault.Permanentf("line %d of the byte-by-byte description: %w", s.first+i, err)
		}
	}
	if len(t.fields) == 0 {
		return nil, fault.Permanentf("the byte-by-byte description has no columns")
	}
	t.keepSignsOfZero()
	t.renameRepeats()
	return t, nil
}

// bytesOf returns the offsets at which a column starts and ends.
func bytesOf(parts []string) (start, end int) {
	start, _ = strconv.Atoi(cmp.Or(parts[1], parts[2]))
	end, _ = strconv.Atoi(parts[2])
	return start - 1, end
}

// continues tells an explanation's line such as "2 = A0 stars only" or "1 A star
// of the field" from a column: it goes back in the row, and its format does not fit its bytes.
func (t *Table) continues(parts []string) bool {
	start, end := bytesOf(parts)
	width, _ := strconv.Atoi(parts[5])
	return parts[5] == "" && parts[3] == "" || start < t.fields[len(t.fields)-1].end && width != end-start && parts[1] == ""
}

func (t *Table) isMeantForColumn(line string) bool {
	if !nearColumnPattern.MatchString(line) {
		return false
	}
	start, _ := strconv.Atoi(strings.TrimSpace(line[:strings.IndexByte(line, '-')]))
	return start > t.fields[len(t.fields)-1].end
}

func (t *Table) add(parts []string) error {
	start, end := bytesOf(parts)
	switch {
	case start < 0 || end <= start:
		return fmt.Errorf("column %q runs from byte %d to byte %d", parts[7], start+1, end)
	case end > MaxLineBytes:
		return fmt.Errorf("column %q ends beyond the limit of %d MiB for a row", parts[7], MaxLineBytes>>20)
	case len(t.fields) == column.MaxCount:
		return fmt.Errorf("the table has more columns than the limit of %d", column.MaxCount)
	}
	// Columns may overlap, so a row's typed form needs a limit of its own.
	t.width += end - start
	if t.width > 2*MaxLineBytes {
		return fmt.Errorf("the columns' widths add up to more than the limit of %d MiB", 2*MaxLineBytes>>20)
	}
	t.described = append(t.described, make([]bool, max(0, end-len(t.described)))...)
	for at := start; at < end; at++ {
		t.described[at] = true
	}
	letter := strings.ToUpper(parts[4])
	if letter == "X" {
		return nil
	}
	f := field{name: parts[7], start: start, end: end, repeat: 1}
	if repeat, _ := strconv.Atoi(parts[3]); repeat > 1 && letter != "A" {
		if (end-start)%repeat != 0 {
			return fmt.Errorf("the %d bytes of column %q cannot hold %d numbers of one width", end-start, f.name, repeat)
		}
		f.repeat = repeat
	}
	f.is = typeOf(letter, (end-start)/f.repeat)
	c := column.Column{Name: f.name, Type: f.is, Unit: parts[6], Description: parts[8]}
	if strings.Trim(c.Unit, "-") == "" {
		c.Unit = ""
	}
	if marks := marksPattern.FindStringSubmatch(c.Description); marks != nil {
		c.Description = c.Description[len(marks[0]):]
		f.setNull(marks[1])
	}
	if f.repeat > 1 {
		c = typed.ListOf(c)
	}
	t.fields, t.Columns = append(t.fields, f), append(t.Columns, c)
	return nil
}

func typeOf(letter string, width int) column.Type {
	const maxInt64Digits = 19
	switch {
	case letter == "A", letter == "I" && width > maxInt64Digits:
		return column.String
	case letter == "I":
		return column.Int64
	}
	return column.Float64
}

// keepSignsOfZero makes floats of whole degrees that carry their own sign and
// are followed by arcminutes, because an integer cannot tell -00 from +00.
func (t *Table) keepSignsOfZero() {
	for i := range len(t.fields) - 1 {
		hasSignColumn := i > 0 && t.fields[i-1].is == column.String && t.fields[i-1].end-t.fields[i-1].start == 1 && signLabel.MatchString(t.fields[i-1].name)
		if t.fields[i].is == column.Int64 && t.Columns[i].Unit == "deg" && t.Columns[i+1].Unit == "arcmin" && !hasSignColumn {
			t.fields[i].is, t.Columns[i].Type = column.Float64, column.Float64
		}
	}
}

var signLabel = regexp.MustCompile(`(?i)-|sign|sgn`)

// renameRepeats numbers the later uses of a label, such as the "---" of fillers.
func (t *Table) renameRepeats() {
	uses := map[string]int{}
	for i := range t.Columns {
		name := t.Columns[i].Name
		for uses[name] > 0 {
			uses[name]++
			name = fmt.Sprintf("%s_%d", name, uses[name]-1)
		}
		uses[name]++
		t.Columns[i].Name = name
	}
}
