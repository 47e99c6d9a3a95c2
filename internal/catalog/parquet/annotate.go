package parquet

import (
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/column"
)

// annotate returns the footer's key-value pairs. They depend only on the
// columns, so every file of an output has the same. Each is left out where it
// would say nothing, since every file pays for it.
func annotate(columns []column.Column, m *masker, stored *schema.Schema) (metadata.KeyValueMetadata, error) {
	var pairs metadata.KeyValueMetadata
	forAstropy, err := astropy.Document(columns, m.masks)
	if err != nil {
		return nil, err
	}
	forPandas, err := pandasDocument(m.stored)
	if err != nil {
		return nil, err
	}
	values := [][2]string{{astropyKey, forAstropy}, {pandasKey, forPandas}}
	for _, c := range columns {
		// astropy fails on a null string unless it is told a width. Given 0, numpy finds the width.
		if c.Type == column.String || c.Type == column.Binary && c.Meaning == "" {
			values = append(values, [2]string{"table::len::" + strings.ToValidUTF8(c.Name, "?"), "0"})
		}
	}
	for _, pair := range values {
		if pair[1] == "" {
			continue
		}
		if err := pairs.Append(pair[0], pair[1]); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(columns, needsArrowSchema) {
		return pairs, nil
	}
	forArrow, err := arrowSchema(stored, m.stored, pairs.Keys(), pairs.Values())
	if err != nil {
		return nil, err
	}
	err = pairs.Append(arrowKey, forArrow)
	return pairs, err
}
