package votable

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// lookahead is the longest cell that is sure to be cut without the XML decoder.
const lookahead = 4 << 10

// readTextRow reads one TR, or returns io.EOF at the end of the TABLEDATA.
func (r *Reader) readTextRow() error {
	tag, err := r.child("TR")
	if err != nil {
		return err
	}
	if tag == nil {
		return io.EOF
	}
	cells := 0
	for ; ; cells++ {
		text, isPlain := r.xml.plainCell()
		isEncoded := false
		if !isPlain {
			tag, err := r.child("TD")
			if err != nil {
				return err
			}
			if tag == nil {
				break
			}
			r.text, err = r.xml.appendText(r.text[:0])
			if err != nil {
				return err
			}
			text, isEncoded = r.text, attribute(tag, "encoding") == "base64"
		}
		if err := r.addCell(cells, text, isEncoded); err != nil {
			return err
		}
	}
	if cells != len(r.fields) {
		r.problem = fmt.Errorf("the row has %d cells, not %d", cells, len(r.fields))
	}
	return nil
}

// child returns the next element, which must have this name, or nil if there are no more.
func (r *Reader) child(name string) (*xml.StartElement, error) {
	tag, err := r.xml.child()
	if tag != nil && tag.Name.Local != name {
		return nil, r.xml.malformed("<%.40s> is where a <%s> should be", tag.Name.Local, name)
	}
	return tag, err
}

func (r *Reader) addCell(index int, text []byte, isEncoded bool) error {
	if index > 0 {
		r.written = append(r.written, '|')
	}
	r.written = append(r.written, text...)
	f := &r.fields[min(index, len(r.fields)-1)]
	row, problem := r.row, error(nil)
	switch {
	case index >= len(r.fields):
	case f.skipped:
		row = f.appendNull(row)
	case isEncoded:
		row, problem = f.appendEncoded(row, text)
	default:
		row, problem = f.appendText(row, text)
	}
	return r.keep(f, row, problem)
}

// plainCell cuts the next TD from the buffer if it is written in the simplest way.
func (m *markup) plainCell() (text []byte, isPlain bool) {
	if m.isEmpty {
		return nil, false
	}
	rest, at := m.peek(lookahead), 0
	for at < len(rest) && isSpace(rest[at]) {
		at++
	}
	rest = rest[at:]
	if len(rest) < len("<TD></TD>") || string(rest[:3]) != "<TD" {
		return nil, false
	}
	if string(rest[3:5]) == "/>" {
		m.at += at + len("<TD/>")
		return nil, true
	}
	end := len("<TD>")
	for end < len(rest) && !endsPlainText[rest[end]] {
		end++
	}
	if rest[3] != '>' || len(rest) < end+len("</TD>") || string(rest[end:end+len("</TD>")]) != "</TD>" {
		return nil, false
	}
	m.at += at + end + len("</TD>")
	return rest[len("<TD>"):end], true
}

// endsPlainText marks the bytes that XML gives a meaning to, or forbids.
var endsPlainText = func() (marks [256]bool) {
	for c := range marks {
		marks[c] = c < ' ' && c != '\t' && c != '\n' || strings.ContainsRune("<&", rune(c))
	}
	return marks
}()

// skipPlain passes over text and plain cells, up to the next other markup.
func (m *markup) skipPlain() {
	for {
		if _, isPlain := m.plainCell(); isPlain {
			continue
		}
		rest := m.peek(1)
		length := bytes.IndexByte(rest, '<')
		if length < 0 {
			length = len(rest)
		}
		if length == 0 {
			return
		}
		m.at += length
	}
}
