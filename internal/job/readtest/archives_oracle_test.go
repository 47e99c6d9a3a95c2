package readtest_test

import (
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// comparison asks astropy to read an input, and to compare it with a Parquet output.
type comparison struct {
	Input  string `json:"input"`
	Format string `json:"format"`
	ReadMe string `json:"readme"`
	Output string `json:"output"`
	// Meaning also compares units, descriptions and masks.
	Meaning bool `json:"meaning"`
}

// knownDifferences are where a file has a null, and astropy makes a value of it.
var knownDifferences = map[string]string{
	"gemini.xml":    `^content_length: \[None\] should be \[\('int', 0\)\]$`,
	"subtypes.ecsv": `^v_string: .*'foo'\), None.* should be .*'foo'\), \('str', 'None'\)`,
}

func requireAstropyAgrees(t *testing.T, comparisons []comparison) {
	t.Helper()
	var differences [][]string
	testkit.Oracle(t, "archive_values", comparisons, &differences)
	require.Len(t, differences, len(comparisons))
	for i, found := range differences {
		if known, differs := knownDifferences[filepath.Base(comparisons[i].Input)]; differs {
			require.Len(t, found, 1, comparisons[i].Input)
			assert.Regexp(t, known, found[0])
		} else {
			assert.Empty(t, found, comparisons[i].Input)
		}
	}
}

// astropyFormat says how astropy is to read one of its own test files.
func astropyFormat(path string) (format, readMe string) {
	name := filepath.Base(path)
	for _, known := range []struct{ part, format string }{
		{".xml", "votable"}, {".rdb", "ascii.rdb"}, {".ecsv", "ascii.ecsv"}, {"sextractor", "ascii.sextractor"}, {"ipac", "ascii.ipac"}, {"cds", "ascii.cds"},
	} {
		if strings.Contains(name, known.part) {
			return known.format, ""
		}
	}
	if strings.HasSuffix(path, "null/table1.dat") {
		return "ascii.cds", filepath.Join(filepath.Dir(path), "ReadMe1")
	}
	return "ascii.cds", filepath.Join(filepath.Dir(path), "ReadMe")
}

func TestAstropysOwnFilesReadAsItReadsThemOrAreRefused(t *testing.T) {
	testkit.Python(t)
	refusals := map[string]string{
		"daophot.dat": "DAOphot", "daophot2.dat": "DAOphot", "ReadMe": "this is a CDS ReadMe", "ReadMe1": "this is a CDS ReadMe",
		"irsa-nph-error.xml": "Either wrong or missing coordinate/object name",
		// astropy clips the value to 255 here, and cuts the line at the bars of the header there.
		"regression.xml": `column "unsignedByte": "256" is not of type uint8`, "ipac.dat": "a value runs under the header's bar",
	}
	var comparisons []comparison
	for _, directory := range []string{"formats/ascii", "formats/votable"} {
		require.NoError(t, filepath.WalkDir(testkit.Shared(t, directory), func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			request := jobtest.Request(t, path)
			c := comparison{Input: path, Output: request.Output}
			c.Format, c.ReadMe = astropyFormat(path)
			request.Settings.Kind, request.Settings.Format = spec.Filter, spec.Parquet
			if strings.HasSuffix(c.ReadMe, "ReadMe1") {
				request.Settings.Readme = c.ReadMe
			}
			result, err := jobtest.Run(t.Context(), router.New(), request, 1)
			switch cause, isRefused := refusals[entry.Name()]; {
			case isRefused && err == nil:
				assert.Contains(t, jobtest.Files(t, request.Output)["_rejected/reasons.jsonl"], strings.ReplaceAll(cause, `"`, `\"`), path)
			case isRefused:
				assert.ErrorContains(t, err, cause, path)
			case assert.NoError(t, err, path):
				assert.Zero(t, result.Rows.Rejected, path)
				comparisons = append(comparisons, c)
			}
			return nil
		}))
	}
	require.Greater(t, len(comparisons), 25)
	requireAstropyAgrees(t, comparisons)
}

func TestRandomTablesComeBackEqualFromEachArchiveForm(t *testing.T) {
	var comparisons []comparison
	testkit.Oracle(t, "make_archives", map[string]any{"directory": testkit.TempDir(t), "seed": 13}, &comparisons)
	require.Len(t, comparisons, 9)
	// astropy must also be able to read the header that --columns writes in each style.
	chosen := map[string][]string{
		"ascii.ecsv": {"v_int16", "dec", "x_str", "x_float32", "ra"}, "ascii.rdb": {"x_str", "dec", "ra"}, "ascii.sextractor": {"X_INT64", "ALPHA_J2000", "DELTA_J2000"},
	}
	for _, c := range comparisons {
		if columns, isText := chosen[c.Format]; isText {
			request := jobtest.Request(t, c.Input)
			request.Settings.Columns = columns
			c.Input = filepath.Join(request.Output, jobtest.Must(t, request).Cells[0].Files[0].Path)
			comparisons = append(comparisons, c)
		}
	}
	for i, c := range comparisons {
		request := jobtest.Request(t, c.Input)
		request.Settings.Format, request.Settings.MaxRows, request.RangeBytes = spec.Parquet, 25, 1000
		require.Zero(t, jobtest.Must(t, request).Rows.Rejected, c.Input)
		comparisons[i].Output = request.Output
	}
	requireAstropyAgrees(t, comparisons)
}
