package report_test

import (
	"bytes"
	"fmt"
	"strconv"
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
	assert.Equal(t, "Skyshard report 0", b.Text("document.title + ' ' + document.images.length"))
	assert.Equal(t, "3", b.Text(fmt.Sprintf("document.body.innerText.split(%q).length - 1", hostile)))
	assert.Contains(t, b.Text("document.body.innerText"), "1.25 s")
	b.Capture("report-many")
}
