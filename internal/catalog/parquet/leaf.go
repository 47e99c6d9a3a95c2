package parquet

import (
	"math"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"

	"skyshard/internal/catalog/typed"
)

// values turns the values of one leaf column from Arrow into typed fields.
type values interface {
	// read appends a batch of values to fields, and returns the number of levels.
	read(from file.ColumnChunkReader, definitions, repetitions []int16, fields []byte) (int, []byte, error)
}

type batch[T any] struct {
	encode func(to []byte, value T) []byte
	buffer []T
}

func (b *batch[T]) read(from file.ColumnChunkReader, definitions, repetitions []int16, fields []byte) (int, []byte, error) {
	if len(b.buffer) < len(definitions) {
		b.buffer = make([]T, len(definitions))
	}
	levels, count, err := from.(interface {
		ReadBatchInPage(int64, []T, []int16, []int16) (int64, int, error)
	}).ReadBatchInPage(int64(len(definitions)), b.buffer, definitions, repetitions)
	for _, value := range b.buffer[:count] {
		fields = b.encode(fields, value)
	}
	return int(levels), fields, err
}

func valuesOf(physical pq.Type) values {
	switch physical {
	case pq.Types.Boolean:
		return &batch[bool]{encode: typed.AppendBool}
	case pq.Types.Int32:
		return &batch[int32]{encode: func(to []byte, v int32) []byte { return typed.Append32(to, uint32(v)) }}
	case pq.Types.Int64:
		return &batch[int64]{encode: func(to []byte, v int64) []byte { return typed.Append64(to, uint64(v)) }}
	case pq.Types.Float:
		return &batch[float32]{encode: func(to []byte, v float32) []byte { return typed.Append32(to, math.Float32bits(v)) }}
	case pq.Types.Double:
		return &batch[float64]{encode: func(to []byte, v float64) []byte { return typed.Append64(to, math.Float64bits(v)) }}
	case pq.Types.Int96:
		return &batch[pq.Int96]{encode: func(to []byte, v pq.Int96) []byte { return typed.AppendBytes(to, v[:]) }}
	case pq.Types.FixedLenByteArray:
		return bytesBatch[pq.FixedLenByteArray]()
	default:
		return bytesBatch[pq.ByteArray]()
	}
}

func bytesBatch[T ~[]byte]() values {
	return &batch[T]{encode: func(to []byte, v T) []byte { return typed.AppendBytes(to, v) }}
}
