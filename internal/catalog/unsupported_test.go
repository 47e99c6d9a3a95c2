package catalog_test

import (
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func refusalOf(t *testing.T, path string) string {
	info, err := router.New().Stat(t.Context(), path)
	require.NoError(t, err)
	_, err = catalog.Describe(t.Context(), router.New(), []storage.Info{info}, catalog.Options{}, true)
	require.Error(t, err, path)
	return err.Error()
}

func TestUnsupportedFormatsAreRefusedByName(t *testing.T) {
	for content, name := range map[string]string{
		"\xd0\xcf\x11\xe0\xa1\xb1":                          "an Excel spreadsheet",
		"PK\x03\x04....mimetypeapplication/vnd.spreadsheet": "a spreadsheet",
		"<?xml version=\"1.0\"?>\n<Workbook>":               "an XML spreadsheet",
		"%PDF-1.4\n":                                        "a PDF",
		"CREATE TABLE a (ra double);\n":                     "SQL statements",
		"version https://git-lfs.github.com/spec/v1\n":      "a Git LFS pointer",
		"7z\xbc\xaf\x27\x1c":                                "a 7z archive",
		"\x04\x22\x4d\x18\x64":                              "LZ4 data",
		"#ASDF 1.0.0\n#ASDF_STANDARD 1.5.0\n%YAML 1.1\n":    "ASDF",
		"Obj\x01\x04\x16avro.schema":                        "Avro",
		"\\begin{table}\n\\begin{tabular}{cc}\nra & dec\n":  "a LaTeX table",
	} {
		assert.Contains(t, refusalOf(t, writeInputs(t, content)+"/000"), "this is "+name)
	}
}

func TestTheAdviceForUnsupportedFormatsLosesNothing(t *testing.T) {
	dir := testkit.TempDir(t)
	testkit.Oracle(t, "follow_advice", map[string]any{"dir": dir}, nil)
	paths, err := filepath.Glob(dir + "/*")
	require.NoError(t, err)
	require.Len(t, paths, 13)
	advice := map[string]string{}
	for _, path := range paths {
		refusal := refusalOf(t, path)
		_, code, isCode := strings.Cut(refusal, "convert it in Python: ")
		switch {
		case isCode:
			advice[path] = code
		case strings.HasSuffix(refusal, "unpack it, and give the files inside"):
			advice[path] = "import shutil; shutil.unpack_archive(FILE)"
		case strings.HasSuffix(refusal, "decompress it first"):
			advice[path] = `import gzip; open("table", "wb").write(gzip.open(FILE).read())`
		default:
			require.Fail(t, "unknown advice", refusal)
		}
	}
	testkit.Oracle(t, "follow_advice", map[string]any{"advice": advice}, nil)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			in, files := describeInputs(t, path+".out", true)
			rows, err := in.Open(t.Context(), router.New(), catalog.Range{File: files[0], End: math.MaxInt64}, nil)
			require.NoError(t, err)
			defer rows.Close()
			fields := in.NewRow()
			for i := range 6 {
				row, err := rows.Next()
				require.NoError(t, err)
				position, err := in.Locate(fields, row)
				require.NoError(t, err)
				assert.Equal(t, 150+float64(i)/7, position.Lon)
				assert.Equal(t, strconv.Itoa(1<<60+i), string(fields.Value(0).AppendText(nil)))
			}
		})
	}
}
