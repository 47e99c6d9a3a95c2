// Package votable reads the IVOA's VOTable format as a stream: a Document
// yields its tables in order, and a Table its rows, in the typed encoding.
//
// encoding/xml reads the metadata, and any cell that has an entity, a comment
// or an attribute. Plain cells and base64 streams are cut straight from the
// same buffer, which is several times as fast and never holds a whole stream.
// Nothing outside the file is ever opened.
package votable

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Limits that keep memory bounded whatever a file holds.
const (
	// MaxRowBytes bounds a row, and any one tag or text of the XML.
	MaxRowBytes = 16 << 20
	// MaxMetadataBytes bounds all the XML outside the tables' rows.
	MaxMetadataBytes = 64 << 20
	// MaxElements bounds the elements of one array cell, other than characters.
	MaxElements = 1 << 20
	maxDepth    = 100
	maxWarnings = 10
)

var rootPattern = regexp.MustCompile(`(?s)^\s*<(?:[?!].*<)?(?:\w+:)?VOTABLE[\s>]`)

// Is reports whether content that starts with head is a VOTable.
func Is(head []byte) bool {
	head = bytes.TrimPrefix(head, []byte("\xef\xbb\xbf"))
	return rootPattern.Match(head) && !bytes.Contains(bytes.ToLower(head), []byte("<!doctype html"))
}

// Document is a VOTable that is being read.
type Document struct {
	warnf    func(format string, args ...any)
	warnings []string

	xml    *markup
	frames frames
	// nulls and fields are what VALUES and TABLE elements with an ID have declared.
	nulls  map[string]string
	fields map[string][]declaration
	// byAstropy is set by the comment with which astropy signs its files.
	byAstropy bool
	// complaint is an error message outside QUERY_STATUS, as older services give them.
	complaint string

	tables int
	// rows belongs to the latest table, and rowBytes counts the content of earlier ones.
	rows     *Reader
	rowBytes int64
	ended    bool
}

// Open starts reading a document. warnf may be called until its end: an archive
// says only after the rows that it has cut a result short.
func Open(content io.Reader, warnf func(format string, args ...any)) (*Document, error) {
	m, err := newMarkup(content)
	if err != nil {
		return nil, err
	}
	return &Document{warnf: warnf, xml: m, frames: newFrames(), nulls: map[string]string{}, fields: map[string][]declaration{}}, nil
}

// NextTable reads up to the rows of the next table, passing over any unread
// rows of the last. It returns io.EOF after a document that has ended well.
func (d *Document) NextTable() (*Table, error) {
	if d.rows != nil {
		if err := d.rows.discard(); err != nil {
			return nil, err
		}
		d.rowBytes += d.xml.offset() - d.rows.start
		d.rows = nil
	}
	for !d.ended {
		token, err := d.next()
		if err != nil {
			return nil, err
		}
		tag, isStart := token.(xml.StartElement)
		if isStart && tag.Name.Local == "TABLE" {
			return d.readTable(&tag)
		}
		if _, isEnd := token.(xml.EndElement); isEnd && len(d.xml.open) == 0 {
			d.ended = true
			return nil, cmp.Or(d.finish(), io.EOF)
		}
	}
	return nil, io.EOF
}

// next returns a token of the metadata, after taking note of the elements that
// may stand anywhere.
func (d *Document) next() (xml.Token, error) {
	token, err := d.xml.next()
	if err != nil {
		return nil, err
	}
	if d.xml.offset()-d.rowBytes > MaxMetadataBytes {
		return nil, fault.Permanentf("the VOTable's metadata is over the limit of %d MiB", MaxMetadataBytes>>20)
	}
	switch token := token.(type) {
	case xml.Comment:
		d.byAstropy = d.byAstropy || bytes.Contains(token, []byte("Produced with astropy"))
	case xml.StartElement:
		switch token.Name.Local {
		case "INFO":
			return nil, d.readInfo(&token)
		case "VALUES":
			if id := attribute(&token, "ID"); id != "" {
				d.nulls[id] = attribute(&token, "null")
			}
		default:
			err = d.frames.note(&token, d.xml.parent(1), len(d.xml.open))
		}
	}
	return token, err
}

func (d *Document) readInfo(tag *xml.StartElement) error {
	name, value := cmp.Or(attribute(tag, "name"), attribute(tag, "ID")), attribute(tag, "value")
	content, err := d.xml.appendText(nil)
	if err != nil {
		return err
	}
	message := oneLine(content)
	switch isStatus := strings.EqualFold(name, "QUERY_STATUS"); {
	case isStatus && strings.EqualFold(value, "ERROR"):
		return queryFailed(cmp.Or(message, d.complaint, "no reason is given"))
	case isStatus && strings.EqualFold(value, "OVERFLOW"):
		d.warn("the archive cut this result short at its limit on rows (QUERY_STATUS is OVERFLOW)")
	case strings.EqualFold(name, "Error"):
		d.complaint = cmp.Or(d.complaint, strings.TrimSpace(value+" "+message))
	}
	return nil
}

func queryFailed(message string) error {
	return fault.Permanentf("the archive reports that the query failed: %.500q", strings.Trim(message, `"`))
}

// finish reads what follows the root element, where a compressed file has its checksum.
func (d *Document) finish() error {
	switch {
	case d.tables == 0 && d.complaint != "":
		return queryFailed(d.complaint)
	case d.tables == 0:
		return fault.Permanentf("the VOTable has no TABLE")
	case d.complaint != "":
		d.warn("the archive reports an error: %.500q", d.complaint)
	}
	for {
		d.xml.skipSpace()
		rest := d.xml.peek(len("<!--"))
		switch {
		case len(rest) == 0 && d.xml.err == io.EOF: //nolint:errorlint // only a bare EOF is a clean end
			return nil
		case len(rest) == 0:
			return d.xml.err
		case rest[0] == 0, rest[0] == '\x1a':
			d.xml.at++
		case bytes.HasPrefix(rest, []byte("<!--")):
			if _, err := d.xml.next(); err != nil {
				return err
			}
		default:
			return d.xml.malformed("more follows </VOTABLE>; save each document as a file of its own")
		}
	}
}

func (d *Document) warn(format string, args ...any) {
	warning := fmt.Sprintf(format, args...)
	if len(d.warnings) < maxWarnings && !slices.Contains(d.warnings, warning) {
		d.warnings = append(d.warnings, warning)
		d.warnf("%s", warning)
	}
}

func oneLine(text []byte) string { return strings.Join(strings.Fields(string(text)), " ") }

// FirstColumns describes the first table of a document, which need have no rows.
func FirstColumns(document []byte) ([]column.Column, error) {
	d, err := Open(bytes.NewReader(document), func(string, ...any) {})
	if err != nil {
		return nil, err
	}
	table, err := d.NextTable()
	if err != nil {
		return nil, err
	}
	return table.Columns()
}
