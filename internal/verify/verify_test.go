package verify_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/checksum"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
	"skyshard/internal/verify"
)

type output struct {
	*testing.T
	dir string
	*manifest.Manifest
}

// Skipped picks the test's method over the manifest's field of that name.
func (o output) Skipped() bool { return o.T.Skipped() }

// forge edits a file's lines and makes the manifest agree, as a faulty writer would.
func (o output) forge(cell int, edit func(lines []string, file *manifest.File) []string) {
	file := &o.Cells[cell].Files[0]
	path := filepath.Join(o.dir, file.Path)
	o.Rows.Margin -= file.MarginRows
	content := strings.Join(edit(slices.Collect(strings.Lines(testkit.ReadFile(o, path))), file), "")
	o.Rows.Margin += file.MarginRows
	var sum checksum.Sum
	_, _ = sum.Write([]byte(content))
	file.Bytes, file.CRC32C = sum.Size, sum.Hex()
	testkit.WriteFile(o, path, content)
}

func TestEachKindOfDamageIsFoundAndNamed(t *testing.T) {
	stars := jobtest.Skies[1].Stars(testkit.Random(1), 400)
	for want, damage := range map[string]func(o output){
		"cells/0.0.csv: cannot be read": func(o output) { require.NoError(o, os.Remove(o.dir+"/cells/0.0.csv")) },
		"cells/0.0.csv: has 20 bytes":   func(o output) { require.NoError(o, os.Truncate(o.dir+"/cells/0.0.csv", 20)) },
		"cells/1.1.csv: has the checksum": func(o output) {
			testkit.WriteFile(o, o.dir+"/cells/1.1.csv", strings.Replace(testkit.ReadFile(o, o.dir+"/cells/1.1.csv"), "x", "y", 1))
		},
		"cells/extra.csv: is not in the manifest": func(o output) { testkit.WriteFile(o, o.dir+"/cells/extra.csv", "") },
		"rejected/rows.csv: has 0 bytes":          func(o output) { testkit.WriteFile(o, o.dir+"/rejected/rows.csv", "") },
		"over the cap of 100":                     func(o output) { o.MaxRows = 100 },
		"manifest.json: read 402 rows":            func(o output) { o.Rows.Read++ },
		"cells 0.0 and 0.1 overlap":               func(o output) { o.Cells[0].Bounds.LatMax += 1e-9 },
		"cells/0.0.csv: row 1, at (2, 7), lies outside": func(o output) {
			o.forge(0, func(lines []string, _ *manifest.File) []string { return slices.Replace(lines, 1, 2, "1,2,7,x\n") })
		},
		"manifest.json: the cells' rows are not the input's": func(o output) {
			o.forge(0, func(lines []string, _ *manifest.File) []string { return slices.Replace(lines, 1, 2, "9"+lines[1]) })
		},
		"cells/0.1.csv: the margin of cell 0.1": func(o output) {
			o.forge(1, func(lines []string, file *manifest.File) []string {
				file.MarginRows--
				return lines[:len(lines)-1]
			})
		},
		"is not in its cell's margin": func(o output) {
			o.forge(1, func(lines []string, file *manifest.File) []string {
				file.MarginRows++
				return append(lines, "1,90,0,far\n")
			})
		},
	} {
		t.Run(want, func(t *testing.T) {
			request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.csv", jobtest.CSV(stars, 0)+"bad,,,row\n"))
			request.Settings.Grid, request.Settings.Margin = [2]int{2, 2}, sky.Margin{Degrees: 0.2}
			o := output{t, request.Output, jobtest.Must(t, request)}
			damage(o)
			var content strings.Builder
			require.NoError(t, o.Encode(&content))
			testkit.WriteFile(t, o.dir+"/manifest.json", content.String())
			report, err := verify.Run(t.Context(), router.New(), o.dir)
			require.NoError(t, err)
			var said []string
			for _, problem := range report.Problems {
				said = append(said, problem.Path+": "+problem.Message)
			}
			assert.False(t, report.OK)
			assert.Contains(t, strings.Join(said, "\n"), want)
			if strings.HasPrefix(want, "cells/") {
				assert.Len(t, said, 1, "no other file is blamed")
			}
		})
	}
}

func TestAnUnfinishedOrForeignOutputIsRefused(t *testing.T) {
	request := jobtest.Request(t, testkit.Root("examples", "stars.csv"))
	jobtest.Must(t, request)
	original := testkit.ReadFile(t, request.Output+"/manifest.json")
	require.NoError(t, os.Remove(request.Output+"/_SUCCESS"))
	for want, content := range map[string]string{
		"is not finished":       original,
		"from a later Skyshard": strings.Replace(original, fmt.Sprint(`"format_version": `, manifest.FormatVersion), fmt.Sprint(`"format_version": `, manifest.FormatVersion+1), 1),
		"is outside the output": strings.Replace(original, "cells/0.csv", "../0.csv", 1),
		"is damaged":            original[:100],
	} {
		testkit.WriteFile(t, request.Output+"/manifest.json", content)
		_, err := verify.Run(t.Context(), router.New(), request.Output)
		assert.ErrorContains(t, err, want)
	}
}
