package parquet

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow/memory"
	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/columnar"
)

// maxStatisticBytes keeps long strings out of the footer.
const maxStatisticBytes = 256

// statisticsOf describes a column chunk that has these values, and some nulls.
func statisticsOf(leaf *schema.Column, values *columnar.Vector, nulls int) metadata.EncodedStatistics {
	s := metadata.EncodedStatistics{HasNullCount: true, NullCount: int64(nulls), Signed: leaf.SortOrder() == schema.SortSIGNED}
	if values.Len > 0 && leaf.SortOrder() != schema.SortUNKNOWN {
		s.Min, s.Max = extremesOf(leaf, values)
	}
	if s.Min == nil || max(len(s.Min), len(s.Max)) > maxStatisticBytes {
		s.Min, s.Max = nil, nil
	}
	s.HasMin, s.HasMax = s.Min != nil, s.Max != nil
	return s
}

// extremesOf returns the least and the greatest value in the leaf's own order, or nil if there is none.
func extremesOf(leaf *schema.Column, values *columnar.Vector) (least, most []byte) {
	switch physical, signed := leaf.PhysicalType(), leaf.SortOrder() == schema.SortSIGNED; {
	case physical == pq.Types.Double:
		return floatExtremes(columnar.As[float64](values.Data))
	case physical == pq.Types.Float:
		return floatExtremes(columnar.As[float32](values.Data))
	case values.Width == 8 && signed:
		return integerExtremes(columnar.As[int64](values.Data))
	case values.Width == 8:
		return integerExtremes(columnar.As[uint64](values.Data))
	case values.Width == 4 && signed:
		return integerExtremes(columnar.As[int32](values.Data))
	case values.Width == 4:
		return integerExtremes(columnar.As[uint32](values.Data))
	case values.Width == 1:
		return integerExtremes(values.Data)
	case signed:
		return signedBytesExtremes(leaf, values)
	}
	least, most = values.Bytes(0), values.Bytes(0)
	for row := range values.Len {
		if value := values.Bytes(row); bytes.Compare(value, most) > 0 {
			most = value
		} else if bytes.Compare(value, least) < 0 {
			least = value
		}
	}
	return append([]byte{}, least...), append([]byte{}, most...)
}

func plainOf[T columnar.Number](value T) []byte {
	plain, _ := binary.Append(nil, binary.LittleEndian, value) // a number has a fixed size
	return plain
}

func integerExtremes[T uint8 | int32 | uint32 | int64 | uint64](values []T) (least, most []byte) {
	return plainOf(slices.Min(values)), plainOf(slices.Max(values))
}

// floatExtremes passes over NaN, and widens a zero to both its signs, as the format asks.
func floatExtremes[T float32 | float64](values []T) (least, most []byte) {
	low, high := T(math.Inf(1)), T(math.Inf(-1))
	for _, value := range values {
		if value < low {
			low = value
		}
		if value > high {
			high = value
		}
	}
	if low > high {
		return nil, nil
	}
	if low == 0 {
		low = T(math.Copysign(0, -1))
	}
	if high == 0 {
		high = 0
	}
	return plainOf(low), plainOf(high)
}

// signedBytesExtremes leaves the order of decimals and half floats to Arrow.
func signedBytesExtremes(leaf *schema.Column, values *columnar.Vector) (least, most []byte) {
	statistics := metadata.NewStatistics(leaf, memory.DefaultAllocator)
	switch s := statistics.(type) {
	case interface {
		Update([]pq.FixedLenByteArray, int64)
	}:
		s.Update(slicesOf[pq.FixedLenByteArray](values), 0)
	case interface{ Update([]pq.ByteArray, int64) }:
		s.Update(slicesOf[pq.ByteArray](values), 0)
	}
	if !statistics.HasMinMax() {
		return nil, nil
	}
	return bytes.Clone(statistics.EncodeMin()), bytes.Clone(statistics.EncodeMax())
}

func slicesOf[T ~[]byte](values *columnar.Vector) []T {
	all := make([]T, values.Len)
	for row := range all {
		all[row] = values.Bytes(row)
	}
	return all
}
