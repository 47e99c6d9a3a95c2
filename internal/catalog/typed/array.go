package typed

import (
	"bytes"
	"encoding/json"
	"fmt"

	"skyshard/internal/column"
)

// CutElement takes the next number, word or quoted string off a JSON array of
// any depth, with the brackets and commas before it. At the end, element is empty.
func CutElement(array []byte) (before, element, rest []byte) {
	const punctuation = "[], \t"
	start := len(array) - len(bytes.TrimLeft(array, punctuation))
	end := start
	if start < len(array) && array[start] == '"' {
		end++
		for ; end < len(array) && array[end] != '"'; end++ {
			if array[end] == '\\' {
				end++
			}
		}
		end = min(end+1, len(array))
	}
	for end < len(array) && !isOneOf(array[end], punctuation) {
		end++
	}
	return array[:start], array[start:end], array[end:]
}

// AppendArray appends a JSON array, or nil for a null, as a flat list of type t.
// It takes Python's NaN and Infinity too.
func (l *List) AppendArray(to, array []byte, t column.Type) ([]byte, error) {
	if array == nil {
		return AppendNullList(to), nil
	}
	malformed := func() error { return fmt.Errorf("%.60q is not an array of %s", array, t) }
	if len(array) < 2 || array[0] != '[' || array[len(array)-1] != ']' {
		return to, malformed()
	}
	l.Reset()
	for rest := array; ; {
		var before, element []byte
		before, element, rest = CutElement(rest)
		if bytes.Contains(before, []byte(",,")) || bytes.Contains(before, []byte("[,")) || bytes.Contains(before, []byte(",]")) {
			return to, malformed()
		}
		if len(element) == 0 {
			return l.AppendTo(to), nil
		}
		if string(element) == "null" {
			element = nil
		} else if element[0] == '"' {
			var text string
			if json.Unmarshal(element, &text) != nil {
				return to, malformed()
			}
			element = []byte(text)
		}
		// The room after the row serves to build the element in.
		withElement, err := AppendParsed(to, element, t)
		if err != nil {
			return to, malformed()
		}
		l.Add(withElement[len(to):])
		to = withElement[:len(to)]
	}
}
