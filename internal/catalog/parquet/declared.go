package parquet

import (
	"fmt"
	"slices"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/votable"
	"skyshard/internal/column"
)

// The keys of the footer under which other programs describe a table.
const (
	astropyKey = "table_meta_yaml"
	votableKey = "IVOA.VOTable-Parquet.content"
	arrowKey   = "ARROW:schema"
	pandasKey  = "pandas"
)

// maxDeclarationBytes is the most that is read of each of those values.
const maxDeclarationBytes = astropy.MaxBytes

// readDeclarations completes the columns from the footer. Where two programs
// describe one column, the earlier here is believed.
func (f *File) readDeclarations() {
	var header astropy.Header
	f.readDeclaration(votableKey, f.declareVOTable)
	f.readDeclaration(arrowKey, f.declareArrow)
	f.readDeclaration(pandasKey, f.declarePandas)
	f.readDeclaration(astropyKey, func(document string) (err error) {
		header, err = astropy.Parse(document)
		return err
	})
	f.Columns, f.sources = header.Apply(f.Columns)
	for _, index := range f.indexes {
		f.Columns = append(f.Columns, index.column)
	}
}

// readDeclaration only warns of a value that it cannot use, since the rows are still whole.
func (f *File) readDeclaration(key string, declare func(value string) error) {
	value := f.file.MetaData().KeyValueMetadata().FindValue(key)
	if value == nil {
		return
	}
	err := fmt.Errorf("it is over %d MiB", maxDeclarationBytes>>20)
	if len(*value) <= maxDeclarationBytes {
		err = declare(*value)
	}
	if err != nil {
		f.Warnings = append(f.Warnings, fmt.Sprintf("the footer's %q is not used, so what it says of the columns is lost: %.300s", key, err))
	}
}

// columnsByName indexes the stored columns.
func (f *File) columnsByName() map[string]*column.Column {
	byName := make(map[string]*column.Column, len(f.Columns))
	for i := range slices.Backward(f.Columns) {
		byName[f.Columns[i].Name] = &f.Columns[i]
	}
	return byName
}

// declareVOTable reads the header of a VOParquet file. Its fields are the
// file's columns in order, though their names may be spelled otherwise.
func (f *File) declareVOTable(document string) error {
	declared, err := votable.FirstColumns([]byte(document))
	if err != nil {
		return err
	}
	byName, names := f.columnsByName(), column.Names(declared)
	for i, field := range declared {
		c := byName[field.Name]
		if c == nil && len(declared) == len(f.Columns) && !slices.Contains(names, f.Columns[i].Name) {
			c = &f.Columns[i]
		}
		if c != nil {
			astropy.Declare(c, field)
		}
	}
	return nil
}
