package typed

import (
	"encoding/binary"
	"iter"
)

// AppendMasked appends a field with nulls wherever a mask, which is a field of
// truth values, is true. Either both are lists that ListOf describes, or neither is.
func AppendMasked(to, field, mask []byte, isList bool) []byte {
	if !isList {
		if isTrue(mask) {
			return AppendNull(to)
		}
		return append(to, field...)
	}
	var masked []bool
	for element := range Elements(mask) {
		masked = append(masked, isTrue(element))
	}
	var list List
	for element := range Elements(field) {
		if list.Len() < len(masked) && masked[list.Len()] {
			element = []byte{0}
		}
		list.Add(element)
	}
	if list.Len() == 0 { // which may be a null list
		return append(to, field...)
	}
	return list.AppendTo(to)
}

func isTrue(field []byte) bool { return field[0] != 0 && field[1] != 0 }

// Elements yields each element, as a whole field, of a list that ListOf describes.
func Elements(field []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		payload, _ := Cut(field)
		_, skip := binary.Uvarint(payload)
		for entries := payload[skip:]; len(entries) > 0 && entries[1] >= nullElementLevel; {
			_, rest := Cut(entries[2:])
			if !yield(entries[2 : len(entries)-len(rest)]) {
				return
			}
			entries = rest
		}
	}
}
