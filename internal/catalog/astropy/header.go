// Package astropy reads and writes the YAML header in which astropy describes
// a table. The same document is found in ECSV, in the COMMENT cards of FITS and
// in the footer of Parquet.
//
// Its "datatype" list gives each stored column's unit, description and metadata.
// Its "__serialized_columns__" map says how stored columns make up objects: a
// column and its mask, or the parts of a SkyCoord or a Time. Skyshard keeps the
// parts of an object as columns, and turns a mask into nulls.
package astropy

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/catalog/wcs"
	"skyshard/internal/column"
)

const serializedKey = "__serialized_columns__"

// Header is a parsed header. The zero Header declares nothing.
type Header struct {
	root *node
}

// Parse reads a header of at most MaxBytes.
func Parse(document string) (Header, error) {
	root, err := parseYAML(document)
	return Header{root}, err
}

// frame returns the frame that the table's metadata declares for every column.
func (h Header) frame() *column.Frame {
	meta := h.root.get("meta")
	stated := wcs.Stated(func(keyword string) string {
		if keyword == "EPOCH" { // in lower case it is when the stars were observed
			return meta.get(keyword).text()
		}
		return cmp.Or(meta.get(keyword).text(), meta.get(strings.ToLower(keyword)).text())
	})
	stated.System = cmp.Or(stated.System, looseFrameIn(meta))
	return cmp.Or(frameIn(meta), wcs.WithDefaults(stated))
}

// skyFrames matches the names of celestial frames, since "frame" may also number an exposure.
var skyFrames = regexp.MustCompile(`(?i)^(?:icrs|fk[45]|fk4noeterms|galactic|supergalactic|\w*ecliptic|cirs|gcrs|tete|teme|precessedgeocentric)$`)

// looseFrameIn returns a frame that the table's author noted under a key of their own.
func looseFrameIn(meta *node) string {
	for _, key := range []string{"frame", "FRAME", "coordsys", "COORDSYS"} {
		if name := meta.get(key).text(); skyFrames.MatchString(name) {
			return name
		}
	}
	return ""
}

// Source says which stored columns hold a column's values, by index.
type Source struct {
	Data int
	// Mask is true where the value is null. It is NoMask for most columns.
	Mask int
}

// NoMask is the Mask of a column that has none.
const NoMask = -1

// Apply returns the table that some stored columns make up, and the source of
// each of its columns. Whatever a stored column already declares is kept. Parts
// of the header that name absent columns are ignored: other programs copy the
// header while they drop columns.
func (h Header) Apply(stored []column.Column) ([]column.Column, []Source) {
	t := table{columns: slices.Clone(stored), index: map[string]int{}, masks: map[int]int{}, hidden: map[int]bool{}}
	for i, c := range slices.Backward(stored) {
		t.index[c.Name] = i
	}
	for _, declared := range h.root.get("datatype").items() {
		if i, found := t.index[declared.get("name").text()]; found {
			describe(&t.columns[i], declared)
		}
	}
	for name, object := range h.root.get("meta").get(serializedKey).entries() {
		t.takeObject(name, object)
	}
	tableFrame := h.frame()
	var columns []column.Column
	var sources []Source
	for i, c := range t.columns {
		if t.hidden[i] {
			continue
		}
		if c.Frame == nil {
			c.Frame = tableFrame
		}
		mask, masked := t.masks[i]
		if !masked {
			mask = NoMask
		}
		columns, sources = append(columns, c), append(sources, Source{Data: i, Mask: mask})
	}
	return columns, sources
}

func describe(c *column.Column, declared *node) {
	meta := declared.get("meta")
	Declare(c, column.Column{
		Unit: declared.get("unit").text(), Description: declared.get("description").text(),
		UCD: meta.get("ucd").text(), Frame: frameIn(meta),
	})
}

// maxTextBytes is the most that is kept of a unit, description or UCD.
const maxTextBytes = 4096

// Declare gives a column the unit, description, UCD and frame that it still lacks.
func Declare(c *column.Column, declared column.Column) {
	fill := func(field *string, text string) {
		if *field == "" {
			*field = strings.ToValidUTF8(strings.TrimSpace(text[:min(len(text), maxTextBytes)]), "?")
		}
	}
	fill(&c.Unit, declared.Unit)
	fill(&c.Description, declared.Description)
	fill(&c.UCD, declared.UCD)
	c.Main = c.Main || declared.Main || strings.Contains(strings.ToLower(c.UCD), "meta.main")
	if c.Frame == nil {
		c.Frame = declared.Frame
	}
}

// frameIn reads the frame that Document puts in a table's or a column's metadata.
func frameIn(meta *node) *column.Frame {
	declared := meta.get(frameKey)
	frame := column.Frame{System: declared.get("system").text(), Equinox: declared.get("equinox").text(), Epoch: declared.get("epoch").text()}
	if frame == (column.Frame{}) {
		return nil
	}
	return &frame
}
