// Package fits reads binary tables as section 7.3 of the FITS standard (4.0)
// defines them, and refuses by name what it does not cover.
package fits

import (
	"bytes"
	"errors"
	"io"
	"strconv"
	"strings"

	"skyshard/internal/fault"
)

const (
	blockSize       = 2880
	cardSize        = 80
	maxHeaderBlocks = 4000
	// maxDataSize keeps the arithmetic on a corrupt header from overflowing.
	maxDataSize = 1 << 56
)

// Is reports whether a file with this head is FITS.
func Is(head []byte) bool { return bytes.HasPrefix(head, []byte("SIMPLE  =")) }

// header maps keywords to their values, without quotes or comments.
type header map[string]string

// ErrTruncated means that the file ends before its headers say it should.
var ErrTruncated = fault.Permanentf("the FITS file is cut short; fetch it again")

// readHeader returns io.EOF if the file ends cleanly before the header.
func readHeader(source io.Reader) (h header, size int64, err error) {
	h = header{}
	block := make([]byte, blockSize)
	for size < maxHeaderBlocks*blockSize {
		if _, err := io.ReadFull(source, block); err == io.EOF && size == 0 {
			return nil, 0, io.EOF
		} else if err != nil {
			return nil, 0, cutShort(err)
		}
		size += blockSize
		for at := 0; at < blockSize; at += cardSize {
			card := string(block[at : at+cardSize])
			keyword := strings.TrimSpace(card[:8])
			if keyword == "END" {
				return h, size, nil
			}
			if card[8] == '=' {
				h[keyword] = cardValue(card[9:])
			}
		}
	}
	return nil, 0, fault.Permanentf("a FITS header has no END card within %d blocks", maxHeaderBlocks)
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
			if i++; i == len(text) || text[i] != '\'' {
				break
			}
		}
		value = append(value, text[i])
	}
	return strings.ToValidUTF8(strings.TrimRight(string(value), " "), "?")
}

// count returns a keyword that must be a whole number of at least 0.
func (h header) count(keyword string) (int64, error) {
	value, err := strconv.ParseInt(h[keyword], 10, 64)
	if err != nil || value < 0 || value > maxDataSize {
		return 0, fault.Permanentf("the FITS keyword %s is %q, not a count", keyword, h[keyword])
	}
	return value, nil
}

// dataSize is the size of the data after a header, with its padding.
func (h header) dataSize() (int64, error) {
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
	if h["GROUPS"] == "T" {
		return 0, fault.Permanentf("FITS random groups are not supported")
	}
	heap, _ := h.count("PCOUNT") // absent from a primary header
	bits, err := strconv.ParseInt(strings.TrimPrefix(h["BITPIX"], "-"), 10, 8)
	if err != nil || bits < 8 {
		return 0, fault.Permanentf("the FITS keyword BITPIX is %q", h["BITPIX"])
	}
	return (bits/8*(elements+heap) + blockSize - 1) / blockSize * blockSize, nil
}
