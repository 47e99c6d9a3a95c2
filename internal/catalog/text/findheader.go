package text

import (
	"regexp"
	"slices"
)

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
