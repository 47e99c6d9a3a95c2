package votable

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// lookahead is how many bytes are first searched for the end of a cell.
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
// It reads on until it can tell, because the XML decoder refuses the whole file
// for bytes that cost a plain cell only its row.
func (m *markup) plainCell() (text []byte, isPlain bool) {
	if m.isEmpty {
		return nil, false
	}
	for size := lookahead; ; {
		rest := m.peek(size)
		rest = rest[:min(len(rest), MaxRowBytes)]
		text, length, needsMore := cutPlainCell(rest)
		if !needsMore || len(rest) < size || len(rest) == MaxRowBytes {
			m.at += length
			return text, length > 0
		}
		size = min(2*len(rest), MaxRowBytes)
	}
}

// cutPlainCell returns the text and the whole length of the plain TD that starts data, if one does.
func cutPlainCell(data []byte) (text []byte, length int, needsMore bool) {
	at := 0
	for at < len(data) && isSpace(data[at]) {
		at++
	}
	rest := data[at:]
	switch {
	case len(rest) < len("<TD></TD>"):
		return nil, 0, true
	case string(rest[:len("<TD/>")]) == "<TD/>":
		return nil, at + len("<TD/>"), false
	case string(rest[:len("<TD>")]) != "<TD>":
		return nil, 0, false
	}
	end := len("<TD>")
	for end < len(rest) && !endsPlainText[rest[end]] {
		end++
	}
	if len(rest) < end+len("</TD>") {
		return nil, 0, true
	}
	if string(rest[end:end+len("</TD>")]) != "</TD>" {
		return nil, 0, false
	}
	return rest[len("<TD>"):end], at + end + len("</TD>"), false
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
