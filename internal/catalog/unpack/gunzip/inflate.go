package gunzip

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unsafe"
)

type state int

const (
	betweenBlocks state = iota
	inStoredBlock
	inCodedBlock
	ended
)

const (
	windowBytes    = 32 << 10
	maxOutputBytes = 256 << 10
	// outputSlack is what one round may write: a few literals, the longest match, and the rest of its last word.
	outputSlack = 320
)

// inflater turns one deflate stream into bytes of out.
type inflater struct {
	bitReader
	state       state
	isLastBlock bool
	storedLeft  int

	literals, distances table
	// out has the stream's latest bytes from start up to written.
	out            []byte
	start, written int
}

// makeRoom drops all the output but the window, and leaves room for about so much more.
func (f *inflater) makeRoom(wanted int) {
	window := f.out[max(f.start, f.written-windowBytes):f.written]
	if size := windowBytes + min(wanted, maxOutputBytes) + 2*outputSlack; len(f.out) < size {
		f.out = make([]byte, size)
	}
	f.start, f.written = 0, copy(f.out, window)
}

func (f *inflater) hasRoom() bool { return f.written < len(f.out)-outputSlack }

// inflate goes on until the output is full or the stream ends.
func (f *inflater) inflate() (err error) {
	for err == nil && f.state != ended && f.hasRoom() {
		switch f.state {
		case betweenBlocks:
			err = f.startBlock()
		case inStoredBlock:
			err = f.copyStored()
		default:
			if f.fill(); !f.decodeMany() && f.hasRoom() {
				err = f.decodeOne()
			}
		}
	}
	return err
}

func (f *inflater) startBlock() error {
	if f.isLastBlock {
		f.state = ended
		return nil
	}
	head, err := f.take(3)
	if err != nil {
		return err
	}
	f.isLastBlock, f.state = head&1 == 1, inCodedBlock
	switch head >> 1 {
	case 0:
		var sizes [4]byte
		err := f.readBytes(sizes[:])
		size := binary.LittleEndian.Uint16(sizes[:])
		if f.state, f.storedLeft = inStoredBlock, int(size); err == nil && size != ^binary.LittleEndian.Uint16(sizes[2:]) {
			return errCorrupt
		}
		return err
	case 1:
		return f.buildTables(fixedLengths, len(literalMeanings))
	case 2:
		return f.readTables()
	}
	return errCorrupt
}

var fixedLengths = slices.Concat(
	bytes.Repeat([]byte{8}, 144), bytes.Repeat([]byte{9}, 112), bytes.Repeat([]byte{7}, 24), bytes.Repeat([]byte{8}, 8), bytes.Repeat([]byte{5}, 32))

func (f *inflater) buildTables(lengths []uint8, literals int) error {
	if err := f.literals.build(lengths[:literals], literalMeanings[:]); err != nil {
		return err
	}
	return f.distances.build(lengths[literals:], distanceMeanings[:])
}

func (f *inflater) copyStored() error {
	size := min(f.storedLeft, len(f.out)-f.written)
	if err := f.readBytes(f.out[f.written:][:size]); err != nil {
		return err
	}
	if f.written, f.storedLeft = f.written+size, f.storedLeft-size; f.storedLeft == 0 {
		f.state = betweenBlocks
	}
	return nil
}

var lengthCodeOrder = [...]int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}

// lengthRuns are the extra bits and the least count of the symbols from 16 on, which repeat a length.
var lengthRuns = [...]struct{ extra, least uint32 }{{2, 3}, {3, 3}, {7, 11}}

func (f *inflater) readTables() error {
	counts, err := f.take(14)
	if err != nil {
		return err
	}
	literals, distances := 257+int(counts&31), 1+int(counts>>5&31)
	if literals > 286 || distances > 30 {
		return errCorrupt
	}
	var codeLengths [len(lengthCodeOrder)]uint8
	for _, symbol := range lengthCodeOrder[:4+counts>>10] {
		length, err := f.take(3)
		if err != nil {
			return err
		}
		codeLengths[symbol] = uint8(length)
	}
	if err := f.distances.build(codeLengths[:], lengthCodeMeanings[:]); err != nil {
		return err
	}
	lengths := make([]uint8, 0, 512)
	for err == nil && len(lengths) < literals+distances {
		lengths, err = f.appendLengths(lengths)
	}
	if err != nil {
		return err
	}
	if len(lengths) > literals+distances {
		return errCorrupt
	}
	return f.buildTables(lengths, literals)
}

