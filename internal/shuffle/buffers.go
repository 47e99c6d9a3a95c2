package shuffle

import (
	"skyshard/internal/columnar"
	"skyshard/internal/storage"
)

// Buffers is the memory of one task: a chunk, and the means to move its rows.
type Buffers struct {
	Data []byte
	// Sparse has room for a chunk, of which only some ranges are read.
	Sparse    []byte
	Index     Index
	Sorter    Sorter
	Scatterer Scatterer

	// These are for rows in columns. Rows is the large batch, and Piece one on its way there.
	Rows, Piece columnar.Batch
	Lanes       LaneSorter
	Packer      columnar.Packer
}

// Room returns Data with a given length and any content.
func (b *Buffers) Room(size int) []byte {
	if cap(b.Data) < size {
		b.Data = storage.PageAligned(size + size/4)
	}
	return b.Data[:size]
}
