package votable

import (
	"bytes"
	"errors"
	"io"
)

const blockSize = 256 << 10

// buffer reads ahead of a source, and lets its callers parse the bytes in place.
type buffer struct {
	source io.Reader
	data   []byte
	// at is the next unread byte of data, whose start is at offset base, after lines newlines.
	at          int
	base, lines int64
	// err is what ended the source, which may be io.EOF.
	err error
}

// peek returns the unread bytes, which number at least size unless the source has ended.
// They last until the next call.
func (b *buffer) peek(size int) []byte {
	if len(b.data)-b.at < size && b.err == nil {
		b.fill(size)
	}
	return b.data[b.at:]
}

func (b *buffer) fill(size int) {
	b.base += int64(b.at)
	b.lines += int64(bytes.Count(b.data[:b.at], []byte{'\n'}))
	unread, room := b.data[b.at:], b.data[:cap(b.data)]
	if len(room) < 2*size || len(room) < blockSize {
		// Small at first, because a run may open a great many tiny files.
		room = make([]byte, max(2*size, 4*len(room), 16<<10))
	}
	filled := copy(room, unread)
	for filled < size && b.err == nil {
		var n int
		n, b.err = b.source.Read(room[filled:])
		filled += n
	}
	b.data, b.at = room[:filled], 0
}

// Read implements io.Reader.
func (b *buffer) Read(into []byte) (int, error) {
	n := copy(into, b.peek(1))
	b.at += n
	if n == 0 {
		return 0, b.err
	}
	return n, nil
}

// take returns the next size bytes, which last until the next call.
func (b *buffer) take(size int) ([]byte, error) {
	unread := b.peek(size)
	if len(unread) < size {
		return nil, b.failure()
	}
	b.at += size
	return unread[:size], nil
}

// skip passes over prefix if it comes next.
func (b *buffer) skip(prefix string) bool {
	unread := b.peek(len(prefix))
	found := len(unread) >= len(prefix) && string(unread[:len(prefix)]) == prefix
	if found {
		b.at += len(prefix)
	}
	return found
}

func (b *buffer) skipSpace() {
	for len(b.peek(1)) > 0 && isSpace(b.data[b.at]) {
		b.at++
	}
}

// failure says why bytes that had to follow did not.
func (b *buffer) failure() error {
	if errors.Is(b.err, io.EOF) {
		return errTruncated
	}
	return b.err
}

func (b *buffer) offset() int64 { return b.base + int64(b.at) }

// line numbers the current line from 1.
func (b *buffer) line() int64 { return b.lines + int64(bytes.Count(b.data[:b.at], []byte{'\n'})) + 1 }

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func trimSpace(text []byte) []byte {
	for len(text) > 0 && isSpace(text[0]) {
		text = text[1:]
	}
	for len(text) > 0 && isSpace(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}
