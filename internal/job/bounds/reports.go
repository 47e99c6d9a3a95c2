package bounds

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
)

// maxFileWarnings is how many warnings about single files a run shows.
const maxFileWarnings = 10

// fileReport is what one range found out about one of its files.
type fileReport struct {
	// File counts from the range's first.
	File     int
	Warnings []string
	// Rows are those of the range, and DeclaredRows is 0 or what the whole file should have.
	Rows, DeclaredRows int64
}

// fileWarnings joins the reports of all the ranges, which must come in order.
type fileWarnings struct {
	// location is the file of the latest report, and the counts are its own so far.
	location           string
	rows, declaredRows int64
	// given holds its warnings, which several ranges may repeat.
	given []string

	shown  []string
	hidden int64
}

func (w *fileWarnings) add(location string, report fileReport) {
	if location != w.location {
		w.endFile()
	}
	w.location, w.rows, w.declaredRows = location, w.rows+report.Rows, report.DeclaredRows
	for _, warning := range report.Warnings {
		if !slices.Contains(w.given, warning) {
			w.given = append(w.given, warning)
			w.warn(warning)
		}
	}
}

func (w *fileWarnings) endFile() {
	if w.declaredRows > 0 && w.rows != w.declaredRows {
		w.warn(fmt.Sprintf("it has %s rows, but is declared to have %s", humanize.Comma(w.rows), humanize.Comma(w.declaredRows)))
	}
	w.rows, w.declaredRows, w.given = 0, 0, nil
}

func (w *fileWarnings) warn(warning string) {
	if len(w.shown) < maxFileWarnings {
		w.shown = append(w.shown, w.location+": "+warning)
	} else {
		w.hidden++
	}
}

// finish returns the warnings, after the last report.
func (w *fileWarnings) finish() []string {
	w.endFile()
	if w.hidden == 0 {
		return w.shown
	}
	return append(w.shown, fmt.Sprintf("%s more warnings about single files are not shown", humanize.Comma(w.hidden)))
}
