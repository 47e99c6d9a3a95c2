package text

import (
	"bytes"
	"slices"
	"strings"

	"skyshard/internal/column"
)

// Project returns the dialect and header of a table cut down to some columns.
// The header keeps what it declares about those columns, and loses other comments.
func Project(d Dialect, columns []column.Column, header []byte, keep []int) (projected Dialect, newHeader []byte, err error) {
	projected = d
	projected.Leading, projected.Trailing, projected.Masks = false, false, nil
	if d.Style == IPAC {
		projected.Edges = []int{0}
		for _, index := range keep {
			projected.MinLength = projected.Edges[len(projected.Edges)-1] + d.Edges[index+1] - d.Edges[index]
			projected.Edges = append(projected.Edges, projected.MinLength)
		}
		return projected, projectIPACHeader(header, &d, keep), nil
	}
	if header == nil {
		return projected, nil, nil
	}
	w := headerWriter{Dialect: &d, lineEnd: d.Newline}
	if d.Newline == "\n" && bytes.HasSuffix(header, []byte("\r\n")) {
		w.lineEnd = "\r\n"
	}
	kept := make([]column.Column, len(keep))
	for i, index := range keep {
		kept[i] = columns[index]
	}
	names := w.line(column.Names(kept))
	switch d.Style {
	case SExtractor:
		return projected, sextractorHeader(kept, w.lineEnd), nil
	case RDB:
		return projected, append(names, w.line(rdbTypes(header, &d, keep))...), nil
	case ECSV:
		comments, err := projectECSVHeader(header, &d, kept, keep)
		return projected, append(comments, names...), err
	default:
		return projected, slices.Concat(vizierComments(header, kept, w.lineEnd), names, w.unitLines(header, kept)), nil
	}
}

type headerWriter struct {
	*Dialect
	lineEnd string
}

func (w headerWriter) line(values []string) (line []byte) {
	for i, value := range values {
		if i > 0 {
			line = append(line, w.Delimiter...)
		}
		line = w.AppendField(line, []byte(value))
	}
	return append(line, w.lineEnd...)
}

// unitLines returns a row of units, if the columns have any, written so that it
// is not read back as data: as a comment if it was one, and over a line of dashes
// if it was, or if no unit in it is plainly one.
func (w headerWriter) unitLines(header []byte, columns []column.Column) []byte {
	units, dashes := make([]string, len(columns)), make([]string, len(columns))
	for i, c := range columns {
		units[i], dashes[i] = c.Unit, strings.Repeat("-", max(3, len(c.Name)))
	}
	if strings.Join(units, "") == "" {
		return nil
	}
	lines := w.line(units)
	original := preambleLines(header)
	last := []byte(original[len(original)-1])
	switch {
	case IsComment(last):
		return append([]byte("# "), lines...)
	case IsRule(last), !slices.ContainsFunc(units, unitPattern.MatchString):
		return append(lines, w.line(dashes)...)
	}
	return lines
}
