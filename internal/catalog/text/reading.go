package text

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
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

// looksLikeData tells rows from titles, which have few numbers or few fields.
func looksLikeData(r record, width int) bool {
	return isRow(r) && len(r.values) == width && r.numbers >= 2 && 2*r.filled > width
}

// findNamedHeader looks for a line that names the position columns, and that
// the rows below it fit.
func (r *reading) findNamedHeader() bool {
	mostFitting := -1
	for i, candidate := range r.records {
		if candidate.rule || 2*candidate.numbers > candidate.filled && i > 0 || !r.NamesPosition(candidate.values) {
			continue
		}
		if slices.ContainsFunc(r.records[:i], func(above record) bool { return looksLikeData(above, len(candidate.values)) }) {
			break
		}
		width, fitting, rows := widthUnder(candidate, r.records[i+1:])
		switch {
		case fitting == 0 && rows > 0:
			if !candidate.comment {
				r.misfit = i
			}
		case r.header < 0, fitting > mostFitting, r.records[r.header].comment && fitting >= mostFitting-1:
			r.header, r.width, mostFitting = i, width, fitting
		}
	}
	return r.header >= 0
}

// widthUnder allows for a trailing delimiter on just the header or just the rows.
func widthUnder(header record, below []record) (width, fitting, rows int) {
	names := len(header.values)
	counts := map[int]int{}
	for _, r := range below {
		if !isRow(r) {
			continue
		}
		rows++
		if n := len(r.values); n == names || n == names+1 && r.values[names] == "" || n == names-1 && header.values[n] == "" {
			counts[n]++
		}
	}
	width = names
	if counts[names] == 0 {
		width = names + 1
		if counts[names-1] > counts[width] {
			width = names - 1
		}
	}
	if counts[width] == 0 {
		width = names
	}
	return width, counts[width], rows
}

// findPlainHeader takes the first full line for the header if it has no
// numbers or nulls, and failing that the comment just above the rows.
func (r *reading) findPlainHeader() {
	for i, first := range r.records {
		if !isRow(first) || len(first.values) != r.width || first.numbers == 0 && 2*first.filled <= r.width && r.Header != "yes" {
			continue
		}
		namesOnly := func(line record) bool { return line.numbers == 0 && line.nulls == 0 && !line.rule }
		if above := r.records[max(0, i-1)]; !namesOnly(first) && above.comment && namesOnly(above) && len(above.values) == r.width && r.width > 1 && 2*above.filled > r.width {
			r.header = i - 1
		} else if namesOnly(first) || r.Header == "yes" || r.wordsAboveNumbers(first, r.records[i+1:]) {
			r.header = i
		}
		return
	}
}

// wordsAboveNumbers spots a header in which some names are numbers, such as years.
func (r *reading) wordsAboveNumbers(first record, below []record) bool {
	if first.nulls > 0 || 2*first.numbers >= first.filled || len(below) < 2 {
		return false
	}
	return !slices.ContainsFunc(below, func(row record) bool {
		return isRow(row) && len(row.values) == r.width && row.numbers < first.numbers+3
	})
}

var unitPattern = regexp.MustCompile(`(?i)^[\[("]*(deg(rees?)?|°|rad(ians?)?|h|hours?|h:m:s|d:m:s|hh:mm:ss|hms)[\])"]*$`)

// findRows passes the unit and dash rows under the header.
func (r *reading) findRows() {
	next := 0
	if r.header >= 0 {
		r.dataStart, next = r.records[r.header].end, r.header+1
		if next < len(r.records) && r.isUnitRow(next) {
			r.units, r.dataStart = next, r.records[next].end
			next++
		}
		if next < len(r.records) && r.records[next].rule {
			r.dataStart = r.records[next].end
		}
	} else {
		// With no header, only comments are passed: any other line may be a damaged row.
		r.dataStart = r.endOfComments()
	}
	for _, row := range r.records[next:] {
		if isRow(row) {
			r.rows = append(r.rows, row)
			if len(row.values) == r.width {
				r.fitting = append(r.fitting, row)
			}
		}
	}
}

