package manifest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/storage"
)

// EachRow reads one of the output's files as the manifest describes it, with
// no guessing. Rows come with their index in the file.
func (m *Manifest) EachRow(ctx context.Context, store storage.Store, dir string, file File, visit func(row []byte, index int64) error) error {
	content, err := store.Open(ctx, storage.Join(dir, file.Path))
	if err != nil {
		return err
	}
	defer content.Close()
	var reader column.Reader
	if m.Table.Format == catalog.Text {
		reader = text.NewReader(*m.Table.Dialect, io.NewSectionReader(content, m.HeaderBytes, math.MaxInt64-m.HeaderBytes), 0, math.MaxInt64)
	} else {
		typed, err := parquet.NewReader(content, file.Bytes, 0, file.Bytes, nil)
		if err != nil {
			return err
		}
		if difference := column.Differences(withoutBlobs(m.Table.Columns), withoutBlobs(typed.Columns)); difference != "" {
			return fmt.Errorf("the manifest's columns and the file's differ: %s", difference)
		}
		reader = typed
	}
	for index := int64(0); ; index++ {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return ctx.Err()
		}
		if err == nil {
			err = visit(row, index)
		}
		if err != nil {
			return err
		}
	}
}

// withoutBlobs drops what a FITS vector gains by being written as Parquet.
func withoutBlobs(columns []column.Column) []column.Column {
	bare := make([]column.Column, len(columns))
	for i, c := range columns {
		bare[i] = column.Column{Name: c.Name, Type: c.Type, Nested: c.Nested}
	}
	return bare
}
