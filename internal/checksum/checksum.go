// Package checksum has the two sums that Skyshard keeps: CRC-32C of files, and
// a digest of rows that does not depend on their order.
package checksum

import (
	"fmt"
	"hash/crc32"
	"io"

	"github.com/zeebo/xxh3"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// CRC is the CRC-32C of content.
func CRC(content []byte) uint32 { return crc32.Checksum(content, castagnoli) }

// Sum is the size and CRC-32C of some bytes. Writing to it extends it.
type Sum struct {
	Size int64
	CRC  uint32
}

func (s *Sum) Write(content []byte) (int, error) {
	s.CRC = crc32.Update(s.CRC, castagnoli, content)
	s.Size += int64(len(content))
	return len(content), nil
}

// Tee returns a writer to w that also extends s.
func (s *Sum) Tee(w io.Writer) io.Writer { return io.MultiWriter(w, s) }

// Hex is the CRC as a manifest gives it.
func (s Sum) Hex() string { return fmt.Sprintf("%08x", s.CRC) }

// Append extends s by bytes of which only the sum is known. A CRC is a
// remainder of polynomials, so appending n bytes multiplies it by x^(8n).
func (s *Sum) Append(next Sum) {
	const xToThe8 = 1 << 23 // bits run from x^0 at the top
	power := uint32(xToThe8)
	for n := next.Size; n > 0; n >>= 1 {
		if n&1 == 1 {
			s.CRC = multiply(s.CRC, power)
		}
		power = multiply(power, power)
	}
	s.CRC ^= next.CRC
	s.Size += next.Size
}

func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b & -(a >> 31)
		b = b>>1 ^ crc32.Castagnoli&-(b&1)
	}
	return product
}

// Digest is the sum, modulo 2^64, of the XXH3-64 of each row.
type Digest uint64

// Of is the digest of one row.
func Of(row []byte) Digest { return Digest(xxh3.Hash(row)) }

// Add takes in one row.
func (d *Digest) Add(row []byte) { *d += Of(row) }

// Chain is a hash of rows that does depend on their order. Being built from
// their digests, it costs nothing where those are needed anyway.
type Chain uint64

// Add takes in the next row's digest.
func (c *Chain) Add(row Digest) { *c = *c*0x9e3779b97f4a7c15 + Chain(row) }

// Hex is the digest as a manifest gives it.
func (d Digest) Hex() string { return fmt.Sprintf("%016x", uint64(d)) }
