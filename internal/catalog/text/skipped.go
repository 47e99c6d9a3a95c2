package text

import "bytes"

// Lines counts lines that are not rows, by kind.
type Lines struct{ Header, Comment, Rule, Blank int64 }

// Skipped accounts for the lines that were passed over.
type Skipped struct {
	Lines
	// RowLike counts those of them that would read as rows. FirstRowLike is the
	// line number of the first, from 0.
	RowLike, FirstRowLike int64
}

// Add counts the lines of other, which come after those of s.
func (s *Skipped) Add(other Skipped) {
	s.Header += other.Header
	s.Comment += other.Comment
	s.Rule += other.Rule
	s.Blank += other.Blank
	if s.RowLike == 0 {
		s.FirstRowLike = other.FirstRowLike
	}
	s.RowLike += other.RowLike
}

// SkipCounter counts the skipped lines of one range of a file.
type SkipCounter struct {
	Skipped
	// LooksLikeRow reports whether a line, with its newline, could be data.
	LooksLikeRow func(line []byte) bool
}

// Count counts one line, which ends with its newline.
func (c *SkipCounter) Count(line []byte, number int64) {
	switch {
	case len(bytes.TrimSpace(line)) == 0:
		c.Blank++
		return
	case IsComment(line):
		c.Comment++
	case IsRemark(line):
		c.Rule++
	default:
		c.Header++
	}
	if c.LooksLikeRow(line) {
		c.Add(Skipped{RowLike: 1, FirstRowLike: number})
	}
}

// CountPreamble counts the lines above a file's first row. The layout has no
// columns if the file has no table, and then preamble is the whole file.
func (c *SkipCounter) CountPreamble(preamble []byte, layout *Layout, overrides Overrides) {
	preamble = bytes.TrimPrefix(preamble, byteOrderMark)
	newline := layout.Dialect.Newline
	if newline == "" {
		newline = newlineOf(preamble)
	}
	if len(preamble) > 0 && !bytes.HasSuffix(preamble, []byte(newline)) {
		preamble = append(bytes.Clone(preamble), newline...)
	}
	describesItself := layout.Dialect.Style != Delimited && layout.Columns != nil
	for number := int64(0); len(preamble) > 0; number++ {
		line := preamble[:bytes.IndexByte(preamble, newline[0])+1]
		preamble = preamble[len(line):]
		namesOrUnits := layout.Header != nil && (number+1 == layout.NamesLine || number+1 == layout.UnitsLine)
		switch {
		case number < int64(overrides.SkipRows), describesItself && len(bytes.TrimSpace(line)) > 0:
			c.Header++
		case namesOrUnits:
			c.Header++
			asked := overrides.Header == "yes" && number+1 == layout.NamesLine
			if !asked && c.LooksLikeRow(line) {
				c.Add(Skipped{RowLike: 1, FirstRowLike: number})
			}
		default:
			c.Count(line, number)
		}
	}
}

// StartsWithHashValue reports whether a line starts with a "#" that could be
// part of a value, as in "#12,10.5,-3.2", because no space follows it.
func StartsWithHashValue(line []byte) bool {
	rest, found := bytes.CutPrefix(bytes.TrimLeft(line, " \t"), []byte("#"))
	return found && len(rest) > 0 && rest[0] > ' '
}

// IsAllRemarks reports whether content has only comments, rules and blank lines.
func IsAllRemarks(content []byte, newline string) bool {
	for line := range bytes.SplitSeq(content, []byte(newline)) {
		if len(bytes.TrimSpace(line)) > 0 && !IsRemark(line) {
			return false
		}
	}
	return true
}
