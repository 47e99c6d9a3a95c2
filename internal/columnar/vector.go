// Package columnar holds rows in columns, and moves, hashes and packs them a
// column at a time. It knows how wide a value is, but not what it means.
package columnar

import (
	"cmp"
	"slices"
	"unsafe"

	"skyshard/internal/fault"
)

// Variable is the width of a vector whose values differ in length.
const Variable = 0

// Vector is the values of one column, for some rows.
//
// Every row has a place in it, so that rows can be picked by number. A null's
// value is zero, or empty.
type Vector struct {
	// Width is the bytes of each value: 1, 4, 8 or Variable.
	Width int
	Len   int
	// Data has the values end to end. Numbers are little-endian.
	Data []byte
	// Ends has where each variable value ends in Data. It may be empty if Data is.
	Ends []uint32
	// Nulls has 1 for each null and 0 for each value. It may be empty if there are no nulls.
	Nulls []byte

	// limit, unless it is 0, is a lower bound than maxBytes on Data.
	limit int
	// inArena means that Data may be part of its batch's arena.
	inArena bool
}

// Number is what the values of a fixed width can be viewed as.
type Number interface {
	uint8 | int32 | uint32 | int64 | uint64 | float32 | float64
}

// As views little-endian bytes as numbers, which every supported processor allows.
func As[T Number](data []byte) []T {
	var zero T
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(zero)))
}

// BytesOf undoes As.
func BytesOf[T Number](values []T) []byte {
	var zero T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(zero)))
}

// Resized returns a slice of some length that keeps the content of s. Any more is not cleared.
func Resized[T any](s []T, length int) []T {
	if length > cap(s) {
		s = slices.Grow(s, length-len(s))
	}
	return s[:length]
}

// Reset empties the vector, and keeps its memory.
func (v *Vector) Reset(width int) {
	v.Width, v.Len, v.Data, v.Ends, v.Nulls = width, 0, v.Data[:0], v.Ends[:0], v.Nulls[:0]
}

// maxBytes keeps Ends within its 32 bits.
const maxBytes = 1 << 31

// ErrTooLong means that a reader was asked for more rows than a vector has room for.
var ErrTooLong = fault.Permanentf("the values of one column take over %d GiB in a few rows", maxBytes>>30)

// CheckRoom returns ErrTooLong unless some more bytes of variable values fit.
// A reader must ask, wherever a few bytes of a file can stand for very many.
func (v *Vector) CheckRoom(bytes int) error {
	if v.Width == Variable && len(v.Data)+bytes > cmp.Or(v.limit, maxBytes) {
		return ErrTooLong
	}
	return nil
}

// IsNull reports whether a row has no value.
func (v *Vector) IsNull(row int) bool { return len(v.Nulls) > 0 && v.Nulls[row] != 0 }

// Bytes returns the value of a row.
func (v *Vector) Bytes(row int) []byte {
	switch {
	case v.Width != Variable:
		return v.Data[row*v.Width:][:v.Width]
	case len(v.Data) == 0:
		return []byte{}
	case row == 0:
		return v.Data[:v.Ends[0]]
	}
	return v.Data[v.Ends[row-1]:v.Ends[row]]
}

// Extend adds rows of a fixed width, and returns their bytes for the caller to fill.
func (v *Vector) Extend(count int) []byte {
	start := len(v.Data)
	v.Data = Resized(v.Data, start+count*v.Width)
	v.added(count)
	return v.Data[start:]
}

// ExtendVariable adds rows, and returns their ends for the caller to fill as it appends to Data.
func (v *Vector) ExtendVariable(count int) []uint32 {
	v.Ends = Resized(padded(v.Ends, v.Len), v.Len+count)
	v.added(count)
	return v.Ends[v.Len-count:]
}

func (v *Vector) added(count int) {
	v.Len += count
	if len(v.Nulls) > 0 {
		v.Nulls = padded(v.Nulls, v.Len)
	}
}

func padded[T any](s []T, length int) []T {
	start := len(s)
	s = Resized(s, length)
	clear(s[start:])
	return s
}

// LastNulls returns the null flags of the last rows, for the caller to set.
func (v *Vector) LastNulls(count int) []byte {
	v.Nulls = padded(v.Nulls, v.Len)
	return v.Nulls[v.Len-count:]
}

// SetNull sets a row's null flag. The value of a null must be zero.
func (v *Vector) SetNull(row int, isNull bool) {
	if isNull {
		v.LastNulls(v.Len)[row] = 1
	} else if len(v.Nulls) > 0 {
		v.Nulls[row] = 0
	}
}

// Append adds one value, which is nil for a null.
func (v *Vector) Append(value []byte) {
	switch {
	case value == nil:
		v.AppendNulls(1)
	case v.Width == Variable:
		v.Data = append(v.Data, value...)
		v.ExtendVariable(1)[0] = uint32(len(v.Data))
	default:
		copy(v.Extend(1), value)
	}
}

// AppendEmpty adds rows whose values are zero, or empty.
func (v *Vector) AppendEmpty(count int) {
	switch {
	case v.Width != Variable:
		clear(v.Extend(count))
	case len(v.Data) == 0:
		v.Ends = v.Ends[:0]
		v.added(count)
	default:
		fill(v.ExtendVariable(count), uint32(len(v.Data)))
	}
}

// AppendNulls adds rows that have no value.
func (v *Vector) AppendNulls(count int) {
	v.AppendEmpty(count)
	fill(v.LastNulls(count), 1)
}

func fill[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}

// Truncate drops all but the first rows.
func (v *Vector) Truncate(count int) {
	v.Len, v.Ends, v.Nulls = count, v.Ends[:min(count, len(v.Ends))], v.Nulls[:min(count, len(v.Nulls))]
	size := count * v.Width
	if len(v.Ends) > 0 {
		size = int(v.Ends[count-1])
	}
	v.Data = v.Data[:size]
}
