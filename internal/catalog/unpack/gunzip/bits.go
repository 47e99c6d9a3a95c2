package gunzip

import (
	"errors"
	"io"
)

// bitReader takes bits from the low end of each byte.
type bitReader struct {
	source io.Reader
	// sourceErr is what ended the source, such as io.EOF.
	sourceErr error
	in        []byte
	at        int
	// bits has count bits that came before in[at]. Above those it has zeros, or the bits that follow.
	bits  uint64
	count uint
}

const (
	firstInputBytes = 4 << 10
	maxInputBytes   = 256 << 10
	// wordBytes of input are kept behind at, so that unused bits can be given back.
	wordBytes = 8
	// leastAhead is the input that the fast loop needs for one round.
	leastAhead = 3 * wordBytes
)

// fill reads on if little input is left. The buffer starts small, since often only a file's head is wanted.
func (b *bitReader) fill() {
	const mostEmptyReads = 100
	if len(b.in)-b.at >= leastAhead || b.sourceErr != nil {
		return
	}
	kept := b.in[max(0, b.at-wordBytes):]
	if b.at = min(b.at, wordBytes); cap(b.in) < maxInputBytes {
		b.in = make([]byte, 0, max(firstInputBytes, 8*cap(b.in)))
	}
	b.in = append(b.in[:0], kept...)
	for reads := 0; len(b.in)-b.at < leastAhead && b.sourceErr == nil; reads++ {
		var n int
		n, b.sourceErr = b.source.Read(b.in[len(b.in):cap(b.in)])
		if b.in = b.in[:len(b.in)+n]; reads == mostEmptyReads {
			b.sourceErr = io.ErrNoProgress
		}
	}
}

func (b *bitReader) errCutShort() error {
	if errors.Is(b.sourceErr, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return b.sourceErr
}

// refill leaves at least 48 bits, unless the input ends.
func (b *bitReader) refill() {
	for b.fill(); b.count < 48 && b.at < len(b.in); b.at++ {
		b.bits |= uint64(b.in[b.at]) << b.count
		b.count += 8
	}
}

func (b *bitReader) take(count uint) (uint32, error) {
	if b.count < count {
		if b.refill(); b.count < count {
			return 0, b.errCutShort()
		}
	}
	value := uint32(b.bits & (1<<count - 1))
	b.bits, b.count = b.bits>>count, b.count-count
	return value, nil
}

// readBytes starts at the next whole byte.
func (b *bitReader) readBytes(into []byte) error {
	b.at, b.bits, b.count = b.at-int(b.count/8), 0, 0
	for len(into) > 0 {
		if b.fill(); b.at == len(b.in) {
			return b.errCutShort()
		}
		n := copy(into, b.in[b.at:])
		into, b.at = into[n:], b.at+n
	}
	return nil
}
