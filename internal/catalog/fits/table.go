package fits

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// Table is the layout of one binary table.
type Table struct {
	Columns []column.Column
	// HDU counts from 0, the primary.
	HDU int
	// DataStart and DataEnd are the offsets of the first row and of the next HDU.
	DataStart, DataEnd int64
	RowBytes, Rows     int64

	fields []field
}

// Source is the content of a file, with a way to pass over data.
type Source interface {
	io.Reader
	Skip(count int64) error
}

// ErrNoTable means that the file has no binary table to read.
var ErrNoTable = fault.Permanentf("the FITS file has no binary table; images are not catalogues")

// FindTable reads up to the first row of the table in HDU wanted, or of the
// first binary table if wanted is 0.
func FindTable(source Source, wanted int) (*Table, error) {
	return findTable(source, wanted, 0, 0)
}

// HasLater reports whether another table follows, given a source at its first row.
func (t *Table) HasLater(source Source) bool {
	if source.Skip(t.DataEnd-t.DataStart) != nil {
		return false
	}
	_, err := findTable(source, 0, t.HDU+1, t.DataEnd)
	return err == nil
}

func findTable(source Source, wanted, hdu int, offset int64) (*Table, error) {
	for ; ; hdu++ {
		h, size, err := readHeader(source)
		switch {
		case errors.Is(err, io.EOF) && wanted > 0:
			return nil, fault.Permanentf("the FITS file has no HDU %d (--hdu)", wanted)
		case errors.Is(err, io.EOF):
			return nil, ErrNoTable
		case err != nil:
			return nil, err
		}
		dataSize, err := h.dataSize()
		if err != nil {
			return nil, err
		}
		offset += size
		isTable := h["XTENSION"] == "BINTABLE" && h["ZIMAGE"] != "T" || h["XTENSION"] == "TABLE"
		if wanted == 0 && isTable || wanted > 0 && hdu == wanted {
			t := &Table{HDU: hdu, DataStart: offset, DataEnd: offset + dataSize}
			return t, t.describe(h)
		}
		if err := source.Skip(dataSize); err != nil {
			return nil, cutShort(err)
		}
		offset += dataSize
	}
}

const convertAdvice = `convert it with astropy: Table.read(FILE).write("table.parquet")`

func (t *Table) describe(h header) (err error) {
	switch {
	case h["XTENSION"] == "TABLE":
		return fault.Permanentf("FITS ASCII tables are not supported; %s", convertAdvice)
	case h["XTENSION"] != "BINTABLE" || h["ZIMAGE"] == "T":
		return fault.Permanentf("HDU %d is not a binary table (--hdu)", t.HDU)
	case h["ZTABLE"] == "T":
		return fault.Permanentf("tile-compressed FITS tables are not supported; unpack the file with funpack")
	}
	var fields int64
	for i, into := range []*int64{&t.RowBytes, &t.Rows, &fields} {
		if *into, err = h.count([]string{"NAXIS1", "NAXIS2", "TFIELDS"}[i]); err != nil {
			return err
		}
	}
	if h["NAXIS"] != "2" || fields == 0 || fields > 999 || t.RowBytes == 0 || t.RowBytes > text.MaxRowBytes {
		return fault.Permanentf("the FITS table has %d columns in rows of %d bytes; it must have 1 to 999, in at most %d MiB", fields, t.RowBytes, text.MaxRowBytes>>20)
	}
	width := 0
	for i := range int(fields) {
		f, c, err := describeField(h, i)
		if err != nil {
			return err
		}
		f.offset = width
		width += f.bytes()
		t.fields, t.Columns = append(t.fields, f), append(t.Columns, c)
	}
	if int64(width) != t.RowBytes {
		return fault.Permanentf("the FITS columns add up to %d bytes, but NAXIS1 is %d", width, t.RowBytes)
	}
	return nil
}

var formPattern = regexp.MustCompile(`^(\d{0,8})([A-Z])(.*)$`)

func describeField(h header, index int) (f field, c column.Column, err error) {
	keyword := func(stem string) string { return h[stem+strconv.Itoa(index+1)] }
	if c.Name, c.Unit = keyword("TTYPE"), keyword("TUNIT"); c.Name == "" {
		c.Name = column.Placeholder(index)
	}
	refuse := func(what string) error {
		return fault.Permanentf("FITS column %q (TFORM %q): %s are not supported; %s", c.Name, keyword("TFORM"), what, convertAdvice)
	}
	form := formPattern.FindStringSubmatch(strings.ToUpper(strings.TrimSpace(keyword("TFORM"))))
	if form == nil {
		return f, c, refuse("unknown formats")
	}
	f = field{code: form[2][0], repeat: 1, scale: 1}
	if form[1] != "" {
		f.repeat, _ = strconv.Atoi(form[1])
	}
	switch stored, known := storedTypes[f.code]; {
	case f.code == 'P' || f.code == 'Q':
		return f, c, refuse("variable-length arrays")
	case f.code == 'C' || f.code == 'M':
		return f, c, refuse("complex numbers")
	case !known:
		return f, c, refuse("unknown formats")
	case f.code == 'A' && (strings.Contains(keyword("TDIM"), ",") || form[3] != "" && form[3] != form[1]):
		return f, c, refuse("arrays of strings")
	default:
		f.result = stored
	}
	if err := f.applyScaling(keyword("TSCAL"), keyword("TZERO"), keyword("TNULL")); err != nil {
		return f, c, fault.Permanentf("FITS column %q: TSCAL, TZERO or TNULL is not a number: %w", c.Name, err)
	}
	if c.Type = f.result; f.isList() {
		c.Nested, c.ElementLevel = true, elementLevel
	}
	return f, c, nil
}
