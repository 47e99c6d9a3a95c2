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
	t.line("Bounds\t%s %v to %v, %s %v to %v", lon, box.LonMin, box.LonMax, lat, box.LatMin, box.LatMax)
}

func (t table) rows(rows spec.Rows, kept string) {
	t.line("Rows\t%s read = %s %s + %s filtered + %s rejected",
		humanize.Comma(rows.Read), humanize.Comma(rows.Placed), kept, humanize.Comma(rows.Filtered), humanize.Comma(rows.Rejected))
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
	if result.Frame == "" {
		t.rows(result.Rows, "kept")
	} else {
		t.rows(result.Rows, "placed")
		files = english.Plural(result.Cells, "cell", "") + " in " + files
	}
	t.skipped(result.Skipped)
	t.line("Files\t%s", files)
	t.times(result.Stages)
	if result.Output != "" {
		t.line("Output\t%s", result.Output)
	}
	if result.Files < 2 {
		return
	}
	t.line("\nRows per file")
	tallest := 0
	for _, bin := range result.RowsPerFile {
		tallest = max(tallest, bin.Count)
	}
	const barWidth = 40
	for _, bin := range result.RowsPerFile {
		t.line("  %s to %s\t%d\t%s", humanize.Comma(bin.From), humanize.Comma(bin.To), bin.Count, strings.Repeat("#", (barWidth*bin.Count+tallest-1)/tallest))
	}
}
