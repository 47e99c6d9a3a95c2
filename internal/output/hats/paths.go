package hats

import (
	"fmt"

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

func (format) Arrange(m *manifest.Manifest) (rejectsDir string) {
	m.Scheme = "healpix"
	for _, catalog := range []string{mainCatalog, marginCatalog} {
		directories := usesDirectories(m.Cells, catalog)
		for _, cell := range m.Cells {
			for part, file := range filesIn(cell, catalog) {
				file.Path = catalog + "/dataset/" + leaf(cell.Pixel)
				if directories {
					file.Path += fmt.Sprintf("/part%05d", part)
				}
				file.Path += ".parquet"
			}
		}
	}
	return "rejected"
}
