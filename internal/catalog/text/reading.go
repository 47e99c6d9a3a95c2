package text

import (
	"bytes"

	"skyshard/internal/fault"
)

// reading is the head of a file as one candidate dialect sees it. The reading
// with the highest score decides the layout.
type reading struct {
	*sniffer
	content []byte
	dialect Dialect
	records []record
	// broken and brokenAt say why and where the records stop early.
	broken   ending
	brokenAt int

	// header, units and misfit index records, or are -1. A misfit names the
	// position columns but has a number of fields that no row has.
	header, units, misfit int
	dataStart             int
	// rows are the records below the header, and fitting those with width fields.
	rows, fitting []record
	width         int
	score         float64
	onlyHashRows  bool
}

// read takes every line that starts with "#" for a comment. If that leaves no
// header or no rows, it reads again with those that fit the table as rows.
func (s *sniffer) read(content []byte, dialect Dialect) *reading {
	r := s.readWithHashRows(content, dialect, 0)
	if r.header >= 0 && len(r.rows) > 0 || !bytes.Contains(content, []byte("#")) {
		return r
	}
	width := r.width
	for i := len(r.records) - 1; i >= 0 && width == 0; i-- {
		width = s.hashRowWidth(s.firstLine(content[r.records[i].start:]), &dialect)
	}
	again := s.readWithHashRows(content, dialect, width)
	again.onlyHashRows = len(r.rows) == 0 && again.header < 0
	if r.header >= 0 && again.header < 0 {
		return r
	}
	return again
}

func (s *sniffer) readWithHashRows(content []byte, dialect Dialect, hashWidth int) *reading {
	r := &reading{sniffer: s, content: content, dialect: dialect, header: -1, units: -1, misfit: -1}
	r.records, r.broken, r.brokenAt = s.records(content, &dialect, hashWidth)
	named := s.Header != "no" && r.findNamedHeader()
	if !named {
		r.width = commonWidth(r.records)
		if s.Header != "no" {
			r.findPlainHeader()
		}
	}
	r.findRows()
	r.score = r.rate(named)
	return r
}

func isRow(r record) bool { return !r.comment && !r.rule }

func commonWidth(records []record) (width int) {
	counts := map[int]int{}
	for _, r := range records {
		if n := len(r.values); isRow(r) {
			counts[n]++
			if counts[n] > counts[width] || counts[n] == counts[width] && n > width {
				width = n
			}
		}
	}
	return width
}

func (r *reading) endOfComments() int {
	for _, line := range r.records {
		if isRow(line) {
			return line.start
		}
	}
	if r.broken != atNewline {
		return r.brokenAt
	}
	return len(r.content)
}

// rate favours a dialect under which rows have one width, a header names the
// positions, and fields are numbers.
func (r *reading) rate(named bool) float64 {
	if r.width < 2 && !named {
		return 0.25 // a single column beats only an erratic split
	}
	share, numeric := 0.5, 0.0
	if len(r.rows) > 0 {
		share = float64(len(r.fitting)) / float64(len(r.rows))
	}
	for _, row := range r.fitting {
		numeric += float64(row.numbers+row.nulls) / float64(max(1, row.filled)) / float64(len(r.fitting))
	}
	score := share * (1 + numeric/2)
	if named || r.misfit >= 0 && r.dialect.Delimiter != Whitespace {
		score += 2 * min(1, 10*share)
	}
	if r.dialect.Delimiter == Whitespace {
		// Any other delimiter that explains the rows as well is likelier to be meant.
		score *= 0.9
	}
	if r.broken == strayQuote || r.broken == insideQuote && !r.more {
		score *= 0.95
	}
	return score
}

func (r *reading) problem() error {
	switch {
	case r.header >= 0:
		return nil
	case r.misfit >= 0 && len(r.fitting) > 0:
		misfit := r.records[r.misfit]
		return fault.Permanentf("the header on line %d has %d names, but the rows have %d fields (as %s); fix it, or see --delimiter and --skip-rows",
			r.lineOf(r.content, misfit.start), len(misfit.values), r.width, &r.dialect)
	case len(r.rows) == 0 && r.broken != atNewline:
		return fault.Permanentf("line %d: a quote is not closed; fix it, or use --skip-rows or --quote none", r.lineOf(r.content, r.brokenAt))
	case len(r.rows) == 0:
		return ErrNoTable
	case r.Delimiter == "" && r.dialect.Delimiter == Whitespace && 5*len(r.fitting) < 4*len(r.rows):
		return ErrFixedWidth
	}
	return nil
}

// ErrFixedWidth means that no delimiter cuts the rows into equal numbers of fields.
var ErrFixedWidth = fault.Permanentf("the rows have no consistent delimiter, and a fixed-width table can be read only with its CDS ReadMe; " +
	"put that beside it or give --readme, or else give --delimiter")
