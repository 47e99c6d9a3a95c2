package votable

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"skyshard/internal/fault"
)

var (
	errTruncated = fault.Permanentf("the VOTable is truncated; fetch the file again")
	errLongToken = fault.Permanentf("one tag or text of the VOTable's XML is over the limit of %d MiB", MaxRowBytes>>20)
)

// markup yields the tokens of an XML document. It reads nothing beyond the tag
// that it last returned, so between tags a caller may take bytes from the
// buffer itself, provided that it takes whole elements.
type markup struct {
	buffer
	decoder *xml.Decoder
	// open lists the elements that have started and not ended.
	open []string
	// isEmpty means that the open element was written as <X/>, so the buffer is already past its end.
	isEmpty bool
	// allowance is how many more bytes the current token may have.
	allowance int
	// last and beforeLast are the latest bytes that the decoder has had.
	last, beforeLast byte
}

var declarationPattern = regexp.MustCompile(`^<\?xml\s[^>]*?(?:encoding\s*=\s*["']([^"']*)["'][^>]*)?\?>`)

// newMarkup reads the XML declaration, and decodes what follows as it says.
func newMarkup(content io.Reader) (*markup, error) {
	m := &markup{buffer: buffer{source: content}}
	m.decoder = xml.NewDecoder(m)
	hasMark := m.skip("\xef\xbb\xbf")
	m.skipSpace()
	declaration := declarationPattern.FindSubmatch(m.peek(1 << 10))
	if declaration == nil {
		return m, nil
	}
	m.at += len(declaration[0])
	name := strings.ToLower(string(declaration[1]))
	// UTF-16 and UTF-32 have been decoded already, or the declaration could not have been read.
	if hasMark || name == "" || strings.HasPrefix(name, "utf") || strings.HasPrefix(name, "ucs") || strings.HasSuffix(name, "ascii") {
		return m, nil
	}
	encoding, err := htmlindex.Get(name)
	if err != nil {
		return nil, fault.Permanentf("the VOTable is in the unknown encoding %.40q; save it as UTF-8", name)
	}
	rest := m.buffer
	m.buffer = buffer{source: encoding.NewDecoder().Reader(&rest), base: rest.offset(), lines: rest.line() - 1}
	return m, nil
}

// ReadByte keeps the XML decoder from reading ahead, and bounds what it holds.
func (m *markup) ReadByte() (byte, error) {
	if len(m.peek(1)) == 0 {
		return 0, m.failure()
	}
	if m.allowance == 0 {
		return 0, errLongToken
	}
	m.allowance--
	m.beforeLast, m.last = m.last, m.data[m.at]
	m.at++
	return m.last, nil
}

// next returns a token that lasts until the next call. Entities other than
// XML's own are errors, and a DOCTYPE is only a token: nothing is ever fetched.
func (m *markup) next() (xml.Token, error) {
	m.allowance = MaxRowBytes
	token, err := m.decoder.RawToken()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return nil, m.explain(syntax.Msg)
	}
	if err != nil && !errors.Is(err, errLongToken) && !errors.Is(err, m.failure()) {
		return nil, m.malformed("%s", err.Error())
	}
	switch tag := token.(type) {
	case xml.StartElement:
		if len(m.open) == maxDepth {
			return nil, m.malformed("elements are nested beyond the limit of %d", maxDepth)
		}
		m.open = append(m.open, tag.Name.Local)
		m.isEmpty = m.beforeLast == '/'
	case xml.EndElement:
		m.isEmpty = false
		if m.parent(0) != tag.Name.Local {
			return nil, m.malformed("</%.40s> does not close <%.40s>", tag.Name.Local, m.parent(0))
		}
		m.open = m.open[:len(m.open)-1]
	}
	return token, err
}

func (m *markup) explain(complaint string) error {
	switch {
	case len(m.peek(1)) == 0:
		return m.failure()
	case strings.Contains(complaint, "entity"):
		return m.malformed("%.100s (a plain & must be written &amp;, and entities from a DTD are never expanded)", complaint)
	case strings.Contains(complaint, "UTF-8"):
		return m.malformed("%v", errNotUTF8)
	}
	return m.malformed("%.200s", complaint)
}

func (m *markup) malformed(format string, args ...any) error {
	return fault.Permanentf("the VOTable is malformed at line %d: "+format, append([]any{m.line()}, args...)...)
}

// parent names the open element so many levels above the innermost, if any.
func (m *markup) parent(levels int) string {
	if levels >= len(m.open) {
		return ""
	}
	return m.open[len(m.open)-1-levels]
}

// child returns the next start tag, or nil at the end of the current element.
// Only spaces and comments may come first.
func (m *markup) child() (*xml.StartElement, error) {
	for {
		token, err := m.next()
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			return &token, nil
		case xml.EndElement:
			return nil, nil
		case xml.CharData:
			if text := bytes.TrimSpace(token); len(text) > 0 && len(m.peek(1)) > 0 {
				return nil, m.malformed("%.40q is loose in <%s>", text, m.parent(0))
			}
		}
	}
}

// appendText appends all the text in the current element, and reads its end tag.
func (m *markup) appendText(to []byte) ([]byte, error) {
	for depth := len(m.open); len(m.open) >= depth; {
		token, err := m.next()
		if err != nil {
			return to, err
		}
		if text, ok := token.(xml.CharData); ok {
			to = append(to, text...)
		}
		if len(to) > MaxRowBytes {
			return to, errLongToken
		}
	}
	return to, nil
}

func attribute(tag *xml.StartElement, name string) string {
	for _, a := range tag.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}
