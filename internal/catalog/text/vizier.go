package text

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
)

// VizieR describes a table in comments above its line of names.
var (
	vizierColumn = regexp.MustCompile(`^#Column\t([^\t]+)\t(?:\([^\t]*\)\t?)?(.*?)\s*(?:\[ucd=([^\]]*)\])?$`)
	vizierCoosys = regexp.MustCompile(`^#Coosys\t[^\t]*\t(\S+)(?: +(\S+))?`)
	// A description may start with limits, and with a "?" if there are nulls.
	vizierMarks = regexp.MustCompile(`^(\[\S*\])?\?[-+]?=?\s*`)
	mainUCD     = regexp.MustCompile(`^pos\.eq\.(ra|dec);meta\.main`)
	eqUCD       = regexp.MustCompile(`(?i)^pos[._]eq[._](ra|dec)`)
)

func preambleLines(preamble []byte) []string {
	return strings.FieldsFunc(string(preamble), func(c rune) bool { return c == '\n' || c == '\r' })
}

// describeVizier gives columns the descriptions, UCDs and frames in a preamble.
func describeVizier(columns []column.Column, preamble []byte) {
	if !bytes.Contains(preamble, []byte("#Co")) {
		return
	}
	var frames []column.Frame
	index := map[string]int{}
	for i, c := range slices.Backward(columns) {
		index[c.Name] = i
	}
	for _, line := range preambleLines(preamble) {
		line = decodeName(line)
		if parts := vizierCoosys.FindStringSubmatch(line); parts != nil {
			frame := column.Frame{System: parts[1], Equinox: parts[2]}
			isEquatorial := frame.System == "ICRS" || strings.HasPrefix(frame.System, "eq_")
			if isEquatorial && len(frames) < maxVizierFrames && !slices.Contains(frames, frame) {
				frames = append(frames, frame)
			}
		}
		if parts := vizierColumn.FindStringSubmatch(line); parts != nil {
			if i, found := index[parts[1]]; found {
				c := &columns[i]
				c.Description, c.UCD, c.Main = vizierMarks.ReplaceAllString(parts[2], ""), parts[3], mainUCD.MatchString(parts[3])
			}
		}
	}
	assignFrames(columns, frames)
}

const maxVizierFrames = 16

// assignFrames gives the equatorial columns their frame. #Coosys does not say
// which columns it is for, so where there are several, columns that name one
// speak for themselves, and the others take the one that is left over.
func assignFrames(columns []column.Column, frames []column.Frame) {
	var silent []*column.Column
	unclaimed := slices.Clone(frames)
	for i := range columns {
		c := &columns[i]
		isNamed := func(frame column.Frame) bool { return len(frames) > 1 && namesFrame(c, frame) }
		switch {
		case c.UCD != "" && !eqUCD.MatchString(c.UCD):
		case slices.ContainsFunc(frames, isNamed):
			unclaimed = slices.DeleteFunc(unclaimed, isNamed)
		default:
			silent = append(silent, c)
		}
	}
	if len(unclaimed) != 1 {
		return
	}
	for _, c := range silent {
		c.Frame = &unclaimed[0]
	}
}

func namesFrame(c *column.Column, frame column.Frame) bool {
	word, _, _ := strings.Cut(strings.TrimLeft(frame.Equinox, "BJ"), ".")
	if word == "" {
		word = strings.TrimPrefix(frame.System, "eq_")
	}
	return strings.Contains(strings.ToUpper(c.Name+" "+c.Description), word)
}

// vizierComments returns the comments of a header that describe some columns.
func vizierComments(header []byte, columns []column.Column, lineEnd string) (comments []byte) {
	names := column.Names(columns)
	hasFrame := func(parts []string) bool {
		return slices.ContainsFunc(columns, func(c column.Column) bool {
			return c.Frame != nil && *c.Frame == column.Frame{System: parts[1], Equinox: parts[2]}
		})
	}
	for _, line := range preambleLines(header) {
		described, frame := vizierColumn.FindStringSubmatch(decodeName(line)), vizierCoosys.FindStringSubmatch(line)
		if described != nil && slices.Contains(names, described[1]) || frame != nil && hasFrame(frame) {
			comments = append(comments, line+lineEnd...)
		}
	}
	return comments
}
