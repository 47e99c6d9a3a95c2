// Package report renders report.html: one file that needs no network.
package report

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

var (
	//go:embed report.html
	pageSource string
	//go:embed map.js
	mapScript string
	//go:embed report.css
	style string

	page = template.Must(template.New("report").Funcs(template.FuncMap{
		"comma": humanize.Comma, "commaf": humanize.Commaf, "size": size, "percent": percent,
		"script": func() template.JS { return template.JS(mapScript) },
		"style":  func() template.CSS { return template.CSS(style) },
	}).Parse(pageSource))
)

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }

func percent(part, whole int64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}

// Write renders the report of an output.
func Write(w io.Writer, m *manifest.Manifest, command string, timings []spec.Timing) error {
	var cells, margins []manifest.File
	var fills float64
	for file := range m.CellFiles() {
		if file.IsMargin() {
			margins = append(margins, file)
		} else {
			cells, fills = append(cells, file), fills+fillOf(m, file)
		}
	}
	result := m.Result("")
	const shownInputs = 8
	charts := chartsOf("cell file", cells, m.MaxBytes, m.MaxRows)
	if len(margins) > 0 {
		// Beside the cap, these would all be in the first bar.
		charts = append(charts, chartsOf("margin file", margins, 0, 0)...)
	}
	if m.Match != nil {
		charts = slices.Insert(charts, 0, separationsChart(m.Match))
	}
	var rendered strings.Builder
	err := page.Execute(&rendered, map[string]any{
		"M": m, "Result": result, "Command": command, "Timings": timings,
		"Table": m.Table.String(), "Margin": m.Margin(), "MeanFill": fmt.Sprintf("%.1f%%", 100*fills/float64(max(len(cells), 1))),
		"CellFiles": len(cells), "MarginFiles": len(margins),
		"Inputs": m.Inputs[:min(len(m.Inputs), shownInputs)], "MoreInputs": len(m.Inputs) - shownInputs,
		"Charts": charts,
		"Map":    newSkyMap(m),
	})
	if err == nil {
		_, err = io.WriteString(w, rendered.String())
	}
	return err
}

// IsOurs reports whether a file is a report that some version of Skyshard wrote.
func IsOurs(ctx context.Context, store storage.Store, location string) (bool, error) {
	head := make([]byte, 512)
	err := storage.ReadRange(ctx, store, location, 0, head)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return false, nil
	}
	return err == nil && strings.Contains(string(head), "<title>Skyshard report</title>"), err
}

// fillOf is how near a file is to whichever cap is nearer.
func fillOf(m *manifest.Manifest, file manifest.File) float64 {
	fill := float64(file.Bytes) / float64(m.MaxBytes)
	if m.MaxRows > 0 {
		return max(fill, float64(file.Rows+file.MarginRows)/float64(m.MaxRows))
	}
	return fill
}

// chart is a histogram, laid out in percent.
type chart struct {
	Title, Highest, Cap string
	CapAt               float64
	Bars                []bar
}

type bar struct {
	Height float64
	Label  string
}

func chartsOf(kind string, files []manifest.File, maxBytes, maxRows int64) []chart {
	var rows, bytes []int64
	for _, file := range files {
		rows, bytes = append(rows, file.Rows+file.MarginRows), append(bytes, file.Bytes)
	}
	return []chart{newChart("Bytes per "+kind, bytes, maxBytes, size), newChart("Rows per "+kind, rows, maxRows, humanize.Comma)}
}

func newChart(title string, values []int64, limit int64, spell func(int64) string) chart {
	bins := spec.Histogram(values, 0, limit, 32)
	c, tallest := chart{Title: title}, 1
	for _, bin := range bins {
		tallest = max(tallest, bin.Count)
	}
	for _, bin := range bins {
		c.Bars = append(c.Bars, bar{100 * float64(bin.Count) / float64(tallest), fmt.Sprintf("%s to %s: %d files", spell(bin.From), spell(bin.To), bin.Count)})
		c.Highest = spell(bin.To)
		if limit > 0 {
			c.Cap, c.CapAt = spell(limit), 100*float64(limit)/float64(bin.To)
		}
	}
	return c
}

func separationsChart(found *spec.Matched) chart {
	c, tallest := chart{Title: "Separations", Highest: fmt.Sprintf("%v arcsec", found.RadiusArcsec)}, max(1, slices.Max(found.Separations[:]))
	for bin, count := range found.Separations {
		c.Bars = append(c.Bars, bar{100 * float64(count) / float64(tallest), fmt.Sprintf("%.4g to %.4g arcsec: %s", found.BinEdge(bin), found.BinEdge(bin+1), humanize.Comma(count))})
	}
	return c
}

// skyMap is what map.js draws.
type skyMap struct {
	Region sky.Box   `json:"region"`
	Frame  sky.Frame `json:"frame"`
	// Cells has arrays, not objects, to keep 50,000 of them small: name, fill, rows
	// per square degree (0 if it has no area), rows, margin rows, bytes, files, the four bounds and, for a HEALPix
	// pixel, its outline.
	Cells [][]any `json:"cells"`
}

func densityOf(cell *manifest.Cell, rows int64) float64 {
	area := cell.Bounds.Area()
	if cell.Pixel != nil {
		area = cell.Pixel.Area()
	}
	if area < 1e-20 {
		return 0
	}
	return float64(rows) / area
}

func newSkyMap(m *manifest.Manifest) skyMap {
	round := func(value float64) float64 { return math.Round(value*1e7) / 1e7 }
	view := skyMap{Region: m.Bounds, Frame: m.Frame, Cells: [][]any{}}
	for _, cell := range m.Cells {
		var total manifest.File
		fill := 0.0
		for _, file := range cell.Files {
			total.Rows, total.MarginRows, total.Bytes = total.Rows+file.Rows, total.MarginRows+file.MarginRows, total.Bytes+file.Bytes
			fill = max(fill, fillOf(m, file))
		}
		if total.Rows == 0 {
			continue // an empty HEALPix pixel that has only a margin
		}
		box := cell.Bounds
		entry := []any{
			cell.Name, math.Round(fill*1e4) / 1e4, float32(densityOf(&cell, total.Rows)), total.Rows, total.MarginRows, total.Bytes, len(cell.Files),
			round(box.LonMin), round(box.LonMax), round(box.LatMin), round(box.LatMax),
		}
		if cell.Pixel != nil {
			var outline []float64
			for _, p := range cell.Pixel.Outline(max(1, 16>>cell.Pixel.Order)) {
				outline = append(outline, round(p.Lon), round(p.Lat))
			}
			entry = append(entry, outline)
		}
		view.Cells = append(view.Cells, entry)
	}
	return view
}
