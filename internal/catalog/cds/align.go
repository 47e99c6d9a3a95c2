package cds

import "unicode/utf8"

// align decides whether a line's columns are counted in bytes, as the standard
// has it, or in UTF-8 characters, as astropy writes them. Characters win unless
// they put more text between the columns.
func (r *Reader) align(line []byte) {
	r.offsets = r.offsets[:0]
	if utf8.RuneCount(line) == len(line) || !utf8.Valid(line) {
		return
	}
	byBytes := r.strays(line)
	for offset := range string(line) {
		r.offsets = append(r.offsets, offset)
	}
	if r.strays(line) > byBytes {
		r.offsets = r.offsets[:0]
	}
}

// strays counts the places outside every column at which a line has text.
func (r *Reader) strays(line []byte) (count int) {
	for at := range line {
		if c := r.stray(line, at); c != ' ' && c != '|' {
			count++
		}
	}
	return count
}

// at returns the first byte at a position in a line, or a space outside it.
func (r *Reader) at(line []byte, position int) byte {
	if position < 0 || r.offset(line, position) == len(line) {
		return ' '
	}
	return line[r.offset(line, position)]
}

// stray is like at, but gives a space where a column is.
func (r *Reader) stray(line []byte, position int) byte {
	if position >= 0 && position < len(r.table.described) && r.table.described[position] {
		return ' '
	}
	return r.at(line, position)
}

// slice returns what a line has between two places. Lines lose their trailing spaces, so it may be less.
func (r *Reader) slice(line []byte, start, end int) []byte {
	return line[r.offset(line, start):r.offset(line, max(start, end))]
}

func (r *Reader) offset(line []byte, position int) int {
	switch {
	case len(r.offsets) == 0:
		return min(position, len(line))
	case position < len(r.offsets):
		return r.offsets[position]
	}
	return len(line)
}

// spills reports whether a number goes on into the gap on either side of its
// field, as it does when a line is shifted or the description is another file's.
func (r *Reader) spills(f *field, line []byte) bool {
	before, after := r.stray(line, f.start-1), r.stray(line, f.end)
	if before == ' ' && after == ' ' {
		return false
	}
	// A dash after a digit is the separator of a date.
	hasSign := before == '-' && r.at(line, f.start-2) == ' '
	return (isDigit(before) || hasSign) && inNumber(r.at(line, f.start)) || isDigit(after) && inNumber(r.at(line, f.end-1))
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func inNumber(c byte) bool { return isDigit(c) || c == '.' || c == '-' }
