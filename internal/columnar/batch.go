package columnar

import (
	"errors"

	"skyshard/internal/storage"
)

// Batch is some rows, as a vector for each column.
type Batch struct {
	Len     int
	Vectors []Vector

	// arena holds the vectors of a fixed width, after Reserve.
	arena []byte
}

// Widths is the width of each vector of a batch.
type Widths []int

// RowBytes is the memory that a row takes, apart from its variable values and null flags.
func (w Widths) RowBytes() (size int) {
	for _, width := range w {
		if width == Variable {
			width = 4 // for its end
		}
		size += width
	}
	return size
}

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset(widths Widths) {
	b.Len, b.Vectors = 0, Resized(b.Vectors, len(widths))
	for i, width := range widths {
		b.Vectors[i].Reset(width)
	}
}

// Reserve is Reset with room for some rows. All the vectors share one piece of
// memory, which the next call uses again whatever its columns are.
func (b *Batch) Reserve(widths Widths, rows int) {
	b.Reset(widths)
	b.Expect(widths, rows)
	clear(b.Vectors[len(widths):cap(b.Vectors)])
	free := b.arena
	for i, width := range widths {
		if v := &b.Vectors[i]; width != Variable || v.inArena {
			v.Data, v.inArena, free = free[:0:width*rows], width != Variable, free[roomFor(width*rows):]
		}
	}
}

// Expect spares the batch from growing by steps to some rows.
// Touching fresh pages costs more than most of the work that is done in them.
func (b *Batch) Expect(widths Widths, rows int) {
	size := 0
	for _, width := range widths {
		size += roomFor(width * rows)
	}
	if len(b.arena) < size {
		b.arena = storage.PageAligned(size + size/16)
	}
}

// roomFor is an odd number of cache lines, which keeps the same row of each vector out of one cache set.
func roomFor(size int) int { return (size+63)&^63 | 64 }

// ValueBytes is the size of all the values.
func (b *Batch) ValueBytes() (size int) {
	for i := range b.Vectors {
		size += len(b.Vectors[i].Data)
	}
	return size
}

// View returns a batch that shares some of the vectors' memory, until they change.
func (b *Batch) View(indexes []int) *Batch {
	view := &Batch{Len: b.Len, Vectors: make([]Vector, len(indexes))}
	for i, index := range indexes {
		view.Vectors[i] = b.Vectors[index]
	}
	return view
}

// Pointers returns the address of each vector, which is how a reader is given them.
func (b *Batch) Pointers() []*Vector {
	pointers := make([]*Vector, len(b.Vectors))
	for i := range pointers {
		pointers[i] = &b.Vectors[i]
	}
	return pointers
}

// Refill replaces the rows with at most some number more, whose sizes are not
// known. It has read add ever more at a time, up to a batch that stays in the
// processor's cache, and fewer if they turn out long.
func (b *Batch) Refill(widths Widths, most int64, read func(count int) error) error {
	const enoughRows, enoughBytes = 8192, 8 << 20
	count := int(min(most, int64(max(1, min(enoughRows, 16*b.Len, enoughBytes*b.Len/(b.ValueBytes()+1))))))
	for ; ; count = max(1, count/8) {
		b.Reset(widths)
		for i := range b.Vectors {
			b.Vectors[i].limit = 2 * enoughBytes * min(1, count-1)
		}
		if err := read(count); !errors.Is(err, ErrTooLong) || count == 1 {
			b.Len = count
			return err
		}
	}
}

// Selection is some rows of a batch, in the order of an index vector.
type Selection struct {
	*Batch
	Rows []uint32
}

// All selects every row, with an index vector in the memory of buffer.
func (b *Batch) All(buffer []uint32) Selection {
	return Selection{b, AppendSequence(buffer[:0], 0, b.Len)}
}

// AppendSequence appends the row numbers from first up to end.
func AppendSequence(rows []uint32, first, end int) []uint32 {
	start := len(rows)
	rows = Resized(rows, start+end-first)
	for i := range rows[start:] {
		rows[start+i] = uint32(first + i)
	}
	return rows
}

// Gather adds the selected rows.
func (b *Batch) Gather(from Selection) {
	for i := range b.Vectors {
		b.Vectors[i].Gather(&from.Vectors[i], from.Rows)
	}
	b.Len += len(from.Rows)
}

// AppendRange adds the rows of another batch from first up to end.
func (b *Batch) AppendRange(from *Batch, first, end int) {
	for i := range b.Vectors {
		b.Vectors[i].AppendRange(&from.Vectors[i], first, end)
	}
	b.Len += end - first
}
