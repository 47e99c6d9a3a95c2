// Package fits reads binary and ASCII tables as sections 7.2 and 7.3 of the
// FITS standard (4.0) define them, and refuses by name what it does not cover.
//
// A Scanner walks a file's HDUs once, in order, so that it also works on a
// compressed stream. Each Table describes its columns from its own header, the
// primary header and astropy's comments. A Reader decodes rows one field at a
// time, and only the fields that are needed.
package fits

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/fault"
)

const (
	blockSize       = 2880
	cardSize        = 80
	maxHeaderBlocks = 4000
	// maxValueBytes is the most that is kept of a string on CONTINUE cards.
	maxValueBytes = 4096
	// maxDataSize keeps the arithmetic on a corrupt header from overflowing.
	maxDataSize = 1 << 56
)

// Is reports whether a file with this head is FITS.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte("SIMPLE  =")) }

// header is the cards of one HDU.
type header struct {
	// values maps keywords to their values, without quotes or comments.
	values map[string]string
	// comments has the text of each COMMENT card.
	comments []string
	// unfinished is the keyword of the latest card, if a CONTINUE card may follow it.
	unfinished string
}

func newHeader() *header { return &header{values: map[string]string{}} }

// ErrTruncated means that the file ends before its headers say it should.
var ErrTruncated = fault.Permanentf("the FITS file is cut short; fetch it again")

// readHeader returns io.EOF if the file has ended, or goes on only with padding.
func readHeader(source io.Reader) (*header, error) {
	h, block := newHeader(), make([]byte, blockSize)
	for blocks := range maxHeaderBlocks {
		n, err := io.ReadFull(source, block)
		ended := errors.Is(err, io.EOF) || n > 0 && errors.Is(err, io.ErrUnexpectedEOF)
		if blocks == 0 && (err == nil || ended) && len(bytes.Trim(block[:n], " \x00\r\n")) == 0 {
			return nil, io.EOF
		}
		if err != nil {
			return nil, cutShort(err)
		}
		if blocks == 0 && !Is(block) && !bytes.HasPrefix(block, []byte("XTENSION")) {
			return nil, fault.Permanentf("the FITS file has other data where a header should start")
		}
		if h.addCards(block) {
			return h, nil
		}
	}
	return nil, fault.Permanentf("a FITS header has no END card within %d blocks", maxHeaderBlocks)
}

// addCards takes in cards, and reports whether it met the END card.
func (h *header) addCards(cards []byte) (ended bool) {
	for ; len(cards) >= cardSize; cards = cards[cardSize:] {
		card := string(cards[:cardSize])
		keyword, continued := strings.TrimSpace(card[:8]), h.unfinished
		h.unfinished = ""
		switch {
		case keyword == "END":
			return true
		case keyword == "COMMENT":
			h.comments = append(h.comments, strings.TrimRight(card[8:], " "))
		case keyword == "CONTINUE" && continued != "":
			h.set(continued, strings.TrimSuffix(h.values[continued], "&")+cardValue(card[8:]))
		case card[8] == '=':
			h.set(keyword, cardValue(card[9:]))
		}
	}
	return false
}

func (h *header) set(keyword, value string) {
	h.values[keyword] = strings.TrimRight(value, " ")
	if strings.HasSuffix(value, "&") && len(value) < maxValueBytes {
		h.unfinished = keyword
	}
}

// astropyYAML returns the document that astropy spreads over COMMENT cards, if there is one.
func (h *header) astropyYAML() string {
	const lineWidth = 70 // a longer line ends in a backslash, and goes on in the next card
	first := slices.Index(h.comments, "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--")
	if first < 0 {
		return ""
	}
	var document strings.Builder
	for _, line := range h.comments[first+1:] {
		switch {
		case line == "--END-ASTROPY-SERIALIZED-COLUMNS--":
			return document.String()
		case len(line) > lineWidth:
			document.WriteString(line[:lineWidth])
		default:
			document.WriteString(line + "\n")
		}
	}
	return document.String()
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrTruncated
	}
	return err
}

func cardValue(text string) string {
	text, quoted := strings.CutPrefix(strings.TrimSpace(text), "'")
	if !quoted {
		value, _, _ := strings.Cut(text, "/")
		return strings.TrimSpace(value)
	}
	var value []byte
	for i := 0; i < len(text); i++ {
		if text[i] == '\'' {
			i++
			if i == len(text) || text[i] != '\'' {
				break
			}
		}
		value = append(value, text[i])
	}
	return strings.ToValidUTF8(strings.TrimRight(string(value), " "), "?")
}

// count returns a keyword that must be a whole number of at least 0.
func (h *header) count(keyword string) (int64, error) {
	value, err := strconv.ParseInt(h.values[keyword], 10, 64)
	if err != nil || value < 0 || value > maxDataSize {
		return 0, fault.Permanentf("the FITS keyword %s is %q, not a count", keyword, h.values[keyword])
	}
	return value, nil
}

// dataSize is the size of the data after a header, without its padding.
func (h *header) dataSize() (int64, error) {
	axes, err := h.count("NAXIS")
	if err != nil || axes == 0 {
		return 0, err
	}
	elements := int64(1)
	for axis := range min(axes, 999) {
		length, err := h.count("NAXIS" + strconv.FormatInt(axis+1, 10))
		if err != nil {
			return 0, err
		}
		if length > 0 && elements > maxDataSize/length {
			return 0, fault.Permanentf("a FITS header declares an impossible size")
		}
		elements *= length
	}
	if h.values["GROUPS"] == "T" {
		return 0, fault.Permanentf("FITS random groups are not supported")
	}
	heap, _ := h.count("PCOUNT") // absent from a primary header
	bits, err := strconv.ParseInt(strings.TrimPrefix(h.values["BITPIX"], "-"), 10, 8)
	if err != nil || bits < 8 {
		return 0, fault.Permanentf("the FITS keyword BITPIX is %q", h.values["BITPIX"])
	}
	return bits / 8 * (elements + heap), nil
}

// parseReal reads a number whose exponent may be spelled with a D.
func parseReal(text string) (float64, error) {
	return strconv.ParseFloat(strings.NewReplacer("D", "E", "d", "e").Replace(text), 64)
}
