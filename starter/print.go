package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

func printJSON(value any) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// table prints lines whose tab-separated columns line up.
type table struct{ *tabwriter.Writer }

func newTable() table { return table{tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)} }

func (t table) line(format string, args ...any) {
	fmt.Fprintln(t, printable(fmt.Sprintf(format, args...)))
}

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }

func (t table) bounds(result *spec.Result) {
	if result.Frame == "" {
		return
	}
	lon, lat, box := "RA", "Dec", result.Bounds
	if result.Frame != sky.ICRS {
		lon, lat = string(result.Frame)+" lon", "lat"
	}
	t.line("Bounds\t%s %v to %v%s, %s %v to %v", lon, box.LonMin, box.LonMax, box.WrapNote(), lat, box.LatMin, box.LatMax)
}

func (t table) rows(rows spec.Rows, kept string) {
	t.account("Rows", rows, kept)
	t.margins(rows)
}

func (t table) account(title string, rows spec.Rows, kept string) {
	t.line("%s\t%s read = %s %s + %s filtered + %s rejected",
		title, humanize.Comma(rows.Read), humanize.Comma(rows.Placed), kept, humanize.Comma(rows.Filtered), humanize.Comma(rows.Rejected))
}

func (t table) margins(rows spec.Rows) {
	if rows.Margin > 0 {
		t.line("Margins\t%s copies, %.1f%% more rows", humanize.Comma(rows.Margin), 100*float64(rows.Margin)/float64(rows.Placed))
	}
}

// skipped accounts for the lines of text input that were not rows.
func (t table) skipped(lines *spec.Lines) {
	if lines == nil {
		return
	}
	t.line("Skipped\tlines: %s header, %s comment, %s rule, %s blank",
		humanize.Comma(lines.Header), humanize.Comma(lines.Comment), humanize.Comma(lines.Rule), humanize.Comma(lines.Blank))
}

func (t table) times(timings []spec.Timing) {
	var parts []string
	for _, timing := range timings {
		parts = append(parts, fmt.Sprintf("%s %.2f s", timing.Stage, timing.Seconds))
	}
	if len(parts) > 0 {
		t.line("Time\t%s", strings.Join(parts, ", "))
	}
}

// printOutput summarises a run that has, or would have, an output.
func printOutput(result *spec.Result, asJSON bool) error {
	if result == nil {
		return nil // detached
	}
	if asJSON {
		return printJSON(result)
	}
	t := newTable()
	if result.AlreadyDone {
		t.line("%s is already complete; there is nothing to do.", result.Output)
	}
	t.summary(result)
	return t.Flush()
}

func (t table) summary(result *spec.Result) {
	t.bounds(result)
	files := fmt.Sprintf("%s, %s in all, the largest %s", english.Plural(result.Files, "file", ""), size(result.Bytes), size(result.LargestFile))
	switch {
	case result.Frame == "":
		t.rows(result.Rows, "kept")
	case result.Match != nil:
		t.matched(result)
	default:
		t.rows(result.Rows, "placed")
	}
	if result.Frame != "" {
		files = english.Plural(result.Cells, "cell", "") + " in " + files
	}
	t.skipped(result.Skipped)
	t.line("Files\t%s", files)
	t.times(result.Stages)
	if result.Output != "" {
		t.line("Output\t%s", result.Output)
	}
	switch {
	case result.Match != nil:
		t.separations(result.Match)
	case result.RowsPerMarginFile != nil:
		t.rowsPerFile("Rows per cell file", result.RowsPerCellFile)
		t.rowsPerFile("Rows per margin file", result.RowsPerMarginFile)
	case result.Files > 1:
		t.rowsPerFile("Rows per file", result.RowsPerFile)
	}
}

func (t table) rowsPerFile(title string, bins []spec.Bin) {
	var bars []histogramBar
	for _, bin := range bins {
		bars = append(bars, histogramBar{humanize.Comma(bin.From) + " to " + humanize.Comma(bin.To), int64(bin.Count)})
	}
	t.histogram(title, bars)
}

type histogramBar struct {
	label string
	count int64
}

func (t table) histogram(title string, bars []histogramBar) {
	const width = 40
	tallest := int64(1)
	for _, bar := range bars {
		tallest = max(tallest, bar.count)
	}
	t.line("\n%s", title)
	for _, bar := range bars {
		t.line("  %s\t%d\t%s", bar.label, bar.count, strings.Repeat("#", int((width*bar.count+tallest-1)/tallest)))
	}
}

// matched accounts for the rows of each input, and says what was found.
func (t table) matched(result *spec.Result) {
	m, which := result.Match, "rows"
	if m.Right == nil {
		t.account("Input", m.Left, "used")
	} else {
		which = "left rows"
		t.account("Left", m.Left, "used")
		t.account("Right", *m.Right, "used")
	}
	t.line("Matched\t%s of the %s (%.1f%%) within %v arcsec; chance alone would give about %s",
		humanize.Comma(m.Rows), which, 100*float64(m.Rows)/float64(max(1, m.Left.Placed)), m.RadiusArcsec, humanize.Commaf(m.Chance))
	if m.Groups > 0 {
		t.line("Groups\t%s, the largest of %s", humanize.Comma(m.Groups), humanize.Comma(m.LargestGroup))
	} else {
		t.line("Pairs\t%s", humanize.Comma(m.Pairs))
	}
	t.line("Rows\t%s in the result", humanize.Comma(result.Rows.Placed))
	t.margins(result.Rows)
}

// separations prints the histogram, two bins to a line.
func (t table) separations(m *spec.Matched) {
	if m.Rows == 0 || m.RadiusArcsec == 0 {
		return
	}
	var bars []histogramBar
	for bin := 0; bin < spec.SeparationBins; bin += 2 {
		bars = append(bars, histogramBar{fmt.Sprintf("%.4g to %.4g", m.BinEdge(bin), m.BinEdge(bin+2)), m.Separations[bin] + m.Separations[bin+1]})
	}
	t.histogram("Separations, in arcsec", bars)
}
