package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// record is one line, or several joined by quotes, of the head of a file.
type record struct {
	start, end int
	values     []string
	// comment and rule mark lines that start with "#" and lines of dashes.
	comment, rule bool
	// numbers and nulls count such values; filled counts all that are not empty.
	numbers, nulls, filled int
}

// Only so much of a file is parsed under each candidate dialect.
const (
	maxSniffRecords  = 400
	maxSniffComments = 4
)

// records cuts the head of a file. If that stops early, it says how and where.
// Lines that start with "#" are comments, except for hash rows of hashWidth fields.
func (s *sniffer) records(content []byte, d *Dialect, hashWidth int) (records []record, broken ending, brokenAt int) {
	var fields []span
	sawRow := false
	isRemark := func(line []byte) bool {
		return IsComment(line) && (hashWidth == 0 || s.hashRowWidth(line, d) != hashWidth)
	}
	for at := 0; at < len(content) && len(records) < maxSniffRecords; {
		line := s.firstLine(content[at:])
		r := record{start: at, end: at + len(line), comment: isRemark(line), rule: IsRule(line)}
		var text []byte
		switch {
		case len(bytes.TrimSpace(line)) == 0, r.comment && s.commentsFollow(content[r.end:], isRemark):
			at = r.end
			continue
		case r.comment:
			text = bytes.TrimLeft(bytes.TrimLeft(line, " \t"), "#")
			fields, _, _ = d.cut(text, fields[:0])
		default:
			var length int
			text = content[at:]
			fields, length, broken = d.cut(text, fields[:0])
			if broken != atNewline {
				return records, broken, at
			}
			r.end = at + length
		}
		for _, field := range fields {
			s.addValue(&r, d, text, field)
		}
		if len(r.values) > 0 {
			records = append(records, r)
			sawRow = sawRow || isRow(r)
		}
		if !sawRow && len(records) > maxSniffRecords/2 {
			records = records[1:] // a long preamble must leave room for the rows
		}
		at = r.end
	}
	return records, atNewline, 0
}

// hashRowWidth returns the number of fields of a hash row: a line such as
// "#12,10.5,-3.2", whose "#" starts a value. For any other line it returns 0.
func (s *sniffer) hashRowWidth(line []byte, d *Dialect) int {
	if !StartsWithHashValue(line) {
		return 0
	}
	text := bytes.TrimLeft(bytes.TrimLeft(line, " \t"), "#")
	fields, _, end := d.cut(text, nil)
	var r record
	for _, field := range fields {
		s.addValue(&r, d, text, field)
	}
	if end != atNewline || r.numbers < 2 || r.values[0] == "" {
		return 0
	}
	return len(fields)
}

// commentsFollow is true deep inside a block of comments: only its last few
// lines can be the header.
func (s *sniffer) commentsFollow(rest []byte, isRemark func(line []byte) bool) bool {
	for range maxSniffComments {
		line := s.firstLine(rest)
		if !isRemark(line) {
			return false
		}
		rest = rest[len(line):]
	}
	return true
}

// recordOf cuts one line, which may be empty.
func (s *sniffer) recordOf(line []byte, d *Dialect) (r record) {
	fields, _, _ := d.cut(line, nil)
	for _, field := range fields {
		s.addValue(&r, d, line, field)
	}
	return r
}

func (s *sniffer) addValue(r *record, d *Dialect, text []byte, field span) {
	value := trim(text[field.start:field.end])
	if field.quoted {
		value = d.unescape(nil, value[1:len(value)-1], true)
	}
	r.values = append(r.values, string(value))
	if len(value) == 0 {
		return
	}
	r.filled++
	if isNull(value) {
		r.nulls++
	} else if len(value) < 64 && s.IsNumber(value) {
		r.numbers++
	}
}

// decodeName makes a name valid UTF-8, taking anything else for Windows-1252.
func decodeName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name)
	}
	return strings.TrimSpace(name)
}
