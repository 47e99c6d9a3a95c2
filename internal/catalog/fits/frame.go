package fits

import (
	"strconv"
	"strings"

	"skyshard/internal/catalog/wcs"
	"skyshard/internal/column"
)

// axisUCDs gives the meaning of the celestial axis types of TCTYPn and CTYPEn.
var axisUCDs = map[string]string{
	"RA": "pos.eq.ra", "DEC": "pos.eq.dec", "GLON": "pos.galactic.lon", "GLAT": "pos.galactic.lat",
	"ELON": "pos.ecliptic.lon", "ELAT": "pos.ecliptic.lat", "SLON": "pos.supergalactic.lon", "SLAT": "pos.supergalactic.lat",
}

// declareFrames gives each column the frame of the nearest keywords: its own,
// the table's, or the primary header's.
func (t *Table) declareFrames(h *header) {
	table := wcs.Stated(h.get)
	if h.values["INHERIT"] != "F" {
		table = wcs.Inherit(table, wcs.Stated(t.scanner.primary.get))
	}
	for i := range t.Columns {
		c, number := &t.Columns[i], strconv.Itoa(t.sources[i].Data+1)
		if c.Frame != nil {
			continue
		}
		frame := table
		// SExtractor's world coordinates are in the image's frame; its others name their own.
		if image := t.scanner.image; t.LDAC && image != nil && (strings.HasSuffix(c.Name, "_WORLD") || strings.HasSuffix(c.Name, "_SKY")) {
			frame = wcs.Inherit(imageFrame(image), table)
		}
		own := column.Frame{System: h.values["RADE"+number], Equinox: wcs.Equinox(h.values["EQUI"+number])}
		c.Frame = wcs.WithDefaults(wcs.Inherit(own, frame))
	}
}

func (h *header) get(keyword string) string { return h.values[keyword] }

func imageFrame(image *header) column.Frame {
	frame := wcs.Stated(image.get)
	axis, _, _ := strings.Cut(image.values["CTYPE1"], "-")
	if kind := strings.Split(axisUCDs[axis], "."); len(kind) > 1 && kind[1] != "eq" {
		frame.System = kind[1]
	}
	return frame
}
