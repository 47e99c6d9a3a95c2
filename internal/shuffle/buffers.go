package shuffle

import "skyshard/internal/storage"

// Buffers is the memory of one task: a chunk, and the means to move its rows.
type Buffers struct {
	Data      []byte
	Index     Index
	Sorter    Sorter
	Scatterer Scatterer
}

// Room returns Data with a given length and any content.
func (b *Buffers) Room(size int) []byte {
	if cap(b.Data) < size {
		b.Data = storage.PageAligned(size + size/4)
	}
	return b.Data[:size]
}
