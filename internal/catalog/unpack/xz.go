package unpack

import (
	"bytes"
	"errors"
	"io"
)

// xzReader insists on a stream footer: the library takes a file that is cut
// between two blocks for a whole one.
type xzReader struct {
	content io.Reader
	tail    *xzTail
}

func (r xzReader) Read(into []byte) (int, error) {
	n, err := r.content.Read(into)
	if errors.Is(err, io.EOF) && r.tail.last != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// xzTail remembers the last two bytes read that are not zero padding.
type xzTail struct {
	io.Reader
	last [2]byte
}

func (t *xzTail) Read(into []byte) (int, error) {
	n, err := t.Reader.Read(into)
	read := bytes.TrimRight(into[:n], "\x00")
	for _, c := range read[max(0, len(read)-2):] {
		t.last = [2]byte{t.last[1], c}
	}
	return n, err
}
