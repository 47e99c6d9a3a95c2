package typed

import (
	"encoding/binary"

	"skyshard/internal/column"
)

// A list is optional, and so are its elements. These are Parquet's definition
// levels for a null list, an empty list, a null element and an element with a value.
const (
	nullListLevel = iota
	emptyListLevel
	nullElementLevel
	valueLevel
)

// ListOf returns a column whose values are lists of what c holds.
func ListOf(c column.Column) column.Column {
	c.Nested, c.ElementLevel = true, nullElementLevel
	return c
}

// List builds the fields of a column that ListOf made. The zero value is an empty list.
type List struct {
	entries []byte
	count   int
}

// Reset empties the list.
func (l *List) Reset() { l.entries, l.count = l.entries[:0], 0 }

// Len is the number of elements.
func (l *List) Len() int { return l.count }

// Add adds an element, given as a whole field, which may be a null.
func (l *List) Add(field []byte) {
	level := byte(valueLevel)
	if field[0] == 0 {
		level = nullElementLevel
	}
	l.entries = append(append(l.entries, byte(min(l.count, 1)), level), field...)
	l.count++
}

// AddEach adds count elements without copying them: appendField appends each, as a whole field, in its place.
func (l *List) AddEach(count int, appendField func(to []byte, index int) []byte) {
	for i := range count {
		entry := len(l.entries)
		l.entries = appendField(append(l.entries, byte(min(l.count, 1)), valueLevel), i)
		if l.entries[entry+2] == 0 {
			l.entries[entry+1] = nullElementLevel
		}
		l.count++
	}
}

// AppendTo appends the list as one field.
func (l *List) AppendTo(to []byte) []byte {
	if l.count == 0 {
		return AppendBytes(to, []byte{1, 0, emptyListLevel, 0})
	}
	var room [binary.MaxVarintLen64]byte
	count := binary.AppendUvarint(room[:0], uint64(l.count))
	to = binary.AppendUvarint(to, uint64(len(count)+len(l.entries))+1)
	return append(append(to, count...), l.entries...)
}

// AppendNullList appends a field that stands for no list at all.
func AppendNullList(to []byte) []byte { return AppendBytes(to, []byte{1, 0, nullListLevel, 0}) }
