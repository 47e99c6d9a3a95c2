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
func (s *sniffer) records(content []byte, d *Dialect) (records []record, broken ending, brokenAt int) {
	var fields []span
	for at := 0; at < len(content) && len(records) < maxSniffRecords; {
		line := s.firstLine(content[at:])
		r := record{start: at, end: at + len(line), comment: isComment(line), rule: IsRule(line)}
		var text []byte
		switch {
		case len(bytes.TrimSpace(line)) == 0, r.comment && s.commentsFollow(content[r.end:]):
			at = r.end
			continue
		case r.comment:
			text = bytes.TrimLeft(bytes.TrimLeft(line, " \t"), "#")
			fields, _, _ = d.cut(text, fields[:0])
		default:
			var length int
			text = content[at:]
			if fields, length, broken = d.cut(text, fields[:0]); broken != atNewline {
				return records, broken, at
			}
			r.end = at + length
		}
		for _, field := range fields {
			s.addValue(&r, d, text, field)
		}
		if len(r.values) > 0 {
			records = append(records, r)
		}
		at = r.end
	}
	return records, atNewline, 0
}

// commentsFollow is true deep inside a block of comments: only its last few
// lines can be the header.
func (s *sniffer) commentsFollow(rest []byte) bool {
	for range maxSniffComments {
		line := s.firstLine(rest)
		if !isComment(line) {
			return false
		}
		rest = rest[len(line):]
	}
	return true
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
