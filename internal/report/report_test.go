package report_test

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/manifest"
	"skyshard/internal/report"
	"skyshard/internal/sample"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/local"
	"skyshard/internal/testkit"
	"skyshard/internal/testkit/browser"
)

const hostile = `</script><img src=x onerror="document.title='hacked'">`

// hover points at the middle of the map, or beside it, and returns the details shown.
func hover(t *testing.T, b *browser.Browser, right float64) string {
	middle := func(expression string) float64 {
		value, err := strconv.ParseFloat(b.Text("(r => "+expression+")(document.querySelector('canvas').getBoundingClientRect())"), 64)
		require.NoError(t, err)
		return value
	}
	b.Do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, middle("r.x + r.width/2")+right, middle("r.y + r.height/2")-3))
	return b.Text("document.getElementById('details').innerText")
}

func TestReportInABrowser(t *testing.T) {
	b := browser.Start(t)
	open := func(path string, cells int) {
		b.Do(chromedp.Navigate("file://" + path))
		require.Equal(t, strconv.Itoa(cells), b.Text("document.querySelector('canvas').dataset.cells"))
		assert.Equal(t, "0", b.Text("performance.getEntriesByType('resource').length"), "it needs no network")
	}
	var last *manifest.Manifest
	for name, c := range map[string]struct {
		shape  sample.Shape
		format spec.Format
	}{"patch": {sample.Wide, ""}, "sky": {sample.Narrow, ""}, "hats": {sample.Narrow, spec.HATS}} {
		dir := testkit.TempDir(t)
		_, err := sample.Write(t.Context(), local.Store{}, dir, sample.Options{Shape: c.shape, Rows: 20_000})
		require.NoError(t, err)
		request := jobtest.Request(t, dir)
		request.Settings.MaxRows, request.Settings.Format, request.Settings.Margin = 400, c.format, sky.Margin{Degrees: 1.0 / 60}
		last = jobtest.Must(t, request)
		owning := 0
		for _, cell := range last.Cells {
			owning += int(min(1, cell.Files[0].Rows))
		}
		open(request.Output+"/report.html", owning)
		assert.Contains(t, b.Text("document.body.innerText"), fmt.Sprintf("%d header, 0 comment", last.Skipped.Header))
		assert.Contains(t, b.Text("document.body.innerText"), "20,000")
		assert.Regexp(t, `Cell [\d-]+: [\d.]+% full\n\d+ rows`, hover(t, b, 3))
		assert.Equal(t, c.format == spec.HATS, strings.Contains(b.Text("document.body.innerText"), "Rows per margin file"))
		assert.Equal(t, last.Bounds.LonMin > last.Bounds.LonMax, strings.Contains(b.Text("document.body.innerText"), "(through 0, "))
		assert.True(t, name != "patch" || last.Bounds.LonMin > last.Bounds.LonMax)
		b.Capture("report-" + name)
	}

	// 50,000 cells, and text that must stay text.
	last.Bounds, last.Cells, last.Warnings = sky.Box{LonMax: 360, LatMin: -90, LatMax: 90}, nil, []string{hostile}
	last.Inputs[0].Path, last.Table.Columns[last.Table.Position.RA].Name = hostile, hostile
	for i := range 50_000 {
		lon, lat := float64(i/200)*1.44, float64(i%200)*0.9-90
		last.Cells = append(last.Cells, manifest.Cell{
			Name: fmt.Sprintf("%d.%d", i/200, i%200), Bounds: sky.Box{LonMin: lon, LonMax: lon + 1.44, LatMin: lat, LatMax: lat + 0.9},
			Files: []manifest.File{{Rows: int64(1 + i%400), Bytes: 1000}},
		})
	}
	last.Cells[122*200+100].Name = hostile
	var page bytes.Buffer
	require.NoError(t, report.Write(&page, last, hostile, []spec.Timing{{Stage: spec.StagePlan, Seconds: 1.25}}))
	open(testkit.WriteFile(t, t.TempDir()+"/report.html", page.Bytes()), 50_000)
	t.Logf("50,000 cells: %d bytes, drawn %s ms after the start of loading", page.Len(), b.Text("Math.round(performance.getEntriesByType('navigation')[0].domInteractive)"))
	assert.Regexp(t, `Cell 12[34]\.10[01]:`, hover(t, b, 4), "east is to the left")
	assert.Regexp(t, `Cell 12[56]\.10[01]:`, hover(t, b, -4))
	// A cell of 1.44 by 0.9 degrees at the equator has 1.296 square degrees.
	var rows, density float64
	_, err := fmt.Sscanf(strings.SplitN(hover(t, b, 4), "\n", 2)[1], "%f rows, 0 margin rows\n%f rows per square degree", &rows, &density)
	require.NoError(t, err)
	assert.InEpsilon(t, rows/1.296, density, 0.01)
	assert.Equal(t, "Skyshard report 0", b.Text("document.title + ' ' + document.images.length"))
	assert.Equal(t, "3", b.Text(fmt.Sprintf("document.body.innerText.split(%q).length - 1", hostile)))
	assert.Contains(t, b.Text("document.body.innerText"), "1.25 s")
	b.Capture("report-many")
}

func TestTheMapShowsDensityOrFill(t *testing.T) {
	b := browser.Start(t)
	// Two cells are equally full, and the one in the west is a ninth of the other's size.
	m := jobtest.Must(t, jobtest.Request(t, testkit.Root("examples", "stars.csv")))
	m.Bounds, m.MaxRows, m.Cells = sky.Box{LonMin: 10, LonMax: 20, LatMin: -2, LatMax: 2}, 100, nil
	for _, lons := range [][2]float64{{10, 11}, {11, 20}} {
		m.Cells = append(m.Cells, manifest.Cell{Bounds: sky.Box{LonMin: lons[0], LonMax: lons[1], LatMin: -2, LatMax: 2}, Files: []manifest.File{{Rows: 50}}})
	}
	var page bytes.Buffer
	require.NoError(t, report.Write(&page, m, "", nil))
	b.Do(chromedp.Navigate("file://" + testkit.WriteFile(t, t.TempDir()+"/report.html", page.Bytes())))
	const colours = "[10.4, 15.3].map(lon => context.getImageData(...toScreen(project(lon - centre, 0.3)), 1, 1).data.slice(0, 3).join(' '))"
	assert.Equal(t, "253 231 37,68 1 84", b.Text(colours))
	assert.Regexp(t, `Rows per square degree: 1\.39\s+12\.5, on a log scale`, b.Text("document.getElementById('key').innerText"))
	b.Text("document.querySelector('[value=fill]').click()")
	assert.Equal(t, "33 145 140,33 145 140", b.Text(colours))
	assert.Contains(t, b.Text("document.getElementById('key').innerText"), "Fill of the cap")
}
