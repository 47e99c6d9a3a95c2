package parquet

import (
	"encoding/binary"
	"math"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"

	"skyshard/internal/catalog/typed"
)

// values moves the values of one leaf column between Arrow and typed fields.
type values interface {
	// read appends a batch of values to fields, and returns the number of levels.
	read(from file.ColumnChunkReader, definitions, repetitions []int16, fields []byte) (int, []byte, error)
	// write writes the values in fields, which has no nulls.
	write(to file.ColumnChunkWriter, definitions, repetitions []int16, fields []byte) error
}

type batch[T any] struct {
	encode func(to []byte, value T) []byte
	decode func(payload []byte) T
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

func (b *batch[T]) write(to file.ColumnChunkWriter, definitions, repetitions []int16, fields []byte) error {
	b.buffer = b.buffer[:0]
	for len(fields) > 0 {
		var payload []byte
		payload, fields = typed.Cut(fields)
		b.buffer = append(b.buffer, b.decode(payload))
	}
	_, err := to.(interface {
		WriteBatch([]T, []int16, []int16) (int64, error)
	}).WriteBatch(b.buffer, definitions, repetitions)
	return err
}

func valuesOf(physical pq.Type) values {
	le := binary.LittleEndian
	switch physical {
	case pq.Types.Boolean:
		return &batch[bool]{encode: typed.AppendBool, decode: func(p []byte) bool { return p[0] != 0 }}
	case pq.Types.Int32:
		return &batch[int32]{
			encode: func(to []byte, v int32) []byte { return typed.Append32(to, uint32(v)) },
			decode: func(p []byte) int32 { return int32(le.Uint32(p)) },
		}
	case pq.Types.Int64:
		return &batch[int64]{
			encode: func(to []byte, v int64) []byte { return typed.Append64(to, uint64(v)) },
			decode: func(p []byte) int64 { return int64(le.Uint64(p)) },
		}
	case pq.Types.Float:
		return &batch[float32]{
			encode: func(to []byte, v float32) []byte { return typed.Append32(to, math.Float32bits(v)) },
			decode: func(p []byte) float32 { return math.Float32frombits(le.Uint32(p)) },
		}
	case pq.Types.Double:
		return &batch[float64]{
			encode: func(to []byte, v float64) []byte { return typed.Append64(to, math.Float64bits(v)) },
			decode: func(p []byte) float64 { return math.Float64frombits(le.Uint64(p)) },
		}
	case pq.Types.Int96:
		return &batch[pq.Int96]{
			encode: func(to []byte, v pq.Int96) []byte { return typed.AppendBytes(to, v[:]) },
			decode: func(p []byte) pq.Int96 { return pq.Int96(p) },
		}
	case pq.Types.FixedLenByteArray:
		return bytesBatch[pq.FixedLenByteArray]()
	default:
		return bytesBatch[pq.ByteArray]()
	}
}

func bytesBatch[T ~[]byte]() values {
	return &batch[T]{
		encode: func(to []byte, v T) []byte { return typed.AppendBytes(to, v) },
		decode: func(p []byte) T { return p },
	}
}
