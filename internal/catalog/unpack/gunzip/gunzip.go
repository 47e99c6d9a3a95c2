// Package gunzip reads gzip (RFC 1952, around the deflate of RFC 1951).
//
// Inflating is the largest cost of a run on a gzipped survey. The libraries in Go
// take their input a byte at a time, so as never to read past a stream's end. A
// file has nothing after it to spare, so this one takes a word at a time, and
// copies matches in words too.
package gunzip

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
)

var (
	errHeader   = errors.New("a gzip header is not valid")
	errChecksum = errors.New("a checksum does not match")
)

// Reader gives the content of all the members of a file.
type Reader struct {
	inflater
	// given is how much of the output has been read.
	given int
	// crc and size cover the current member so far.
	crc, size uint32
	err       error
}

// NewReader reads the first header.
func NewReader(source io.Reader) (*Reader, error) {
	r := &Reader{inflater: inflater{bitReader: bitReader{source: source}}}
	return r, r.startMember()
}

// Read implements io.Reader. An input that is cut short gives io.ErrUnexpectedEOF.
func (r *Reader) Read(into []byte) (int, error) {
	for r.given == r.written && r.err == nil {
		r.err = r.advance(len(into))
	}
	n := copy(into, r.out[r.given:r.written])
	if r.given += n; r.given < r.written {
		return n, nil
	}
	return n, r.err
}

// advance inflates about so many bytes, or passes the end of a member.
func (r *Reader) advance(wanted int) error {
	if r.state == ended {
		return r.nextMember()
	}
	r.makeRoom(wanted)
	r.given = r.written
	err := r.inflate()
	r.crc, r.size = crc32.Update(r.crc, crc32.IEEETable, r.out[r.given:r.written]), r.size+uint32(r.written-r.given)
	return err
}

func (r *Reader) nextMember() error {
	var trailer [8]byte
	if err := r.readBytes(trailer[:]); err != nil {
		return err
	}
	if binary.LittleEndian.Uint32(trailer[:]) != r.crc || binary.LittleEndian.Uint32(trailer[4:]) != r.size {
		return errChecksum
	}
	if r.fill(); r.at == len(r.in) {
		return r.sourceErr
	}
	return r.startMember()
}

// The flags of a header.
const (
	hasHeaderCRC = 2 << iota
	hasExtra
	hasName
	hasComment
)

func (r *Reader) startMember() (err error) {
	var crc uint32
	take := func(size int) []byte {
		taken := make([]byte, size)
		if err == nil {
			err = r.readBytes(taken)
		}
		crc = crc32.Update(crc, crc32.IEEETable, taken)
		return taken
	}
	head := take(10)
	if err == nil && !bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) {
		return errHeader
	}
	flags := head[3]
	if flags&hasExtra != 0 {
		take(int(binary.LittleEndian.Uint16(take(2))))
	}
	for _, text := range []byte{hasName, hasComment} {
		for isOpen := flags&text != 0; isOpen; {
			isOpen = take(1)[0] != 0
		}
	}
	if want := uint16(crc); flags&hasHeaderCRC != 0 && binary.LittleEndian.Uint16(take(2)) != want && err == nil {
		return errHeader
	}
	r.crc, r.size, r.state, r.isLastBlock, r.start = 0, 0, betweenBlocks, false, r.written
	return err
}
