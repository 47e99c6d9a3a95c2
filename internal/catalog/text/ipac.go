package text

import (
	"bytes"
	"cmp"
	"strings"

	"skyshard/internal/catalog/wcs"
	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// ipacHeader returns the lines of bars that follow the keywords, and the offset after them.
func ipacHeader(content []byte, newline byte) (bars [][]byte, keywords bool, length int) {
	for {
		line := content[length : length+bytes.IndexByte(content[length:], newline)+1]
		text := bytes.TrimRight(line, " \r\n")
		switch {
		case len(line) > 0 && len(bars) == 0 && (len(text) == 0 || text[0] == '\\'):
			keywords = keywords || len(text) > 0
		case len(text) > 1 && text[0] == '|' && text[len(text)-1] == '|' && len(bars) <= maxIPACBars:
			bars = append(bars, text)
		default:
			return bars, keywords, length
		}
		length += len(line)
	}
}

// An IPAC header has lines for names, types, units and nulls.
const maxIPACBars = 4

func (s *sniffer) sniffIPAC(content []byte) (layout Layout, isIPAC bool, err error) {
	bars, keywords, length := ipacHeader(content, s.newline[0])
	rest := content[length:]
	if len(rest) == 0 && s.more && length > 0 {
		return layout, true, ErrNeedMore
	}
	// Pipe-separated rows start with a bar too, but IPAC rows start with a space.
	hasRows := len(bytes.TrimSpace(rest)) > 0
	if len(bars) == 0 || len(bars) > maxIPACBars || hasRows && bytes.TrimLeft(rest, "\r\n")[0] != ' ' ||
		!hasRows && !keywords && (len(bars) < 2 || ipacType(ipacCell(bars[1], barOffsets(bars[1]), 0)) == "") {
		return layout, false, nil
	}
	edges := barOffsets(bars[0])
	layout = Layout{Dialect: Dialect{Style: IPAC, Newline: s.newline, Edges: edges}, DataStart: int64(length)}
	for _, line := range bars {
		if len(line) != len(bars[0]) {
			return layout, true, fault.Permanentf("the bars of the IPAC header do not line up")
		}
	}
	frame := ipacFrame(content[:length])
	for i := range len(edges) - 1 {
		var cells [maxIPACBars]string
		for j, line := range bars {
			cells[j] = ipacCell(line, edges, i)
		}
		layout.Columns = append(layout.Columns, column.Column{
			Name: strings.Trim(cells[0], "- "), Type: ipacType(cells[1]), Unit: strings.Trim(cells[2], "- "), Null: cells[3], Frame: frame,
		})
	}
	// Where rows are not padded to the last bar, only the earlier columns can be checked.
	layout.Dialect.MinLength = edges[len(edges)-1]
	short, rows := 0, 0
	for line := s.firstLine(rest); len(line) > 0 && rows < maxSniffRecords; line = s.firstLine(rest) {
		rest, rows = rest[len(line):], rows+1
		if n := len(bytes.TrimRight(line, "\r\n")); n < layout.Dialect.MinLength && n >= edges[len(edges)-2] {
			short++
		}
	}
	if short > 1 || short == 1 && rows == 1 && !s.unterminated {
		layout.Dialect.MinLength = edges[len(edges)-2]
	}
	return layout, true, nil
}

// ipacFrame returns the frame that keywords such as \EQUINOX = 'B1950' declare.
// J2000 and ICRS give nil, as positions are taken to be in them anyway. Here
// EPOCH is the date of the positions, and not FITS's old name for the equinox.
func ipacFrame(header []byte) *column.Frame {
	keywords := map[string]string{}
	for _, line := range preambleLines(header) {
		name, value, _ := strings.Cut(line, "=")
		keywords[strings.ToUpper(strings.TrimRight(name, " "))] = strings.ToUpper(strings.Trim(value, ` '"`))
	}
	frame := wcs.WithDefaults(column.Frame{System: cmp.Or(keywords[`\RADESYS`], keywords[`\RADECSYS`]), Equinox: wcs.Equinox(keywords[`\EQUINOX`])})
	if frame == nil || frame.System == "ICRS" || frame.System != "FK4" && strings.Contains(frame.Equinox, "2000") {
		return nil
	}
	return frame
}

func barOffsets(line []byte) (offsets []int) {
	for i, c := range line {
		if c == '|' {
			offsets = append(offsets, i)
		}
	}
	return offsets
}

func ipacCell(line []byte, edges []int, index int) string {
	return decodeName(string(line[edges[index]+1 : edges[index+1]]))
}

// ipacType accepts any abbreviation, as the format does.
func ipacType(word string) column.Type {
	word = strings.ToLower(strings.Trim(word, "- "))
	for _, known := range []struct {
		name string
		is   column.Type
	}{
		{"integer", column.Int64}, {"long", column.Int64}, {"double", column.Float64}, {"float", column.Float64},
		{"real", column.Float64}, {"char", column.String}, {"date", column.String},
	} {
		if word != "" && strings.HasPrefix(known.name, word) {
			return known.is
		}
	}
	return ""
}

// projectIPACHeader keeps the keywords and the bars of some of the columns.
func projectIPACHeader(content []byte, d *Dialect, keep []int) []byte {
	bars, _, _ := ipacHeader(content, d.Newline[0])
	if len(bars) == 0 {
		return nil
	}
	header := bytes.Clone(content[:bytes.LastIndex(content, bars[0])])
	for _, line := range bars {
		for _, index := range keep {
			header = append(header, line[d.Edges[index]:d.Edges[index+1]]...)
		}
		header = append(header, "|"+d.Newline...)
	}
	return header
}
