// Package shuffle moves rows from the order of the input to their cells. It
// knows nothing of formats: a row is a position, and some bytes or its place in a batch.
package shuffle

import (
	"encoding/binary"
	"math"
	"slices"

	"skyshard/internal/checksum"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
)

// Index has an entry for each row or gap of a chunk: longitude and
// latitude as float64, and the length as uint32, all little-endian. A longitude
// of -1 marks a gap, which is input that goes to no cell: so many bytes of
// text, or so many rows of a table in columns.
type Index []byte

// EntrySize is the size of an entry in an Index.
const EntrySize = 20

const gap = -1

// AddRow adds a row.
func (x *Index) AddRow(p sky.Position, length int) {
	end := len(*x) + EntrySize
	if end > cap(*x) {
		*x = slices.Grow(*x, end)
	}
	*x = (*x)[:end]
	entry := (*[EntrySize]byte)((*x)[end-EntrySize:])
	binary.LittleEndian.PutUint64(entry[0:], math.Float64bits(p.Lon))
	binary.LittleEndian.PutUint64(entry[8:], math.Float64bits(p.Lat))
	binary.LittleEndian.PutUint32(entry[16:], uint32(length))
}

// AddGap adds bytes to pass over.
func (x *Index) AddGap(length int) { x.AddRow(sky.Position{Lon: gap}, length) }

// first decodes the first entry.
func (x Index) first() (p sky.Position, length int, isRow bool) {
	entry := (*[EntrySize]byte)(x)
	p.Lon = math.Float64frombits(binary.LittleEndian.Uint64(entry[0:]))
	p.Lat = math.Float64frombits(binary.LittleEndian.Uint64(entry[8:]))
	return p, int(binary.LittleEndian.Uint32(entry[16:])), p.Lon != gap
}

// Len is the number of entries.
func (x Index) Len() int { return len(x) / EntrySize }

// Slice returns the entries from first up to end.
func (x Index) Slice(first, end int) Index { return x[first*EntrySize : end*EntrySize] }

// At returns the position and length of a row.
func (x Index) At(entry int) (p sky.Position, length int) {
	p, length, _ = x[entry*EntrySize:].first()
	return p, length
}

// DropGaps leaves only the rows of a table in columns. It appends the number
// that each had, counting those in the gaps.
func (x *Index) DropGaps(numbers []uint32) []uint32 {
	kept, next := (*x)[:0], uint32(0)
	for rest := *x; len(rest) > 0; rest = rest[EntrySize:] {
		if _, length, isRow := rest.first(); !isRow {
			next += uint32(length)
			continue
		}
		kept, numbers, next = append(kept, rest[:EntrySize]...), append(numbers, next), next+1
	}
	*x = kept
	return numbers
}

// Sample offers every row to a sampler.
func (x Index) Sample(sampler *plan.Sampler) {
	for ; len(x) > 0; x = x[EntrySize:] {
		if p, length, isRow := x.first(); isRow {
			sampler.Add(p, length)
		}
	}
}

// EachRow visits the rows of the chunk whose bytes are data.
func (x Index) EachRow(data []byte, visit func(row []byte) error) error {
	for ; len(x) > 0; x = x[EntrySize:] {
		_, length, isRow := x.first()
		if isRow {
			if err := visit(data[:length]); err != nil {
				return err
			}
		}
		data = data[length:]
	}
	return nil
}

// Chain hashes the rows of the chunk whose bytes are data. Going through
// EachRow would cost a call for each row, on stage 3's hot path.
func (x Index) Chain(data []byte) (chain checksum.Chain) {
	for ; len(x) > 0; x = x[EntrySize:] {
		_, length, isRow := x.first()
		if isRow {
			chain.Add(checksum.Of(data[:length]))
		}
		data = data[length:]
	}
	return chain
}
