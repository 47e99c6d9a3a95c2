package index

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
)

// place is a file of the output: its cell, and which of that cell's files it is.
type place struct{ cell, part uint32 }

// entry is an id and a file that holds it. Most comparisons end with the head.
type entry struct {
	// head is the first bytes of the key, which has size in all. The rest start at tail.
	head       uint64
	tail, size uint32
	place
}

const (
	headBytes  = 8
	entryBytes = 24
)

// entries is some entries in memory, with no pointers for the collector to follow.
type entries struct {
	list  []entry
	tails []byte
}

func (e *entries) reset() { e.list, e.tails = e.list[:0], e.tails[:0] }

func (e *entries) footprint() int64 { return int64(len(e.list)*entryBytes + len(e.tails)) }

func (e *entries) add(key []byte, at place) {
	var head [headBytes]byte
	tail := key[copy(head[:], key):]
	e.list = append(e.list, entry{binary.BigEndian.Uint64(head[:]), uint32(len(e.tails)), uint32(len(key)), at})
	e.tails = append(e.tails, tail...)
}

func (e *entries) tailOf(x entry) []byte { return e.tails[x.tail:][:max(x.size, headBytes)-headBytes] }

func (e *entries) appendKey(to []byte, x entry) []byte {
	to = binary.BigEndian.AppendUint64(to, x.head)
	return append(to[:len(to)-headBytes+int(min(x.size, headBytes))], e.tailOf(x)...)
}

func (e *entries) compare(a, b entry) int {
	if a.head != b.head {
		return cmp.Compare(a.head, b.head)
	}
	if order := bytes.Compare(e.tailOf(a), e.tailOf(b)); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(a.cell, b.cell), cmp.Compare(a.part, b.part))
}

// sort also drops repeats.
func (e *entries) sort() {
	slices.SortFunc(e.list, e.compare)
	e.list = slices.CompactFunc(e.list, func(a, b entry) bool { return e.compare(a, b) == 0 })
}

func (e *entries) appendPacked(to []byte, x entry) []byte {
	to = e.appendKey(binary.AppendUvarint(to, uint64(x.size)), x)
	return binary.AppendUvarint(binary.AppendUvarint(to, uint64(x.cell)), uint64(x.part))
}

// addPacked adds those packed entries whose keys are wanted.
func (e *entries) addPacked(packed []byte, isWanted func(key []byte) bool) {
	number := func() uint32 {
		value, size := binary.Uvarint(packed)
		packed = packed[size:]
		return uint32(value)
	}
	for len(packed) > 0 {
		size := number()
		key := packed[:size]
		packed = packed[size:]
		if at := (place{number(), number()}); isWanted(key) {
			e.add(key, at)
		}
	}
}
