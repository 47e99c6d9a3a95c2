package astropy

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"skyshard/internal/column"
)

const (
	partTag = "!astropy.table.SerializedColumn"
	// maxMixinBytes is the most YAML that is kept for one object.
	maxMixinBytes = 16 << 10
)

// table is the stored columns while a header is applied to them.
type table struct {
	columns []column.Column
	index   map[string]int
	// masks maps a column to its mask; hidden columns are not part of the table.
	masks  map[int]int
	hidden map[int]bool
}

// storedNames lists the stored columns of an object, or of one of its parts.
func storedNames(object *node) []string {
	if name := object.get("name").text(); name != "" {
		return []string{name}
	}
	var names []string
	for _, part := range object.entries() {
		if part.Tag == partTag {
			names = append(names, storedNames(part)...)
		}
	}
	return names
}

// first returns the first stored column of an object, or nil if the file lacks it.
func (t *table) first(object *node) *column.Column {
	names := storedNames(object)
	if len(names) == 0 {
		return nil
	}
	i, found := t.index[names[0]]
	if !found {
		return nil
	}
	return &t.columns[i]
}

// takeObject applies one entry of the serialized columns.
func (t *table) takeObject(name string, object *node) {
	masked := t.takeParts(name, object)
	t.takeFrame(object)
	// An object of one column, such as a Quantity, is no more than that column and its unit.
	if masked || len(storedNames(object)) < 2 || t.first(object) == nil {
		return
	}
	entry := newMapping(0)
	entry.add(quoted(name), (*yaml.Node)(object))
	document, err := yaml.Marshal(&entry.Node)
	if err == nil && len(document) <= maxMixinBytes {
		t.first(object).Hints.Mixin = string(document)
	}
}

// takeParts finds the units and masks within an object, and reports whether it has a mask.
func (t *table) takeParts(name string, object *node) (masked bool) {
	if strings.Contains(object.get("__class__").text(), ".Masked") && object.get("mask") != nil {
		t.takeMask(name, object.get("data").get("name").text(), object.get("mask").get("name").text())
		masked = true
	}
	// A unit that FITS cannot spell, such as hourangle, is found only here.
	if c := t.first(object.get("value")); c != nil {
		Declare(c, column.Column{Unit: object.get("unit").get("unit").text(), Description: object.get("__info__").get("description").text()})
	}
	for key, part := range object.entries() {
		if part.Tag == partTag && t.takeParts(name+"."+key, part) {
			masked = true
		}
	}
	return masked
}

func (t *table) takeMask(name, dataName, maskName string) {
	data, hasData := t.index[dataName]
	mask, hasMask := t.index[maskName]
	if !hasData || !hasMask || data == mask || t.hidden[data] || !canMask(t.columns[mask], t.columns[data]) {
		return
	}
	t.hidden[mask] = true
	// Skyshard's own files have the column with its nulls, and beside it a copy without them.
	if own, found := t.index[name]; found && own != data && !t.hidden[own] && canMask(t.columns[mask], t.columns[own]) {
		t.hidden[data] = true
		data = own
	}
	t.masks[data] = mask
	t.columns[data].Hints.Nulls = column.Masked
}

func canMask(mask, data column.Column) bool {
	return mask.Type == column.Bool && mask.Nested == data.Nested && (!data.Nested || data.ElementLevel > 0 && mask.ElementLevel > 0)
}

// axes are the names that astropy gives to the angles of its celestial frames.
var axes = []struct{ lon, lat, lonUCD, latUCD string }{
	{"ra", "dec", "pos.eq.ra", "pos.eq.dec"},
	{"l", "b", "pos.galactic.lon", "pos.galactic.lat"},
	{"sgl", "sgb", "pos.supergalactic.lon", "pos.supergalactic.lat"},
	{"lon", "lat", "pos.ecliptic.lon", "pos.ecliptic.lat"},
	{"az", "alt", "pos.az.azi", "pos.az.alt"},
}

// takeFrame gives the angles of a SkyCoord, or of a bare frame, their frame and UCDs.
func (t *table) takeFrame(object *node) {
	class := object.get("__class__").text()
	system := object.get("frame").text()
	if strings.HasPrefix(class, "astropy.coordinates.builtin_frames.") {
		system = strings.ToLower(class[strings.LastIndex(class, ".")+1:])
	} else if !strings.HasSuffix(class, ".SkyCoord") {
		return
	}
	frame := &column.Frame{System: system}
	// A SkyCoord remembers the equinox of a frame that it was converted from.
	if system != "icrs" && system != "galactic" {
		frame.Equinox = year(object.get("equinox"))
	}
	if object.get("obstime").get("jd1").text() != "" {
		frame.Epoch = year(object.get("obstime"))
	}
	for _, axis := range axes {
		lon, lat := t.first(object.get(axis.lon)), t.first(object.get(axis.lat))
		if lon == nil || lat == nil {
			continue
		}
		lon.Frame, lat.Frame = frame, frame
		if axis.lon != "lon" || strings.Contains(system, "ecliptic") {
			lon.UCD, lat.UCD = cmp.Or(lon.UCD, axis.lonUCD), cmp.Or(lat.UCD, axis.latUCD)
		}
	}
}

// year spells a Time as a Besselian or Julian year, whichever is rounder.
func year(time *node) string {
	if time == nil {
		return ""
	}
	whole, wholeErr := strconv.ParseFloat(time.get("jd1").text(), 64)
	fraction, fractionErr := strconv.ParseFloat(time.get("jd2").text(), 64)
	if wholeErr != nil || fractionErr != nil {
		return "one for each row"
	}
	spell := func(year float64) string {
		return strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%.4f", year), "0"), ".")
	}
	julian := spell(2000 + (whole+fraction-2451545)/365.25)
	besselian := spell(1900 + (whole+fraction-2415020.31352)/365.242198781)
	if len(besselian) < len(julian) {
		return "B" + besselian
	}
	return "J" + julian
}
