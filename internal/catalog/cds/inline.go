package cds

import (
	"errors"
	"regexp"
	"strings"

	"skyshard/internal/fault"
)

// ErrNeedMore asks for a longer head: the rows have not surely begun.
var ErrNeedMore = errors.New("too little of the file to find its rows")

// ErrOnlyReadMe means that a file describes tables but has no rows of its own.
var ErrOnlyReadMe = fault.Permanentf("this is a CDS ReadMe, which has no rows; give the data file that it describes")

// proseBytes is how far past a rule another is looked for. Notes lie between
// rules and look like nothing in particular, so the rows follow the last rule.
const proseBytes = 256 << 10

var prosePattern = regexp.MustCompile(`^(Note\b.*:|\(End\)|(Acknowledge?ments?|References?|History|Table|See also):)`)

// ParseInline reads the description at the head of a file that also holds the
// rows. With more set the file goes on, and ParseInline may return ErrNeedMore.
func ParseInline(head []byte, more bool) (*Table, error) {
	lines := splitLines(head)
	if more {
		lines = lines[:len(lines)-1]
	}
	readMe := parse(lines)
	if len(readMe.sections) == 0 && more {
		return nil, ErrNeedMore
	}
	if len(readMe.sections) == 0 {
		return nil, fault.Permanentf("the byte-by-byte description is missing, or is not closed by a line of dashes; the file may be truncated")
	}
	first, start, settled := findRows(lines, readMe.sections[0].end)
	if more && !settled {
		return nil, ErrNeedMore
	}
	below := strings.TrimSpace(strings.Join(lines[first:], ""))
	if prosePattern.MatchString(below) || below == "" && len(readMe.records) > 0 {
		return nil, ErrOnlyReadMe
	}
	if len(readMe.sections) > 1 {
		return nil, fault.Permanentf("the file has %d byte-by-byte descriptions, so its rows could follow any; "+
			"save the rows as a file of their own, beside the ReadMe", len(readMe.sections))
	}
	table, err := newTable(&readMe.sections[0])
	if err != nil {
		return nil, err
	}
	table.DataStart, table.DataLine = int64(start), int64(first)
	if files := readMe.sections[0].files; len(files) == 1 {
		table.Records = readMe.records[baseName(files[0])]
	}
	return table, nil
}

// findRows returns the index and offset of the line after the last rule, given
// the index of one rule, and whether enough follows it to be sure.
func findRows(lines []string, rule int) (first, start int, settled bool) {
	offset := 0
	for i, line := range lines {
		if i > rule && offset-start > proseBytes {
			return first, start, true
		}
		offset += len(line)
		if i >= rule && isRule(line) {
			first, start = i+1, offset
		}
	}
	return first, start, false
}
