package parquet

import (
	"fmt"

	"github.com/apache/arrow-go/v18/parquet/file"

	"skyshard/internal/catalog/typed"
)

// cursor walks the entries of one leaf column, a batch at a time.
type cursor struct {
	chunk                    file.ColumnChunkReader
	values                   values
	valueLevel               int16
	definitions, repetitions []int16
	at, levels               int
	buffer, fields           []byte
}

func (c *cursor) open(chunk file.ColumnChunkReader) {
	const batchSize = 512
	if c.chunk == nil {
		c.values, c.valueLevel = valuesOf(chunk.Type()), chunk.Descriptor().MaxDefinitionLevel()
		c.definitions, c.repetitions = make([]int16, batchSize), make([]int16, batchSize)
	}
	c.chunk, c.at, c.levels = chunk, 0, 0
}

func (c *cursor) refill() (err error) {
	if c.at < c.levels {
		return nil
	}
	if !c.chunk.HasNext() {
		return c.chunk.Err()
	}
	c.levels, c.buffer, err = c.values.read(c.chunk, c.definitions, c.repetitions, c.buffer[:0])
	c.at, c.fields = 0, c.buffer
	return err
}

func (c *cursor) need() error {
	if c.at < c.levels {
		return nil
	}
	if err := c.refill(); err != nil || c.at < c.levels {
		return err
	}
	return fmt.Errorf("column %s has too few values", c.chunk.Descriptor().Path())
}

// take appends the next entry's field.
func (c *cursor) take(to []byte) []byte {
	c.at++
	if c.definitions[c.at-1] < c.valueLevel {
		return typed.AppendNull(to)
	}
	_, rest := typed.Cut(c.fields)
	to, c.fields = append(to, c.fields[:len(c.fields)-len(rest)]...), rest
	return to
}
