package parquet

import (
	"encoding/binary"
	"errors"

	"skyshard/internal/columnar"
)

// Levels and dictionary indexes are in Parquet's hybrid encoding: runs of one
// repeated value, and runs of values packed into a few bits each.

var errTooFewValues = errors.New("a page has too few values")

type hybridDecoder struct {
	rest  []byte
	width int
	// left counts the values of the current run: those in packed from bit on, or else value.
	left     int
	isPacked bool
	packed   []byte
	bit      int
	value    uint32
}

// take returns how many of count values the current run gives, which the caller must use.
func (d *hybridDecoder) take(count int) (int, error) {
	for d.left == 0 {
		head, size := binary.Uvarint(d.rest)
		if size <= 0 || head>>32 != 0 || head>>1 == 0 {
			return 0, errTooFewValues
		}
		d.rest, d.left, d.isPacked = d.rest[size:], int(head>>1), head&1 == 1
		if d.isPacked {
			// Some writers leave out the padding of the last group.
			if (d.left-1)*d.width >= max(1, len(d.rest)) {
				return 0, errTooFewValues
			}
			size = min(d.left*d.width, len(d.rest))
			if d.left *= 8; d.width > 0 {
				d.left = size * 8 / d.width
			}
			d.packed, d.bit, d.rest = d.rest, 0, d.rest[size:]
			continue
		}
		var word [4]byte
		if size = (d.width + 7) / 8; size > len(d.rest) {
			return 0, errTooFewValues
		}
		copy(word[:size], d.rest)
		d.value, d.rest = binary.LittleEndian.Uint32(word[:]), d.rest[size:]
	}
	count = min(count, d.left)
	d.left -= count
	return count, nil
}

func (d *hybridDecoder) read(values []uint32) error {
	for len(values) > 0 {
		count, err := d.take(len(values))
		if err != nil {
			return err
		}
		if d.isPacked {
			unpackBits(values[:count], d.packed, d.bit, d.width)
			d.bit += count * d.width
		} else {
			for i := range values[:count] {
				values[i] = d.value
			}
		}
		values = values[count:]
	}
	return nil
}

func (d *hybridDecoder) skip(count int) error {
	for count > 0 {
		taken, err := d.take(count)
		if err != nil {
			return err
		}
		d.bit, count = d.bit+taken*d.width, count-taken
	}
	return nil
}

// readFlags reads values of one bit as bytes, each inverted if flip is 1.
func (d *hybridDecoder) readFlags(flags []byte, flip byte) error {
	for len(flags) > 0 {
		count, err := d.take(len(flags))
		switch {
		case err != nil:
			return err
		case d.isPacked:
			unpackFlags(flags[:count], d.packed, d.bit, flip)
			d.bit += count
		case d.value > 1:
			return errors.New("a page has an impossible level")
		case byte(d.value) == flip:
			clear(flags[:count])
		default:
			for i := range flags[:count] {
				flags[i] = 1
			}
		}
		flags = flags[count:]
	}
	return nil
}

func unpackBits(values []uint32, packed []byte, bit, width int) {
	mask, at := uint64(1)<<width-1, 0
	// One load gives two values, unless they are very wide.
	for shift := uint(width) & 63; width <= 28 && at+2 <= len(values) && bit>>3+8 <= len(packed); at, bit = at+2, bit+2*width {
		word := binary.LittleEndian.Uint64(packed[bit>>3:]) >> (bit & 7)
		values[at], values[at+1] = uint32(word&mask), uint32(word>>shift&mask)
	}
	for ; at < len(values); at, bit = at+1, bit+width {
		var word [8]byte
		copy(word[:], packed[bit>>3:])
		values[at] = uint32(binary.LittleEndian.Uint64(word[:]) >> (bit & 7) & mask)
	}
}

const eachByte = 0x0101010101010101

func unpackFlags(flags, packed []byte, bit int, flip byte) {
	for at := 0; at < len(flags); {
		if bit&7 != 0 || at+8 > len(flags) {
			flags[at] = packed[bit>>3]>>(bit&7)&1 ^ flip
			at, bit = at+1, bit+1
			continue
		}
		// Byte i keeps only bit i of its copy, and the addition carries that to its top.
		apart := uint64(packed[bit>>3]) * eachByte & 0x8040201008040201
		binary.LittleEndian.PutUint64(flags[at:], (apart+0x7f*eachByte)>>7&eachByte^uint64(flip)*eachByte)
		at, bit = at+8, bit+8
	}
}

// appendFlags packs bytes that are 0 or 1 into bits, each inverted if flip is 1.
func appendFlags(to, flags []byte, flip byte) []byte {
	for ; len(flags) >= 8; flags = flags[8:] {
		to = append(to, byte(binary.LittleEndian.Uint64(flags)*0x0102040810204080>>56)^-flip)
	}
	if len(flags) == 0 {
		return to
	}
	var last byte
	for i, flag := range flags {
		last |= (flag ^ flip) << i
	}
	return append(to, last)
}

func appendRepeated(to []byte, value uint32, count, width int) []byte {
	to = binary.LittleEndian.AppendUint32(binary.AppendUvarint(to, uint64(count)<<1), value)
	return to[:len(to)-4+(width+7)/8]
}

func appendPackedHead(to []byte, count int) []byte {
	return binary.AppendUvarint(to, uint64(count+7)/8<<1|1)
}

// appendHybrid encodes values of some bits each. It looks for repeats only in
// whole groups of eight, which is much quicker and nearly as small.
func appendHybrid[T uint8 | uint32](to []byte, values []T, width int) []byte {
	const group, leastRun = 8, 24
	packedFrom := 0
	for at := 0; at+leastRun <= len(values); {
		end := at + 1
		if (values[at]^values[at+group])|(values[at]^values[at+leastRun-1]) == 0 {
			for end < len(values) && values[end] == values[at] {
				end++
			}
		}
		if end-at < leastRun {
			at += group
			continue
		}
		to = appendRepeated(appendPacked(to, values[packedFrom:at], width), uint32(values[at]), end-at, width)
		at, packedFrom = end, end
	}
	return appendPacked(to, values[packedFrom:], width)
}

func appendPacked[T uint8 | uint32](to []byte, values []T, width int) []byte {
	if len(values) == 0 {
		return to
	}
	to = appendPackedHead(to, len(values))
	start, size := len(to), (len(values)+7)/8*width
	to = columnar.Resized(to, start+size+8)
	clear(to[start:])
	var word uint64
	at, bits := start, uint(0)
	for _, value := range values {
		word |= uint64(value) << (bits & 63)
		if bits += uint(width); bits >= 32 {
			binary.LittleEndian.PutUint32(to[at:], uint32(word))
			at, word, bits = at+4, word>>32, bits-32
		}
	}
	binary.LittleEndian.PutUint32(to[at:], uint32(word))
	return to[:start+size]
}
