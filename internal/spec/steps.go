package spec

// Ref names a prepared job to the activities. All else is in its checkpoints.
type Ref struct {
	Home        string `json:"home"`
	Fingerprint string `json:"fingerprint"`
	// Attempt changes each time that the job is started or resumed.
	Attempt string `json:"attempt"`
	// Side is set for a step on one input table of a job that finds close rows, and not on its result.
	Side Side `json:"side,omitempty"`
}

// Prepared is a job that is ready for stage 1, or has nothing left to do.
type Prepared struct {
	Ref      Ref     `json:"ref"`
	Finished *Result `json:"finished,omitempty"`
	// OutputStamp changes when any run publishes in the job's directory.
	OutputStamp string `json:"output_stamp,omitempty"`
	// Sides are those of a job that finds close rows, in the order that they are to be read.
	Sides []Side `json:"sides,omitempty"`
	// Notes say what was found in the input, and whether this resumes a run.
	Notes []string `json:"notes,omitempty"`
}

// StepName names a part of a stage that fans out.
type StepName string

// The steps.
const (
	ScanRanges  StepName = "scan"
	SampleRows  StepName = "sample"
	SortSample  StepName = "sort sample"
	SplitCells  StepName = "split"
	CountCells  StepName = "count"
	AssignRows  StepName = "assign"
	RegroupRows StepName = "regroup"
	WriteCells  StepName = "write"
	SortIDs     StepName = "sort ids"
	WriteIndex  StepName = "write index"
	LinkCells   StepName = "link"
	JoinCells   StepName = "join"
)

// Step is one fan-out of one job.
type Step struct {
	Ref  Ref      `json:"ref"`
	Name StepName `json:"name"`
	// Round is which of the plan's layouts is being made or counted, or which level of a shuffle this is.
	Round int `json:"round,omitempty"`
}

// Task is one activity's work: some of a step's ranges, batches or groups.
type Task struct {
	// First and End number those items: First <= item < End.
	First int    `json:"first"`
	End   int    `json:"end"`
	Label string `json:"label"`
	Bytes int64  `json:"bytes"`
}

// Page is the next tasks of a step that are still to do.
type Page struct {
	Tasks []Task `json:"tasks"`
	// Next is the item that the next page starts at, or 0 after the last page.
	Next int `json:"next,omitempty"`
	// Total is the bytes of the whole step, and Done those that have checkpoints.
	Total int64 `json:"total"`
	Done  int64 `json:"done"`
}
