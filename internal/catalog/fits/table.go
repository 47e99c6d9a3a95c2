package fits

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// The limits on a table. A row's variable-length arrays count towards maxRowBytes.
const (
	maxFields   = 999
	maxRowBytes = 16 << 20
)

// Table is the layout of one table.
type Table struct {
	// Name is its EXTNAME. HDU counts from 0, the primary.
	Name string
	HDU  int
	// LDAC marks the objects of one image. All such tables of a file are one catalogue.
	LDAC bool
	// Err says why the table cannot be read. Later tables still can be.
	Err error

	Columns []column.Column
	// DataStart and DataEnd are the offsets of the first row and of the end of the heap.
	DataStart, DataEnd int64
	RowBytes, Rows     int64

	scanner  *Scanner
	warnings []string
	// heapStart is the offset of the variable-length arrays.
	heapStart int64
	// fields are the stored columns, and sources say which make up each of Columns.
	fields  []field
	sources []astropy.Source
}

// keywords gives the header's values for one column, by the keyword's stem.
type keywords func(stem string) string

func (t *Table) describe(h *header) error {
	count, err := t.measure(h)
	if err != nil {
		return err
	}
	isASCII, width := h.values["XTENSION"] == "TABLE", 0
	stored := make([]column.Column, count)
	t.fields = make([]field, count)
	for i := range stored {
		keyword := func(stem string) string { return h.values[stem+strconv.Itoa(i+1)] }
		c, f := &stored[i], &t.fields[i]
		c.Name = cmp.Or(keyword("TTYPE"), column.Placeholder(i))
		if isASCII {
			err = f.describeASCII(keyword, int(t.RowBytes))
		} else {
			err = f.describeBinary(keyword, width)
		}
		if err != nil {
			return fault.Permanentf("FITS column %q (TFORM %q): %w", c.Name, keyword("TFORM"), err)
		}
		width += f.width
		t.describeColumn(c, f, keyword)
	}
	if !isASCII && int64(width) != t.RowBytes {
		return fault.Permanentf("the FITS columns add up to %d bytes, but NAXIS1 is %d", width, t.RowBytes)
	}
	var declared astropy.Header
	if document := h.astropyYAML(); document != "" {
		declared, err = astropy.Parse(document)
		if err != nil {
			t.warnings = append(t.warnings, fmt.Sprintf("astropy's comments are not used, so what they say of the columns is lost: %.300s", err))
		}
	}
	t.Columns, t.sources = declared.Apply(stored)
	for i, source := range t.sources {
		// astropy can mask the elements of a list again only if it is told their number.
		if f := &t.fields[source.Data]; source.Mask != astropy.NoMask && f.isList && !f.inHeap {
			t.Columns[i].Hints.Length = f.count / max(f.stringBytes, 1)
		}
	}
	t.declareFrames(h)
	return nil
}

// measure reads the sizes of the table, and returns its number of columns.
func (t *Table) measure(h *header) (fields int64, err error) {
	if h.values["ZTABLE"] == "T" {
		return 0, fault.Permanentf("tile-compressed FITS tables are not supported; unpack the file with funpack")
	}
	for i, into := range []*int64{&t.RowBytes, &t.Rows, &fields} {
		*into, err = h.count([]string{"NAXIS1", "NAXIS2", "TFIELDS"}[i])
		if err != nil {
			return 0, err
		}
	}
	if h.values["NAXIS"] != "2" || fields == 0 || fields > maxFields || t.RowBytes == 0 || t.RowBytes > maxRowBytes {
		return 0, fault.Permanentf("the FITS table has %d columns in rows of %d bytes; it must have 1 to %d, in at most %d MiB", fields, t.RowBytes, maxFields, maxRowBytes>>20)
	}
	t.heapStart = t.DataStart + t.Rows*t.RowBytes
	if start, err := h.count("THEAP"); err == nil {
		t.heapStart = max(t.heapStart, t.DataStart+start)
	}
	return fields, nil
}

func (t *Table) describeColumn(c *column.Column, f *field, keyword keywords) {
	f.name, c.Type = c.Name, f.result
	if f.isList {
		*c = typed.ListOf(*c)
	}
	astropy.Declare(c, column.Column{Unit: keyword("TUNIT"), Description: keyword("TCOMM"), UCD: cmp.Or(keyword("TUCD"), keyword("TBUCD"))})
	// With a reference value or a step, these describe a projection and not the stored values.
	if keyword("TCRVL")+keyword("TCRPX")+keyword("TCDLT") == "" {
		axis, _, _ := strings.Cut(keyword("TCTYP"), "-")
		astropy.Declare(c, column.Column{Unit: keyword("TCUNI"), UCD: axisUCDs[axis]})
	}
	if !f.hasNulls() {
		c.Hints.Nulls = column.NoNulls
	}
	if f.code == 'C' || f.code == 'M' {
		c.Unreadable = fmt.Sprintf("FITS column %q holds complex numbers, which are not supported; leave it out with --columns", c.Name)
	}
}

// warningsFor tells the user what is in doubt about the columns that are needed.
func (t *Table) warningsFor(needed []bool) []string {
	warnings := slices.Clone(t.warnings)
	for i, source := range t.sources {
		if f := &t.fields[source.Data]; f.nullDoubt != "" && (needed == nil || needed[i]) {
			warnings = append(warnings, fmt.Sprintf("column %q: %s", f.name, f.nullDoubt))
		}
	}
	return warnings
}
