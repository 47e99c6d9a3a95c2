package columnar

import (
	"bytes"
	"slices"
)

// AppendRange adds the rows of another vector from first up to end.
func (v *Vector) AppendRange(from *Vector, first, end int) {
	count := end - first
	switch {
	case count == 0:
		return
	case v.Width != Variable:
		copy(v.Extend(count), from.Data[first*v.Width:])
	case len(from.Data) == 0:
		v.AppendEmpty(count)
	default:
		var start uint32
		if first > 0 {
			start = from.Ends[first-1]
		}
		ends, shift := v.ExtendVariable(count), uint32(len(v.Data))-start
		for i, at := range from.Ends[first:end] {
			ends[i] = at + shift
		}
		v.Data = append(v.Data, from.Data[start:from.Ends[end-1]]...)
	}
	if len(from.Nulls) > 0 {
		copy(v.LastNulls(count), from.Nulls[first:end])
	}
}

// Gather adds some rows of another vector, in the order given.
func (v *Vector) Gather(from *Vector, rows []uint32) {
	switch {
	case v.Width == 8:
		gather(As[uint64](v.Extend(len(rows))), As[uint64](from.Data), rows)
	case v.Width == 4:
		gather(As[uint32](v.Extend(len(rows))), As[uint32](from.Data), rows)
	case v.Width == 1:
		gather(v.Extend(len(rows)), from.Data, rows)
	case len(from.Data) == 0:
		v.AppendEmpty(len(rows))
	default:
		size := 0
		for _, row := range rows {
			size += len(from.Bytes(int(row)))
		}
		ends, data := v.ExtendVariable(len(rows)), slices.Grow(v.Data, size)
		for i, row := range rows {
			data = append(data, from.Bytes(int(row))...)
			ends[i] = uint32(len(data))
		}
		v.Data = data
	}
	if len(from.Nulls) > 0 {
		gather(v.LastNulls(len(rows)), from.Nulls, rows)
	}
}

func gather[T Number](to, from []T, rows []uint32) {
	to = to[:len(rows)]
	for i, row := range rows {
		to[i] = from[row]
	}
}

// CountNulls counts the flags that are set.
func CountNulls(nulls []byte) int { return bytes.Count(nulls, []byte{1}) }

// DropNulls closes the gaps that nulls leave, so that the vector has only its
// values. It returns the null flags that the rows had, which last until the
// vector is next changed.
func (v *Vector) DropNulls() (nulls []byte) {
	nulls, v.Nulls = v.Nulls, v.Nulls[:0]
	dropped := CountNulls(nulls)
	if dropped == 0 {
		return nil
	}
	switch v.Len -= dropped; v.Width {
	case 8:
		compact(As[uint64](v.Data), nulls)
	case 4:
		compact(As[uint32](v.Data), nulls)
	case 1:
		compact(v.Data, nulls)
	default:
		compact(v.Ends, nulls)
		v.Ends = v.Ends[:min(len(v.Ends), v.Len)]
		return nulls
	}
	v.Data = v.Data[:v.Len*v.Width]
	return nulls
}

// compact and spread have no branch on a null, since nulls fall at random.
func compact[T Number](values []T, nulls []byte) {
	kept := 0
	for i, null := range nulls[:len(values)] {
		values[kept] = values[i]
		kept += int(null ^ 1)
	}
}

// Spread undoes DropNulls for the last rows, of which there is one for each flag that is not set.
func (v *Vector) Spread(nulls []byte) {
	missing := CountNulls(nulls)
	if missing == 0 {
		return
	}
	first, present := v.Len+missing-len(nulls), len(nulls)-missing
	v.AppendEmpty(missing)
	flags := v.LastNulls(len(nulls))
	if CountNulls(flags[:present]) == 0 {
		copy(flags, nulls)
	} else {
		spread(flags, nulls, present)
		for i, null := range nulls {
			flags[i] |= null
		}
	}
	switch {
	case v.Width == 8:
		spread(As[uint64](v.Data)[first:], nulls, present)
	case v.Width == 4:
		spread(As[uint32](v.Data)[first:], nulls, present)
	case v.Width == 1:
		spread(v.Data[first:], nulls, present)
	case len(v.Data) > 0:
		// A null ends where the value before it does.
		for i, last := len(nulls)-1, first+present-1; i >= 0; i-- {
			var end uint32
			if last >= 0 {
				end = v.Ends[last]
			}
			v.Ends[first+i] = end
			last -= int(nulls[i] ^ 1)
		}
	}
}

func spread[T uint8 | uint32 | uint64](values []T, nulls []byte, present int) {
	values = values[:len(nulls)]
	for i := len(nulls) - 1; i >= 0; i-- {
		present -= int(nulls[i] ^ 1)
		values[i] = values[present] & (T(nulls[i]) - 1)
	}
}

// Mask makes a null of each of the last rows whose flag is 1.
func (v *Vector) Mask(flags []byte) {
	if CountNulls(flags) == 0 {
		return
	}
	first, nulls := v.Len-len(flags), v.LastNulls(len(flags))
	for i, flag := range flags {
		nulls[i] |= flag
	}
	if v.Width != Variable {
		for i, flag := range flags {
			if flag != 0 {
				clear(v.Bytes(first + i))
			}
		}
		return
	}
	var masked Vector
	masked.AppendRange(v, first, v.Len)
	v.Truncate(first)
	for row := range flags {
		if masked.IsNull(row) {
			v.AppendNulls(1)
		} else {
			v.Append(masked.Bytes(row))
		}
	}
}
