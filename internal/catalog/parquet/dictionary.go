package parquet

import (
	"bytes"
	"math/bits"

	"github.com/zeebo/xxh3"

	"skyshard/internal/columnar"
)

// dictionary finds the distinct values of a column chunk. It reuses its memory.
type dictionary struct {
	// values are in the order in which they first come, and indexes has one for each of the chunk's.
	values  columnar.Vector
	indexes []uint32
	// slots is an open hash table of indexes plus 1, and firsts has the first row of each value.
	slots, firsts []uint32
}

const (
	maxDictionaryValues = 1 << 16
	maxDictionaryBytes  = 2 << 20
	// dictionarySample is how many values are looked at before a column of noise is given up.
	dictionarySample = 2048
)

// build reports whether the values repeat often enough for a dictionary.
func (d *dictionary) build(values *columnar.Vector) bool {
	// A repeated number costs zstd little more than its index would.
	limit := min(maxDictionaryValues, values.Len/8)
	if values.Width == columnar.Variable {
		limit = min(maxDictionaryValues, values.Len/2)
	}
	if limit == 0 {
		return false
	}
	d.slots = columnar.Resized(d.slots[:0], 1<<bits.Len(uint(2*limit)))
	clear(d.slots)
	d.indexes, d.firsts = columnar.Resized(d.indexes[:0], values.Len), d.firsts[:0]
	sample := min(values.Len, dictionarySample)
	if !d.add(values, 0, sample, limit) {
		return false
	}
	// Among k equally likely values, s of them have about s*s/2k repeats.
	if repeats := sample - len(d.firsts); repeats < min(sample/4, sample*sample/(8*limit)) {
		return false
	}
	if !d.add(values, sample, values.Len, limit) {
		return false
	}
	d.values.Reset(values.Width)
	d.values.Gather(values, d.firsts)
	return len(d.values.Data) <= maxDictionaryBytes
}

// add takes in some rows, unless they bring the distinct values over the limit.
func (d *dictionary) add(values *columnar.Vector, first, end, limit int) bool {
	switch values.Width {
	case 8:
		return addNumbers(d, columnar.As[uint64](values.Data)[:end], first, limit)
	case 4:
		return addNumbers(d, columnar.As[uint32](values.Data)[:end], first, limit)
	}
	mask := uint64(len(d.slots) - 1)
	for row := first; row < end; row++ {
		value := values.Bytes(row)
		slot := xxh3.Hash(value) & mask
		for d.slots[slot] != 0 && !bytes.Equal(value, values.Bytes(int(d.firsts[d.slots[slot]-1]))) {
			slot = (slot + 1) & mask
		}
		if d.slots[slot] == 0 && !d.insert(slot, row, limit) {
			return false
		}
		d.indexes[row] = d.slots[slot] - 1
	}
	return true
}

func addNumbers[T uint32 | uint64](d *dictionary, values []T, first, limit int) bool {
	slots, indexes := d.slots, d.indexes[:len(values)]
	mask, shift := uint64(len(slots)-1), uint(bits.LeadingZeros64(uint64(len(slots)-1)))&63
	for row := first; row < len(values); row++ {
		value := values[row]
		slot := (uint64(value) ^ uint64(value)>>32) * 0x9e3779b97f4a7c15 >> shift
		for slots[slot] != 0 && values[d.firsts[slots[slot]-1]] != value {
			slot = (slot + 1) & mask
		}
		if slots[slot] == 0 && !d.insert(slot, row, limit) {
			return false
		}
		indexes[row] = slots[slot] - 1
	}
	return true
}

func (d *dictionary) insert(slot uint64, row, limit int) bool {
	d.firsts = append(d.firsts, uint32(row))
	d.slots[slot] = uint32(len(d.firsts))
	return len(d.firsts) <= limit
}

// appendIndexes appends some rows as a data page has them.
func (d *dictionary) appendIndexes(to []byte, first, end int) []byte {
	width := max(1, bits.Len(uint(d.values.Len-1)))
	return appendHybrid(append(to, byte(width)), d.indexes[first:end], width)
}
