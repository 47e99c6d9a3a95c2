package catalog_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

func withSettings(change func(*spec.Settings)) flag {
	return func(request *spec.Spec) { change(&request.Settings) }
}

func TestAdviceAboutFlagsAndFilesWorks(t *testing.T) {
	const two, fixedWidth = "150,2\n151,3\n", "150.12.\n151.13.\n152.14.\n"
	star := parquetOf(t, positionColumns, "150|2")
	latin := strings.Replace(votableWithTables("caf\xe9"), `<?xml version="1.0"?>`, `<?xml version="1.0" ?>`, 1)
	for name, c := range map[string]struct {
		files map[string]string
		// input is below the files' directory. Following the advice adds a flag or files, or gives another input.
		input, advice string
		flag          flag
		addFiles      map[string]string
		newInput      string
		rows          int64
	}{
		"numbers": {files: map[string]string{"a": two}, advice: "as in --ra", flag: withSettings(func(s *spec.Settings) { s.RA, s.Dec = "1", "2" }), rows: 2},
		"schema": {files: map[string]string{"a": two}, advice: "give --schema", rows: 2,
			flag: withSettings(func(s *spec.Settings) { s.Schema = []column.Column{{Name: "ra"}, {Name: "dec"}} })},
		"quote": {files: map[string]string{"a": "ra,dec,size\n150,2,x\n151,3,\"5\n"}, advice: "--quote none", flag: withSettings(func(s *spec.Settings) { s.Quote = "none" }), rows: 2},
		"delimiter": {files: map[string]string{"a": "x^y\n150^2\n"}, advice: "--delimiter", rows: 1,
			flag: withSettings(func(s *spec.Settings) { s.Delimiter, s.RA, s.Dec = "^", "x", "y" })},
		"decimal":        {files: map[string]string{"a": "ra;dec\n150;2\n", "b": "# later\nra;dec\n150,5;2,5\n"}, advice: "--decimal comma", flag: withSettings(func(s *spec.Settings) { s.Decimal = "comma" }), rows: 2},
		"ReadMe":         {files: map[string]string{"stars.dat": fixedWidth}, input: "/stars.dat", advice: "put that beside it", addFiles: map[string]string{"ReadMe": starsReadMe}, rows: 3},
		"only a ReadMe":  {files: map[string]string{"ReadMe": starsReadMe, "stars.dat": fixedWidth}, input: "/ReadMe", advice: "give the data file", newInput: "/stars.dat", rows: 3},
		"tables":         {files: map[string]string{"a": vizierWithTables("one", "two")}, advice: "--table 1", flag: withTable("1"), rows: 1},
		"packed Parquet": {files: map[string]string{"a": testkit.Pack(t, "gzip", star)}, advice: "decompress it first", addFiles: map[string]string{"a": star}, rows: 1},
		"a key twice":    {files: map[string]string{"n=1/n=2/a": star}, advice: "give the inner directory", newInput: "/n=1/n=2", rows: 1},
		"two documents": {files: map[string]string{"a": strings.Repeat(votableWithTables("one"), 2)}, advice: "a file of its own", rows: 2,
			addFiles: map[string]string{"a": votableWithTables("one"), "b": votableWithTables("one")}},
		"encoding": {files: map[string]string{"a": latin}, advice: `encoding="ISO-8859-1"?>`, rows: 1,
			addFiles: map[string]string{"a": strings.Replace(latin, " ?>", ` encoding="ISO-8859-1"?>`, 1)}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := writeTree(t, c.files)
			_, err := tryJob(t, dir+c.input)
			require.ErrorContains(t, err, c.advice)
			for path, content := range c.addFiles {
				testkit.WriteFile(t, dir+"/"+path, content)
			}
			if c.newInput != "" {
				c.input = c.newInput
			}
			var flags []flag
			if c.flag != nil {
				flags = append(flags, c.flag)
			}
			assert.Equal(t, spec.Rows{Read: c.rows, Placed: c.rows}, runJob(t, dir+c.input, flags...).Rows)
		})
	}
}
