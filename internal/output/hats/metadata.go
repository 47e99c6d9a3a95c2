package hats

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/column"
	"skyshard/internal/hatsinfo"
	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
)

func (format) Metadata(m *manifest.Manifest, files output.Pending, emit func(path string, content []byte) error) error {
	var bytes int64
	for _, file := range m.Files() {
		bytes += file.Bytes
	}
	collection := append(provenance(cmp.Or(m.Flags.Name, "skyshard"), bytes), property{"hats_primary_table_url", mainCatalog})
	catalogs := []string{mainCatalog}
	if m.MarginDeg > 0 {
		collection = append(collection, property{"all_margins", marginCatalog}, property{"default_margin", marginCatalog})
		catalogs = append(catalogs, marginCatalog)
	}
	if m.Index != nil {
		id := m.Index.Columns[0].Name
		collection = append(collection, property{"all_indexes", id + " " + indexCatalog}, property{"default_index", id})
		catalogs = append(catalogs, indexCatalog)
	}
	for _, catalog := range catalogs {
		described, err := describe(m, catalog, files)
		if err != nil {
			return err
		}
		for _, file := range described {
			if err := emit(catalog+"/"+file.path, file.content); err != nil {
				return err
			}
		}
	}
	return emit("collection.properties", encodeProperties(collection))
}

type metadataFile struct {
	path    string
	content []byte
}

func describe(m *manifest.Manifest, catalog string, files output.Pending) ([]metadataFile, error) {
	switch catalog {
	case indexCatalog:
		return describeIndex(m, files)
	case marginCatalog:
		arcseconds := strconv.FormatFloat(m.MarginDeg*3600, 'g', 14, 64)
		return describePixels(m, catalog, files,
			property{"dataproduct_type", "margin"}, property{"hats_primary_table_url", mainCatalog}, property{"hats_margin_threshold", arcseconds})
	}
	counts, mostRows := mapOf(m, files), m.MaxRows
	for _, cell := range m.Cells {
		var rows int64
		for _, file := range cell.Files {
			rows += file.Rows
		}
		mostRows = max(mostRows, rows)
	}
	described, err := describePixels(m, catalog, files,
		property{"dataproduct_type", "object"}, property{"hats_max_rows", mostRows}, property{"hats_skymap_order", counts.order})
	// Readers take the density from the first, and the footprint from the second.
	image := counts.fits()
	return append(described, metadataFile{"skymap.fits", image}, metadataFile{"point_map.fits", image}), err
}

// describePixels describes the main catalogue or the margin.
func describePixels(m *manifest.Manifest, catalog string, pending output.Pending, own ...property) ([]metadataFile, error) {
	columns := m.Table.Columns
	summary, err := parquet.NewSummary(columns)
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
				path = hatsinfo.Leaf(*cell.Pixel) // the validator allows _metadata one path for a pixel
			}
			if err := pending.WithContent(file.Path, func(content io.ReaderAt) error { return summary.Add(content, file.Bytes, path) }); err != nil {
				return nil, fmt.Errorf("%s: %w", file.Path, err)
			}
		}
	}
	suffix := ".parquet"
	if usesDirectories(m.Cells, catalog) {
		suffix = "/"
	}
	about := append(provenance(nameOf(m, catalog), bytes), []property{
		{"hats_nrows", rows}, {"hats_order", order}, {"moc_sky_fraction", fmt.Sprintf("%.5f", skyFraction)}, {"hats_npix_suffix", suffix},
		{"hats_col_ra", columns[m.Table.Position.RA].Name}, {"hats_col_dec", columns[m.Table.Position.Dec].Name},
		{"hats_col_healpix", indexColumn}, {"hats_col_healpix_order", healpix.MaxOrder},
	}...)
	described, err := tableFiles(columns, summary, append(about, own...))
	return append(described, metadataFile{"partition_info.csv", partitions}), err
}

// tableFiles are those that every table of a collection has.
func tableFiles(columns []column.Column, summary *parquet.Summary, about []property) ([]metadataFile, error) {
	empty, err := parquet.NewSummary(columns)
	if err != nil {
		return nil, err
	}
	schema, err := empty.Bytes()
	if err != nil {
		return nil, err
	}
	rowGroups, err := summary.Bytes()
	return []metadataFile{
		{"hats.properties", encodeProperties(about)}, {"properties", encodeProperties(about)}, // the second is the name that older readers look for
		{"dataset/_common_metadata", schema}, {"dataset/_metadata", rowGroups},
	}, err
}

// nameOf is what readers call one of the collection's tables.
func nameOf(m *manifest.Manifest, catalog string) string {
	switch {
	case m.Flags.Name == "":
		return catalog
	case catalog == mainCatalog:
		return m.Flags.Name
	}
	return m.Flags.Name + "_" + catalog
}

type property struct {
	key   string
	value any
}

// provenance has no hats_creation_date, so that a rerun gives the same bytes. The release date is the standard's.
func provenance(name string, bytes int64) []property {
	return []property{
		{"obs_collection", name}, {"hats_builder", "skyshard"}, {"hats_version", "v1.0"}, {"hats_release_date", "2025-08-22"}, {"hats_estsize", bytes / 1024},
	}
}

// encodeProperties writes a Java properties file, escaping whatever a name may hold.
func encodeProperties(list []property) (content []byte) {
	for _, p := range list {
		content = append(content, p.key+"="...)
		for i, unit := range utf16.Encode([]rune(fmt.Sprint(p.value))) {
			if unit < ' ' || unit == ' ' && i == 0 || unit > '~' || unit == '\\' {
				content = fmt.Appendf(content, `\u%04x`, unit)
			} else {
				content = append(content, byte(unit))
			}
		}
		content = append(content, '\n')
	}
	return content
}
