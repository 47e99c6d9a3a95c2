package hats

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
)

func (format) Metadata(m *manifest.Manifest, withFile output.WithFile, emit func(path string, content []byte) error) error {
	collection := [][2]string{{"obs_collection", "skyshard"}, {"hats_primary_table_url", mainCatalog}}
	catalogs := []string{mainCatalog}
	if m.MarginDeg > 0 {
		collection = append(collection, [2]string{"all_margins", marginCatalog}, [2]string{"default_margin", marginCatalog})
		catalogs = append(catalogs, marginCatalog)
	}
	for _, catalog := range catalogs {
		files, err := describeCatalog(m, catalog, withFile)
		if err != nil {
			return err
		}
		for _, file := range files {
			if err := emit(catalog+"/"+file.path, file.content); err != nil {
				return err
			}
		}
	}
	return emit("collection.properties", properties(collection))
}

type metadataFile struct {
	path    string
	content []byte
}

func describeCatalog(m *manifest.Manifest, catalog string, withFile output.WithFile) ([]metadataFile, error) {
	summary, err := parquet.NewSummary(m.Table.Columns)
	if err != nil {
		return nil, err
	}
	schema, err := summary.Bytes()
	if err != nil {
		return nil, err
	}
	partitions := []byte("Norder,Npix\n")
	var rows, bytes int64
	var order int
	var skyFraction float64
	for _, cell := range m.Cells {
		files := filesIn(cell, catalog)
		if len(files) == 0 {
			continue
		}
		partitions = fmt.Appendf(partitions, "%d,%d\n", cell.Pixel.Order, cell.Pixel.Index)
		order, skyFraction = max(order, cell.Pixel.Order), skyFraction+1/float64(int64(12)<<(2*cell.Pixel.Order))
		for _, file := range files {
			rows, bytes = rows+file.Rows+file.MarginRows, bytes+file.Bytes
			path := strings.TrimPrefix(file.Path, catalog+"/dataset/")
			if len(files) > 1 {
				path = leaf(cell.Pixel) // the validator allows _metadata one path for a pixel
			}
			if err := withFile(*file, func(content io.ReaderAt) error { return summary.Add(content, file.Bytes, path) }); err != nil {
				return nil, fmt.Errorf("%s: %w", file.Path, err)
			}
		}
	}
	rowGroups, err := summary.Bytes()
	about := properties(append(catalogProperties(m, catalog),
		[2]string{"hats_nrows", fmt.Sprint(rows)}, [2]string{"hats_order", fmt.Sprint(order)},
		[2]string{"hats_estsize", fmt.Sprint(bytes / 1024)}, [2]string{"moc_sky_fraction", fmt.Sprintf("%.5f", skyFraction)}))
	return []metadataFile{
		{"hats.properties", about}, {"properties", about}, // the second is the name that older readers look for
		{"partition_info.csv", partitions}, {"dataset/_common_metadata", schema}, {"dataset/_metadata", rowGroups},
	}, err
}

func catalogProperties(m *manifest.Manifest, catalog string) [][2]string {
	columns, suffix := m.Table.Columns, ".parquet"
	if usesDirectories(m.Cells, catalog) {
		suffix = "/"
	}
	list := [][2]string{
		{"obs_collection", catalog}, {"hats_builder", "skyshard"}, {"hats_version", "v0.1"}, {"hats_npix_suffix", suffix},
		{"hats_col_ra", columns[m.Table.Position.RA].Name}, {"hats_col_dec", columns[m.Table.Position.Dec].Name},
		{"hats_col_healpix", indexColumn}, {"hats_col_healpix_order", fmt.Sprint(healpix.MaxOrder)},
	}
	if catalog == marginCatalog {
		arcseconds := strconv.FormatFloat(m.MarginDeg*3600, 'g', 14, 64)
		return append(list, [2]string{"dataproduct_type", "margin"},
			[2]string{"hats_primary_table_url", mainCatalog}, [2]string{"hats_margin_threshold", arcseconds})
	}
	if m.MaxRows > 0 {
		list = append(list, [2]string{"hats_max_rows", fmt.Sprint(m.MaxRows)})
	}
	return append(list, [2]string{"dataproduct_type", "object"})
}

// properties writes a Java properties file, escaping whatever a column's name may hold.
func properties(list [][2]string) (content []byte) {
	for _, property := range list {
		content = append(content, property[0]+"="...)
		for _, unit := range utf16.Encode([]rune(property[1])) {
			if unit <= ' ' || unit > '~' || unit == '\\' {
				content = fmt.Appendf(content, `\u%04x`, unit)
			} else {
				content = append(content, byte(unit))
			}
		}
		content = append(content, '\n')
	}
	return content
}
