// Package shuffle moves rows from the order of the input to their cells. It
// knows nothing of formats: a row is some bytes and a position.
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
// of -1 marks a gap, which is bytes that go to no cell.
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
