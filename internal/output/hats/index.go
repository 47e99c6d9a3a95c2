package hats

import (
	"fmt"
	"io"
	"strings"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
)

func (format) IndexDir() string { return indexCatalog + "/dataset/index" }

func (format) IndexColumns(id string) ([]column.Column, error) {
	if strings.ContainsAny(id, " ,;\n") {
		return nil, fault.Usagef("HATS cannot name an index of %q, because of its space, comma or semicolon; rename the column, or use --format parquet", id)
	}
	return []column.Column{{Name: "Norder", Type: column.Uint8}, {Name: "Npix", Type: column.Uint64}}, nil
}

func (format) IndexFields(cell *manifest.Cell) []byte {
	pixel := pixelOf(cell)
	return typed.Append64(typed.Append32(nil, uint32(pixel.Order)), uint64(pixel.Index))
}

func describeIndex(m *manifest.Manifest, files output.Pending) ([]metadataFile, error) {
	summary, err := parquet.NewSummary(m.Index.Columns)
	if err != nil {
		return nil, err
	}
	var rows, bytes int64
	for _, file := range m.Index.Files {
		rows, bytes = rows+file.Rows, bytes+file.Bytes
		path := strings.TrimPrefix(file.Path, indexCatalog+"/dataset/")
		if err := files.WithContent(file.Path, func(content io.ReaderAt) error { return summary.Add(content, file.Bytes, path) }); err != nil {
			return nil, fmt.Errorf("%s: %w", file.Path, err)
		}
	}
	return tableFiles(m.Index.Columns, summary, append(provenance(nameOf(m, indexCatalog), bytes),
		property{"dataproduct_type", "index"}, property{"hats_nrows", rows},
		property{"hats_primary_table_url", mainCatalog}, property{"hats_index_column", m.Index.Columns[0].Name}))
}
