package columnar

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A block is rows packed for scratch space. It is a uvarint count of rows, and
// then each vector: a part with its null flags (empty if it has none), and its values.
//
//   - Loosely packed, fixed-width values are a part with a place for every row.
//   - Tightly packed, they leave out nulls. Single bytes are a part. Wider numbers are a uvarint
//     for the least, a byte count, and a part with what each is above that in so many bytes.
//   - Variable values are their lengths, as such numbers, and a part with their bytes.
//
// Parts are described in part.go. Blocks are read only once their checksum has
// matched, so Unpack trusts them.

const (
	loose = iota
	tight
)

// Packer packs and unpacks blocks. It reuses its memory, and its zero value is ready.
type Packer struct {
	// Tight spends time to save space.
	Tight bool

	parts   partCoder
	vector  Vector
	lengths []uint32
	narrow  []byte
	nulls   []byte
}

// Pack appends the selected rows as a block. The same rows give the same bytes.
func (p *Packer) Pack(to []byte, from Selection) []byte {
	to = p.appendHead(to, len(from.Rows))
	for i := range from.Vectors {
		v := &p.vector
		v.Reset(from.Vectors[i].Width)
		v.Gather(&from.Vectors[i], from.Rows)
		to = p.packVector(to, v)
	}
	return to
}

// PackAll is Pack for a whole batch, which it spoils.
func (p *Packer) PackAll(to []byte, batch *Batch) []byte {
	to = p.appendHead(to, batch.Len)
	for i := range batch.Vectors {
		to = p.packVector(to, &batch.Vectors[i])
	}
	return to
}

func (p *Packer) appendHead(to []byte, rows int) []byte {
	style := byte(loose)
	if p.Tight {
		style = tight
	}
	return append(binary.AppendUvarint(to, uint64(rows)), style)
}

func (p *Packer) packVector(to []byte, v *Vector) []byte {
	if !p.Tight && v.Width != Variable {
		return appendRaw(appendRaw(to, v.Nulls), v.Data)
	}
	to = p.packPart(to, v.DropNulls(), true)
	switch v.Width {
	case 8:
		return packNumbers(p, to, As[int64](v.Data))
	case 4:
		return packNumbers(p, to, As[int32](v.Data))
	case 1:
		return p.packPart(to, v.Data, true)
	}
	p.lengths = append(p.lengths[:0], v.Ends...)
	for i := len(p.lengths) - 1; i > 0; i-- {
		p.lengths[i] -= p.lengths[i-1]
	}
	return p.packPart(packNumbers(p, to, p.lengths), v.Data, false)
}

func (p *Packer) packPart(to, content []byte, isSymbols bool) []byte {
	if !p.Tight {
		return appendRaw(to, content)
	}
	return p.parts.append(to, content, isSymbols)
}

type integer interface {
	int32 | uint32 | int64
}

func packNumbers[T integer](p *Packer, to []byte, values []T) []byte {
	least, most := int64(math.MaxInt64), int64(math.MinInt64)
	for _, value := range values {
		least, most = min(least, int64(value)), max(most, int64(value))
	}
	if len(values) == 0 {
		least, most = 0, 0
	}
	size := (bits.Len64(uint64(most-least)) + 7) / 8
	to = append(binary.AppendUvarint(to, uint64(least)), byte(size))
	if size == 0 {
		return to
	}
	narrow := Resized(p.narrow[:0], size*len(values)+8)
	for at, i := 0, 0; i < len(values); at, i = at+size, i+1 {
		binary.LittleEndian.PutUint64(narrow[at:at+8], uint64(int64(values[i])-least))
	}
	p.narrow = narrow
	return p.packPart(to, narrow[:size*len(values)], size == 1)
}

// Unpack adds the rows of the block at the front of content, and returns what follows it.
func (p *Packer) Unpack(into *Batch, content []byte) (rest []byte, err error) {
	r := blockReader{content: content, parts: &p.parts}
	count, style := int(r.uvarint()), r.byte()
	for i := range into.Vectors {
		p.unpackVector(&into.Vectors[i], &r, count, style)
	}
	into.Len += count
	return r.content, r.err
}

func (p *Packer) unpackVector(v *Vector, r *blockReader, count int, style byte) {
	p.nulls = append(p.nulls[:0], r.part()...)
	if style == loose && v.Width != Variable {
		copy(v.Extend(count), r.part())
		if len(p.nulls) > 0 {
			copy(v.LastNulls(count), p.nulls)
		}
		return
	}
	count -= CountNulls(p.nulls)
	switch v.Width {
	case 8:
		unpackNumbers(As[int64](v.Extend(count)), r)
	case 4:
		unpackNumbers(As[int32](v.Extend(count)), r)
	case 1:
		copy(v.Extend(count), r.part())
	default:
		p.unpackVariable(v, r, count)
	}
	v.Spread(p.nulls)
}

func (p *Packer) unpackVariable(v *Vector, r *blockReader, count int) {
	p.lengths = Resized(p.lengths[:0], count)
	unpackNumbers(p.lengths, r)
	data := r.part()
	if len(data) == 0 {
		v.AppendEmpty(count)
		return
	}
	ends, end := v.ExtendVariable(count), uint32(len(v.Data))
	for i, length := range p.lengths {
		end += length
		ends[i] = end
	}
	v.Data = append(v.Data, data...)
}

func unpackNumbers[T integer](values []T, r *blockReader) {
	least, size := r.uvarint(), int(r.byte())
	if size == 0 {
		fill(values, T(least))
		return
	}
	narrow, mask := r.part(), uint64(math.MaxUint64)>>(64-8*size)
	at := 0
	for offset := 0; at < len(values) && offset+8 <= len(narrow); at, offset = at+1, offset+size {
		values[at] = T(least + binary.LittleEndian.Uint64(narrow[offset:offset+8])&mask)
	}
	for ; at < len(values) && r.err == nil; at++ {
		var word [8]byte
		copy(word[:size], narrow[at*size:])
		values[at] = T(least + binary.LittleEndian.Uint64(word[:]))
	}
}
