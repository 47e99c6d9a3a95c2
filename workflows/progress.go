package workflows

import (
	"strconv"
	"strings"
	"time"

	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// The queries that the workflows answer.
const (
	// ProgressQuery asks a job for its Progress.
	ProgressQuery = "progress"
	// BatchBytesQuery asks a RunBatch for the bytes of its finished tasks.
	BatchBytesQuery = "bytes"
)

// Progress is how far a job has got.
type Progress struct {
	Stages   []StageProgress `json:"stages"`
	Notes    []string        `json:"notes,omitempty"`
	Warnings []string        `json:"warnings,omitempty"`
}

// StageProgress is how far a stage has got. It is in fan-out Step of Steps,
// counting from 1, which has done Done of its Total bytes.
type StageProgress struct {
	Stage    spec.Stage    `json:"stage"`
	Title    string        `json:"title"`
	Started  time.Time     `json:"started,omitzero"`
	Ended    time.Time     `json:"ended,omitzero"`
	StepName spec.StepName `json:"step_name,omitempty"`
	Step     int           `json:"step"`
	Steps    int           `json:"steps"`
	Done     int64         `json:"done"`
	Total    int64         `json:"total"`
}

func (e *execution) begin(index int) {
	if e.current != nil {
		e.end()
	}
	e.current = &e.progress.Stages[index]
	e.current.Started = workflow.Now(e.ctx)
	e.showDetails()
}

func (e *execution) beginStep(name spec.StepName, page *spec.Page) {
	stage := e.current
	stage.Step++
	stage.StepName, stage.Steps, stage.Done, stage.Total = name, max(stage.Steps, stage.Step), page.Done, page.Total
	e.showDetails()
}

func (e *execution) end() {
	e.current.Ended = workflow.Now(e.ctx)
	e.showDetails()
}

func (e *execution) timings() (timings []spec.Timing) {
	for _, stage := range e.progress.Stages {
		if stage.Ended.IsZero() {
			stage.Ended = workflow.Now(e.ctx)
		}
		timings = append(timings, spec.Timing{Stage: stage.Stage, Seconds: stage.Ended.Sub(stage.Started).Round(time.Millisecond).Seconds()})
	}
	return timings
}

// showDetails puts the state of each stage on the workflow's page in the UI.
func (e *execution) showDetails() {
	var lines []string
	for _, stage := range e.progress.Stages {
		state := "waiting"
		switch {
		case !stage.Ended.IsZero():
			state = "done in " + stage.Ended.Sub(stage.Started).Round(10*time.Millisecond).String()
		case stage.Step > 0:
			state = "running: " + string(stage.StepName) + ", step " + strconv.Itoa(stage.Step) + " of " + strconv.Itoa(stage.Steps)
		case !stage.Started.IsZero():
			state = "starting"
		}
		lines = append(lines, "- **"+stage.Title+"**: "+state)
	}
	workflow.SetCurrentDetails(e.ctx, strings.Join(lines, "\n"))
}

// plainText keeps a file's name from being read as Markdown or HTML in a summary.
func plainText(name string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' || strings.ContainsRune("<>[]`*\\", c) {
			return '?'
		}
		return c
	}, name)
}
