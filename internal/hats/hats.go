// Package hats lays an output out as a HATS collection: where each pixel's
// files go, and the properties and summaries that the hats package reads.
package hats

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/cellfile"
	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
)

// The directories of the collection's two catalogues. The names are fixed so
// that an output does not depend on where it is.
const (
	mainCatalog   = "catalog"
	marginCatalog = "margin"
)

func catalogOf(file manifest.File) string {
	if file.MarginRows > 0 {
		return marginCatalog
	}
	return mainCatalog
}

// leaf is a pixel's path below a catalogue's dataset directory, without a suffix.
func leaf(pixel *healpix.Pixel) string {
	return fmt.Sprintf("Norder=%d/Dir=%d/Npix=%d", pixel.Order, pixel.Index/10000*10000, pixel.Index)
}

// usesDirectories reports whether any pixel has several files. HATS then wants
// every pixel of that catalogue to be a directory.
func usesDirectories(cells []manifest.Cell, catalog string) bool {
	for _, cell := range cells {
		if len(filesIn(cell, catalog)) > 1 {
			return true
		}
	}
	return false
}

func filesIn(cell manifest.Cell, catalog string) (files []*manifest.File) {
	for i := range cell.Files {
		if catalogOf(cell.Files[i]) == catalog {
			files = append(files, &cell.Files[i])
		}
	}
	return files
}

// NameFiles sets the path of every file of the cells.
func NameFiles(cells []manifest.Cell) {
	for _, catalog := range []string{mainCatalog, marginCatalog} {
		directories := usesDirectories(cells, catalog)
		for _, cell := range cells {
			for part, file := range filesIn(cell, catalog) {
				if file.Path = catalog + "/dataset/" + leaf(cell.Pixel); directories {
					file.Path += fmt.Sprintf("/part%05d", part)
				}
				file.Path += ".parquet"
			}
		}
	}
}

// WithFile lends the content of one of the manifest's files to use.
type WithFile func(file manifest.File, use func(content io.ReaderAt) error) error

// Metadata passes each file that describes the collection to emit.
func Metadata(m *manifest.Manifest, withFile WithFile, emit func(path string, content []byte) error) error {
	collection := [][2]string{{"obs_collection", "skyshard"}, {"hats_primary_table_url", mainCatalog}}
	catalogs := []string{mainCatalog}
	if m.MarginDeg > 0 {
		collection = append(collection, [2]string{"all_margins", marginCatalog}, [2]string{"default_margin", marginCatalog})
		catalogs = append(catalogs, marginCatalog)
	}
	for _, catalog := range catalogs {
		files, err := describeCatalog(m, catalog, withFile)
		for i := 0; err == nil && i < len(files); i++ {
			err = emit(catalog+"/"+files[i].path, files[i].content)
		}
		if err != nil {
			return err
		}
	}
	return emit("collection.properties", properties(collection))
}

type metadataFile struct {
	path    string
	content []byte
}

func describeCatalog(m *manifest.Manifest, catalog string, withFile WithFile) ([]metadataFile, error) {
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
		{"hats_col_healpix", cellfile.HealpixColumn}, {"hats_col_healpix_order", fmt.Sprint(healpix.MaxOrder)},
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