// isUnitRow reports whether the line under the header gives units. A value
// such as "H" is a unit only above numbers: above words it is one more word.
func (r *reading) isUnitRow(index int) bool {
	line := r.records[index]
	if line.rule || len(line.values) > r.width {
		return false
	}
	if r.ruleFollows(index) && 2*line.numbers <= line.filled && index+2 < len(r.records) {
		isWord := func(value string) bool { return !isNull([]byte(value)) && !r.IsNumber([]byte(value)) }
		return line.numbers < 2 || r.standsAboveNumbers(index, isWord)
	}
	return line.numbers == 0 && len(line.values) == r.width && r.standsAboveNumbers(index, unitPattern.MatchString)
}

// standsAboveNumbers reports whether a value of a record that matches heads a
// column with numbers. With no values below it, the header must name positions.
func (r *reading) standsAboveNumbers(index int, matches func(value string) bool) bool {
	for i, value := range r.records[index].values {
		if !matches(value) {
			continue
		}
		numbers, words := 0, 0
		for _, row := range r.records[index+1:] {
			switch {
			case !isRow(row) || len(row.values) != r.width || isNull([]byte(row.values[i])):
			case r.IsNumber([]byte(row.values[i])):
				numbers++
			default:
				words++
			}
		}
		if numbers > 0 && numbers >= words || numbers+words == 0 && r.NamesPosition(r.records[r.header].values) {
			return true
		}
	}
	return false
}

func (r *reading) ruleFollows(index int) bool {
	return index+1 < len(r.records) && r.records[index+1].rule && len(r.records[index+1].values) == r.width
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

func (r *reading) layout() Layout {
	d := r.dialect
	blankThroughout := func(index int) bool {
		filled := 0
		for _, row := range r.fitting {
			if row.values[index] != "" {
				filled++
			}
		}
		return filled == 0
	}
	var names, units []string
	if r.header >= 0 {
		names = r.records[r.header].values
	}
	if r.units >= 0 && len(r.records[r.units].values) == r.width {
		units = r.records[r.units].values
	}
	name := func(list []string, index int) string {
		if index < len(list) {
			return decodeName(list[index])
		}
		return ""
	}
	first, end := 0, r.width
	if d.Delimiter == "|" && r.width > 2 && name(names, 0) == "" && blankThroughout(0) && name(names, end-1) == "" && blankThroughout(end-1) ||
		d.Delimiter == "|" && r.width > 2 && names != nil && name(names, 0) == "" && blankThroughout(0) {
		d.Leading, first = true, 1
	}
	if r.width > 1 && name(names, end-1) == "" && blankThroughout(end-1) && (d.Leading || names != nil && (len(names) < end || d.Delimiter == "|")) {
		d.Trailing, end = true, end-1
	}
	layout := Layout{DataStart: int64(r.dataStart), OnlyHashRows: r.onlyHashRows}
	if r.header >= 0 {
		layout.NamesLine = int64(r.lineOf(r.content, r.records[r.header].start))
	}
	if r.units >= 0 {
		layout.UnitsLine = int64(r.lineOf(r.content, r.records[r.units].start))
	}
	for i := first; i < end; i++ {
		layout.Columns = append(layout.Columns, column.Column{Name: name(names, i), Unit: name(units, i)})
	}
	describeVizier(layout.Columns, r.content[:r.dataStart])
	d.DecimalComma = r.Decimal == "comma" || r.Decimal == "" && usesDecimalCommas(r.fitting)
	layout.Dialect = d
	return layout
}

// usesDecimalCommas needs commas in numbers and never a point: "1,234" beside
// "5.6" is a thousand and more.
func usesDecimalCommas(rows []record) (seen bool) {
	for _, row := range rows {
		for _, value := range row.values {
			if _, isNumber := column.ParseFloat([]byte(strings.Replace(value, ",", ".", 1))); isNumber {
				if strings.Contains(value, ".") {
					return false
				}
				seen = seen || strings.Contains(value, ",")
			}
		}
	}
	return seen
}
