package text

import (
	"strings"

	"skyshard/internal/column"
)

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
