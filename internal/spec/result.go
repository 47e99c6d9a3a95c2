package spec

import (
	"slices"

	"skyshard/internal/fault"
	"skyshard/internal/sky"
)

// Rows accounts for every row: Read = Placed + Filtered + Rejected.
type Rows struct {
	Read     int64 `json:"read"`
	Placed   int64 `json:"placed"`
	Filtered int64 `json:"filtered"`
	Rejected int64 `json:"rejected"`
	// Margin counts the extra copies in margins.
	Margin int64 `json:"margin"`
}

// Lines counts the lines of text input that are not rows.
type Lines struct {
	// Header covers names, units, titles and what --skip-rows passes over.
	Header  int64 `json:"header"`
	Comment int64 `json:"comment"`
	// Rule covers lines of dashes and a database's footer.
	Rule  int64 `json:"rule"`
	Blank int64 `json:"blank"`
}

// Result is the outcome of a job.
type Result struct {
	Output string `json:"output,omitempty"`
	// AlreadyDone means that the output was complete before this run.
	AlreadyDone bool `json:"already_done,omitempty"`
	Rows        Rows `json:"rows"`
	// Skipped is nil unless the input is text.
	Skipped *Lines `json:"skipped_lines,omitempty"`
	// Extremes are the lowest and highest ICRS RA and Dec.
	Extremes sky.Box `json:"extremes,omitzero"`
	// Bounds is the region, in Frame.
	Bounds sky.Box   `json:"bounds,omitzero"`
	Frame  sky.Frame `json:"frame,omitempty"`
	// Matches has the rows that met each condition of a Count.
	Matches []int64 `json:"matches,omitempty"`
	// Match is set by a job that finds close rows. Rows then counts those of its result.
	Match *Matched `json:"match,omitempty"`

	Cells       int   `json:"cells"`
	Files       int   `json:"files"`
	Bytes       int64 `json:"bytes"`
	LargestFile int64 `json:"largest_file"`
	RowsPerFile []Bin `json:"rows_per_file,omitempty"`
	// If some files have only margin rows, these two divide RowsPerFile between them.
	RowsPerCellFile   []Bin `json:"rows_per_cell_file,omitempty"`
	RowsPerMarginFile []Bin `json:"rows_per_margin_file,omitempty"`
	// Plan is the first MaxPlannedCells cells of a dry run.
	Plan []PlannedCell `json:"plan,omitempty"`

	Notes    []string `json:"notes,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	Stages   []Timing `json:"stages,omitempty"`

	cellFileRows, marginFileRows []int64
}

// Failure is why a run stopped.
type Failure struct {
	Stage   Stage      `json:"stage"`
	Kind    fault.Kind `json:"kind,omitempty"`
	Message string     `json:"message,omitempty"`
	// Cancelled means that someone stopped the run.
	Cancelled bool `json:"cancelled,omitempty"`
}

// MaxPlannedCells keeps a dry run's result within Temporal's payload limit.
const MaxPlannedCells = 5000

// PlannedCell is a cell as a dry run shows it.
type PlannedCell struct {
	Name       string  `json:"name"`
	Bounds     sky.Box `json:"bounds"`
	Rows       int64   `json:"rows"`
	MarginRows int64   `json:"margin_rows"`
	// Bytes is exact for text and an estimate for Parquet.
	Bytes int64 `json:"bytes"`
}

// Timing is how long a stage took in this run.
type Timing struct {
	Stage   Stage   `json:"stage"`
	Seconds float64 `json:"seconds"`
}

// Bin counts the values from From to To, both included.
type Bin struct {
	From  int64 `json:"from"`
	To    int64 `json:"to"`
	Count int   `json:"count"`
}

// Histogram sorts values into at most so many equal bins, from low to the
// larger of high and the largest value.
func Histogram(values []int64, low, high int64, bins int64) []Bin {
	if len(values) == 0 {
		return nil
	}
	high = max(high, slices.Max(values))
	width := (high-low)/bins + 1
	histogram := make([]Bin, (high-low)/width+1)
	for i := range histogram {
		from := low + int64(i)*width
		histogram[i] = Bin{From: from, To: min(from+width-1, high)}
	}
	for _, value := range values {
		histogram[(value-low)/width].Count++
	}
	return histogram
}

// AddFile counts one file of the output.
func (r *Result) AddFile(rows, bytes int64, isMargin bool) {
	r.Files++
	r.Bytes += bytes
	r.LargestFile = max(r.LargestFile, bytes)
	if isMargin {
		r.marginFileRows = append(r.marginFileRows, rows)
	} else {
		r.cellFileRows = append(r.cellFileRows, rows)
	}
}

// WithHistogram fills in the histograms from the files added, and returns r.
func (r *Result) WithHistogram() *Result {
	histogram := func(rows []int64) []Bin {
		if len(rows) == 0 {
			return nil
		}
		return Histogram(rows, slices.Min(rows), 0, 8)
	}
	r.RowsPerFile = histogram(slices.Concat(r.cellFileRows, r.marginFileRows))
	if len(r.marginFileRows) > 0 {
		r.RowsPerCellFile, r.RowsPerMarginFile = histogram(r.cellFileRows), histogram(r.marginFileRows)
	}
	return r
}
