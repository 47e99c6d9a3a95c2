package job

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/dataset"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
)

// Survey is what a job would find. Making one changes nothing.
type Survey struct {
	// Roots cover all that the job reads.
	Roots []string
	// Finished is the result, if the output is already complete.
	Finished *spec.Result

	record *workdir.Record
	notes  []string
	home   homeState
}

// Survey looks at a job's inputs and output, and finds every fault that would
// stop it from starting.
func (r *Runner) Survey(ctx context.Context, request spec.Spec) (*Survey, error) {
	if err := Validate(&request.Settings); err != nil {
		return nil, err
	}
	if len(request.Inputs) == 0 || request.Home() == "" {
		return nil, fault.Usagef("a job needs inputs, and an output or scratch directory")
	}
	home, err := r.inspect(ctx, request.Home())
	if err != nil {
		return nil, err
	}
	inputs, err := r.listInputs(ctx, &request, r.ownsOutput(ctx, &request, home))
	if err != nil {
		return nil, err
	}
	job, err := r.describe(ctx, request, &inputs)
	if err != nil {
		return nil, err
	}
	job.Table.Warnings = inputs.Warnings
	survey := &Survey{
		Roots: slices.Concat(inputs.Roots, job.Table.Input.Companions), record: job, home: home,
		notes: slices.Concat([]string{describeInput(&job.Table)}, inputs.Notes, job.Table.Input.Notes),
	}
	survey.Finished, err = r.admit(ctx, home, job)
	return survey, err
}

// ownsOutput reports whether the files in a request's output are those of a run with its arguments.
func (r *Runner) ownsOutput(ctx context.Context, request *spec.Spec, home homeState) bool {
	m := home.output.Manifest
	if request.Output != "" && request.Output != request.Home() {
		m, _ = manifest.Read(ctx, r.store, request.Output) // a dry run needs no output at all
	}
	return m != nil && slices.Equal(m.Arguments, request.Inputs)
}

// describe works out the table, and checks that the job can store it.
func (r *Runner) describe(ctx context.Context, request spec.Spec, inputs *dataset.Selection) (*workdir.Record, error) {
	kind, err := kindOf(&request.Settings)
	if err != nil {
		return nil, err
	}
	job := &workdir.Record{Spec: request}
	job.Table, err = bounds.Describe(ctx, r.store, inputs, &request, kind.needs(&request.Settings))
	if err != nil {
		return nil, err
	}
	job.Fingerprint = spec.Hash(request.Settings, job.Table.Sources())
	format, err := kind.formatOf(job)
	if err != nil || format == nil {
		return job, err
	}
	// An encoding also decides how stage 1 leaves the rows, and scans outlive the mending of an input.
	if job.Revision = format.Revision(); job.Revision > 0 {
		job.Table.ScanKey = spec.Hash(job.Table.ScanKey, job.Revision)
	}
	if err := format.CheckTable(&job.Table.Rewrite.Table); err != nil {
		return nil, err
	}
	if format.Verbatim() {
		job.Table.Input.Warnings = append(job.Table.Input.Warnings, job.Table.Rewrite.TextWarnings(&job.Table.Input)...)
	}
	_, err = maxRowBytes(job, kind, format)
	return job, err
}

func describeInput(table *workdir.Table) string {
	var size int64
	for _, file := range table.Files {
		size += file.Size
	}
	return fmt.Sprintf("Input: %s, %s; %s.", english.Plural(len(table.Files), "file", ""), humanize.IBytes(uint64(size)), &table.Input.Table)
}
