package hats

import (
	"encoding/binary"
	"fmt"
	"strings"

	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
)

// A sky map counts the rows in each pixel of one order. hats-import's is always
// of order 10, which takes 100 MB twice over for any dense catalogue. Ours is
// coarser where that many pixels would hold only a few rows each.
const (
	finestMapOrder = 10
	rowsPerPixel   = 8
	// So many pixels are always allowed: in one file's summary, and in the whole map.
	pixelsOfAFile, pixelsOfAMap = 1 << 14, 12 << 14
)

// skyMap lists the pixels that hold rows, in rising order.
type skyMap struct {
	order  int
	pixels []pixelCount
}

type pixelCount struct{ index, rows int64 }

// add takes rows in a pixel of the map's order, which is not before the last one.
func (s *skyMap) add(index, rows int64) {
	if last := len(s.pixels) - 1; last >= 0 && s.pixels[last].index == index {
		s.pixels[last].rows += rows
	} else {
		s.pixels = append(s.pixels, pixelCount{index, rows})
	}
}

func (s *skyMap) addRow(index29 int64) { s.add(index29>>(2*(healpix.MaxOrder-s.order)), 1) }

// coarsen lowers the order until the pixels are no more than allowed, or are well filled.
func (s *skyMap) coarsen(allowed int) {
	var rows int64
	for _, pixel := range s.pixels {
		rows += pixel.rows
	}
	for int64(len(s.pixels)) > max(int64(allowed), rows/rowsPerPixel) {
		finer := s.pixels
		s.order, s.pixels = s.order-1, s.pixels[:0]
		for _, pixel := range finer {
			s.add(pixel.index>>2, pixel.rows)
		}
	}
}

// summary is the order, and then each pixel's step from the one before and its rows.
func (s *skyMap) summary() string {
	s.coarsen(pixelsOfAFile)
	packed, last := []byte{byte(s.order)}, int64(0)
	for _, pixel := range s.pixels {
		packed = binary.AppendUvarint(binary.AppendUvarint(packed, uint64(pixel.index-last)), uint64(pixel.rows))
		last = pixel.index
	}
	return string(packed)
}

func (s *skyMap) addSummary(summary string) {
	shift := 2 * (int(summary[0]) - s.order)
	for packed, index := []byte(summary[1:]), uint64(0); len(packed) > 0; {
		step, stepBytes := binary.Uvarint(packed)
		rows, rowsBytes := binary.Uvarint(packed[stepBytes:])
		index, packed = index+step, packed[stepBytes+rowsBytes:]
		s.add(int64(index>>shift), int64(rows))
	}
}

// mapOf joins the summaries of the main catalogue's files.
func mapOf(m *manifest.Manifest, files output.Pending) *skyMap {
	whole := &skyMap{order: finestMapOrder}
	var summaries []string
	for _, cell := range inSkyOrder(m.Cells) {
		for _, file := range filesIn(cell, mainCatalog) {
			summary := files.Summary(file.Path)
			summaries, whole.order = append(summaries, summary), min(whole.order, int(summary[0]))
		}
	}
	for _, summary := range summaries {
		whole.addSummary(summary)
	}
	whole.coarsen(pixelsOfAMap)
	if len(whole.pixels) == 0 {
		whole.order = 1 // readers take an order of 0 for none
	}
	return whole
}

// fits returns the map as a HEALPix FITS file: a list of pixels, or every pixel if that is shorter.
func (s *skyMap) fits() []byte {
	all := 12 << (2 * s.order)
	isSparse := len(s.pixels) > 0 && 2*len(s.pixels) < all
	content := appendHeader(nil, card{"SIMPLE", "T"}, card{"BITPIX", 8}, card{"NAXIS", 0}, card{"EXTEND", "T"})
	rows, fields := all, []string{"VALUE"}
	scheme := []card{{"INDXSCHM", quoted("IMPLICIT")}, {"FIRSTPIX", 0}, {"LASTPIX", all - 1}, {"OBJECT", quoted("FULLSKY")}}
	if isSparse {
		rows, fields = len(s.pixels), []string{"PIXEL", "VALUE"}
		scheme = []card{{"INDXSCHM", quoted("EXPLICIT")}, {"OBS_NPIX", rows}}
	}
	cards := []card{
		{"XTENSION", quoted("BINTABLE")}, {"BITPIX", 8}, {"NAXIS", 2}, {"NAXIS1", 8 * len(fields)}, {"NAXIS2", rows},
		{"PCOUNT", 0}, {"GCOUNT", 1}, {"TFIELDS", len(fields)},
	}
	for i, name := range fields {
		cards = append(cards, card{fmt.Sprint("TTYPE", i+1), quoted(name)}, card{fmt.Sprint("TFORM", i+1), quoted("K")})
	}
	cards = append(cards, card{"PIXTYPE", quoted("HEALPIX")}, card{"ORDERING", quoted("NESTED")}, card{"COORDSYS", quoted("C")}, card{"NSIDE", 1 << s.order})
	content = appendHeader(content, append(cards, scheme...)...)

	start, size := len(content), 8*len(fields)*rows
	content = append(content, make([]byte, size+paddingFor(size))...)
	for i, pixel := range s.pixels {
		at := start + 8*int(pixel.index)
		if isSparse {
			at = start + 16*i + 8
			binary.BigEndian.PutUint64(content[at-8:], uint64(pixel.index))
		}
		binary.BigEndian.PutUint64(content[at:], uint64(pixel.rows))
	}
	return content
}

// card is a line of a FITS header, in the fixed format.
type card struct {
	keyword string
	value   any
}

func quoted(text string) string { return fmt.Sprintf("%-20s", fmt.Sprintf("'%-8s'", text)) }

func appendHeader(content []byte, cards ...card) []byte {
	for _, c := range cards {
		content = fmt.Appendf(content, "%-8s= %20v%50s", c.keyword, c.value, "")
	}
	content = fmt.Appendf(content, "%-80s", "END")
	return append(content, strings.Repeat(" ", paddingFor(len(content)))...)
}

func paddingFor(size int) int {
	const block = 2880
	return (block - size%block) % block
}