func (f *inflater) appendLengths(lengths []uint8) ([]uint8, error) {
	_, symbol, err := f.symbol(&f.distances)
	switch {
	case err != nil, symbol < 16:
		return append(lengths, uint8(symbol)), err
	case symbol == 16 && len(lengths) == 0:
		return nil, errCorrupt
	}
	var repeated uint8
	if symbol == 16 {
		repeated = lengths[len(lengths)-1]
	}
	run := lengthRuns[symbol-16]
	count, err := f.take(uint(run.extra))
	for range run.least + count {
		lengths = append(lengths, repeated)
	}
	return lengths, err
}

// symbol takes one code and its extra bits, with every check.
func (f *inflater) symbol(t *table) (entry uint32, value int, err error) {
	f.refill()
	if entry = t[f.bits%(1<<rootBits)]; entry&isSubtable != 0 {
		if _, err := f.take(rootBits); err != nil {
			return 0, 0, err
		}
		entry = t.subentry(entry, f.bits)
	}
	value = valueOf(entry, f.bits)
	if _, err = f.take(uint(entry & 63)); err == nil && entry&isInvalid != 0 {
		err = errCorrupt
	}
	return entry, value, err
}

// decodeOne takes whatever decodeMany leaves.
func (f *inflater) decodeOne() error {
	entry, value, err := f.symbol(&f.literals)
	switch {
	case err != nil:
		return err
	case entry&isEnd != 0:
		f.state = betweenBlocks
		return nil
	case entry&isLiteral != 0:
		f.out[f.written] = byte(value)
		f.written++
		return nil
	}
	_, distance, err := f.symbol(&f.distances)
	if err != nil {
		return err
	}
	if distance > f.written-f.start {
		return errCorrupt
	}
	for end := f.written + value; f.written < end; {
		f.written += copy(f.out[f.written:end], f.out[end-value-distance:f.written])
	}
	return nil
}

// decodeMany is the fast loop. It stops before a long code, the end of the block,
// a match that overlaps its first word, and anything wrong. It reports whether
// it stopped only for want of input or room.
//
// It checks its bounds once a round: a round loads two words from at most one
// word on, and writes less than outputSlack.
func (f *inflater) decodeMany() (wantsMore bool) {
	const mask = 1<<rootBits - 1
	at, written, bits, count := f.at, f.written, f.bits, f.count
	lastAt, lastWritten := len(f.in)-leastAhead, len(f.out)-outputSlack
	in, out := unsafe.Pointer(unsafe.SliceData(f.in)), unsafe.Pointer(unsafe.SliceData(f.out))
	wantsMore = at <= lastAt
	for at <= lastAt && written < lastWritten {
		// This tops the bits up to at least 56, without a branch.
		bits |= *(*uint64)(unsafe.Add(in, at)) << (count & 63)
		at, count = at+int(7-count>>3), count|56
		entry := f.literals[bits&mask]
		if entry&isLiteral != 0 {
			*(*byte)(unsafe.Add(out, written)) = byte(entry >> 16)
			written, bits, count = written+1, bits>>(entry&63), count-uint(entry&63)
			if entry = f.literals[bits&mask]; entry&isLiteral != 0 {
				*(*byte)(unsafe.Add(out, written)) = byte(entry >> 16)
				written, bits, count = written+1, bits>>(entry&63), count-uint(entry&63)
				if entry = f.literals[bits&mask]; entry&isLiteral != 0 {
					*(*byte)(unsafe.Add(out, written)) = byte(entry >> 16)
					written, bits, count = written+1, bits>>(entry&63), count-uint(entry&63)
					continue
				}
				// Two literals and a match can take 58 bits.
				bits |= *(*uint64)(unsafe.Add(in, at)) << (count & 63)
				at, count = at+int(7-count>>3), count|56
			}
		}
		rest := bits >> (entry & 63)
		far := f.distances[rest&mask]
		length, distance := valueOf(entry, bits), valueOf(far, rest)
		if (entry|far)&isUnusual != 0 || distance < wordBytes || distance > written-f.start {
			wantsMore = false
			break
		}
		bits, count = rest>>(far&63), count-uint(entry&63)-uint(far&63)
		to := unsafe.Add(out, written)
		*(*uint64)(to) = *(*uint64)(unsafe.Add(to, -distance))
		*(*uint64)(unsafe.Add(to, 8)) = *(*uint64)(unsafe.Add(to, 8-distance))
		for done := 16; done < length; done += wordBytes {
			*(*uint64)(unsafe.Add(to, done)) = *(*uint64)(unsafe.Add(to, done-distance))
		}
		written += length
	}
	f.at, f.written, f.bits, f.count = at, written, bits, count
	return wantsMore
}
