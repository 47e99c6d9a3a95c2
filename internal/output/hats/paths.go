package hats

import (
	"cmp"
	"fmt"
	"slices"

	"skyshard/internal/hatsinfo"
	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
)

// The directories of the collection's tables. The names are fixed so
// that an output does not depend on where it is.
const (
	mainCatalog   = "catalog"
	marginCatalog = "margin"
	indexCatalog  = "index"
)

func catalogOf(file manifest.File) string {
	if file.MarginRows > 0 {
		return marginCatalog
	}
	return mainCatalog
}

// inSkyOrder sorts a copy of some cells along the HEALPix curve.
func inSkyOrder(cells []manifest.Cell) []manifest.Cell {
	start := func(cell *manifest.Cell) int64 {
		return cell.Pixel.Index << (2 * (healpix.MaxOrder - cell.Pixel.Order))
	}
	return slices.SortedFunc(slices.Values(cells), func(a, b manifest.Cell) int { return cmp.Compare(start(&a), start(&b)) })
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
				file.Path = catalog + "/dataset/" + hatsinfo.Leaf(*cell.Pixel)
				if directories {
					file.Path += fmt.Sprintf("/part%05d", part)
				}
				file.Path += ".parquet"
			}
		}
	}
	return "rejected"
}
