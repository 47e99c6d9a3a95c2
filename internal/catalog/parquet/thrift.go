package parquet

import (
	"encoding/binary"
	"errors"
)

// Page headers are in Thrift's compact protocol. Arrow keeps its own code for
// them private, and they are all of Thrift that the page reader and writer need.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
)

// errHeaderCut means that a header goes on past the bytes that were given.
var errHeaderCut = errors.New("a page header is cut short")

type thriftReader struct {
	rest []byte
	err  error
}

func (r *thriftReader) fail(err error) {
	if r.rest = nil; r.err == nil {
		r.err = err
	}
}

func (r *thriftReader) skipBytes(count uint64) {
	if count > uint64(len(r.rest)) {
		r.fail(errHeaderCut)
		return
	}
	r.rest = r.rest[count:]
}

func (r *thriftReader) byte() (c byte) {
	if len(r.rest) > 0 {
		c = r.rest[0]
	}
	r.skipBytes(1)
	return c
}

func (r *thriftReader) uvarint() uint64 {
	number, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.fail(errHeaderCut)
		return 0
	}
	r.rest = r.rest[size:]
	return number
}

func (r *thriftReader) int() int {
	zigzag := r.uvarint()
	return int(int32(zigzag>>1) ^ -int32(zigzag&1))
}

// fields offers each field of a struct to take, and skips those that it does not read.
func (r *thriftReader) fields(depth int, take func(id int, kind byte) bool) {
	for id := 0; ; {
		head := r.byte()
		if head == 0 {
			return
		}
		if id += int(head >> 4); head>>4 == 0 {
			id = r.int()
		}
		if kind := head & 15; !take(id, kind) {
			r.skip(kind, depth)
		}
	}
}

func (r *thriftReader) skip(kind byte, depth int) {
	const maxNesting = 16
	if depth > maxNesting {
		kind = 0
	}
	switch kind {
	case thriftTrue, thriftFalse:
	case thriftByte:
		r.skipBytes(1)
	case thriftInt16, thriftInt32, thriftInt64:
		r.uvarint()
	case thriftDouble:
		r.skipBytes(8)
	case thriftBinary:
		r.skipBytes(r.uvarint())
	case thriftStruct:
		r.fields(depth+1, func(int, byte) bool { return false })
	case thriftList, thriftSet:
		head := r.byte()
		count := uint64(head >> 4)
		if count == 15 {
			count = r.uvarint()
		}
		// An element that is a truth value takes a byte.
		for ; count > 0 && r.err == nil; count-- {
			r.skip(max(head&15, thriftByte), depth+1)
		}
	default:
		r.fail(errors.New("a page header is malformed"))
	}
}

// appendThriftInts appends fields of 32 bits whose ids count up from 1.
func appendThriftInts(to []byte, values ...int) []byte {
	for _, value := range values {
		to = binary.AppendVarint(append(to, 1<<4|thriftInt32), int64(value))
	}
	return to
}
