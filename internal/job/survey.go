package job

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/idindex"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/match"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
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
	if len(request.Inputs) == 0 || (request.Settings.Kind == spec.Match) != (len(request.RightInputs) > 0) || request.Home() == "" {
		return nil, fault.Usagef("a job needs inputs, and an output or scratch directory")
	}
	if storage.IsWeb(request.Home()) || storage.IsWeb(request.Output) {
		return nil, fault.Usagef("a web server can only be read; give a path, or an hdfs://, s3:// or swift:// URL, to write in")
	}
	home, err := r.inspect(ctx, request.Home())
	if err != nil {
		return nil, err
	}
	survey := &Survey{home: home, record: &workdir.Record{Spec: request}}
	if err := r.describe(ctx, survey); err != nil {
		return nil, err
	}
	job := survey.record
	survey.Finished, err = r.admit(ctx, home, job)
	return survey, err
}

// ownsOutput reports whether the files in a request's output are those of a run with its arguments.
func (r *Runner) ownsOutput(ctx context.Context, request *spec.Spec, home homeState) bool {
	m := home.output.Manifest
	if request.Output != "" && request.Output != request.Home() {
		m, _ = manifest.Read(ctx, r.store, request.Output) // a dry run needs no output at all
	}
	return m != nil && slices.Equal(m.Arguments, request.Inputs) && slices.Equal(m.RightArguments, request.RightInputs)
}

// describe works out the tables of a survey's job, and checks that the job can store them.
func (r *Runner) describe(ctx context.Context, survey *Survey) error {
	job := survey.record
	request := &job.Spec
	kind, err := kindOf(&request.Settings)
	if err != nil {
		return err
	}
	if err := r.checkReadMes(ctx, request); err != nil {
		return err
	}
	needs := kind.needs(&request.Settings)
	if err := r.describeTables(ctx, survey, needs); err != nil {
		return err
	}
	job.Fingerprint = spec.Hash(request.Settings, job.Table.Sources())
	if job.Right != nil {
		job.Fingerprint = spec.Hash(job.Fingerprint, job.Right.Sources())
	}
	format, err := kind.formatOf(job)
	if err != nil || format == nil {
		return err
	}
	if request.Settings.Kind.FindsCloseRows() && format.Verbatim() && !needs.CSV {
		// Rows of two dialects can be joined only in one.
		needs.CSV = true
		if err := r.describeTables(ctx, survey, needs); err != nil {
			return err
		}
	}
	job.Revision = format.Revision()
	for _, side := range request.Sides() {
		table := job.TableOf(side)
		// An encoding also decides how stage 1 leaves the rows, and scans outlive the mending of an input.
		if job.Revision > 0 {
			table.ScanKey = spec.Hash(table.ScanKey, job.Revision)
		}
		if err := format.CheckTable(&table.Rewrite.Table); err != nil {
			return side.Reword(err)
		}
		// Where rows are joined, it is the result's files that are read alone.
		if format.Verbatim() && !request.Settings.Kind.FindsCloseRows() {
			table.Input.Warnings = append(table.Input.Warnings, table.Rewrite.TextWarnings(&table.Input)...)
		}
	}
	if err := checkIndex(job, format); err != nil {
		return err
	}
	_, err = maxRowBytes(job, kind, format)
	return err
}

// checkIndex refuses an --index that could not be built, before any work is done.
func checkIndex(job *workdir.Record, format output.Format) error {
	settings, columns := &job.Spec.Settings, job.Table.Rewrite.Table.Columns
	if settings.Index == "" {
		return nil
	}
	if settings.Kind.FindsCloseRows() {
		var right []column.Column
		if job.Right != nil {
			right = job.Right.Rewrite.Table.Columns
			right = right[:len(right)-job.Right.Lent]
		}
		columns, _ = match.ResultColumns(settings, columns, right)
	}
	at, err := idindex.Find(columns, settings.Index)
	if err == nil {
		_, err = format.IndexColumns(columns[at].Name)
	}
	return err
}

// describeTables fills in a survey's tables, roots and notes.
func (r *Runner) describeTables(ctx context.Context, survey *Survey, needs bounds.Needs) error {
	job := survey.record
	ownsOutput, sides := r.ownsOutput(ctx, &job.Spec, survey.home), job.Spec.Sides()
	survey.Roots, survey.notes = nil, nil
	for _, side := range sides {
		request := job.Spec.OfSide(side)
		inputs, err := r.listInputs(ctx, &request, ownsOutput)
		if err != nil {
			return err
		}
		needs.LendsPosition = side == spec.Right
		table, err := bounds.Describe(ctx, r.store, &inputs, &request, needs)
		if err != nil {
			return side.Reword(err)
		}
		title := "Input"
		switch table.Warnings = inputs.Warnings; {
		case side == spec.Right:
			// One file may be on both sides, each of which discards its own staged rows.
			title, job.Right, table.ScanKey = "Right", &table, spec.Hash(table.ScanKey, side)
		case len(sides) > 1:
			title, job.Table = "Left", table
		default:
			job.Table = table
		}
		survey.Roots = slices.Concat(survey.Roots, inputs.Roots, table.Input.Companions)
		survey.notes = append(survey.notes, fmt.Sprintf("%s: %s, %s; %s.", title, english.Plural(len(table.Files), "file", ""), humanize.IBytes(uint64(table.Bytes())), &table.Input.Table))
		if checked := len(slices.DeleteFunc(slices.Clone(table.Files), func(file storage.Info) bool { return file.Checksum == "" })); checked > 0 {
			inputs.Notes = append(inputs.Notes, fmt.Sprintf("The checksums of %s are checked as they are read.", english.Plural(checked, "file", "")))
		}
		for _, note := range slices.Concat(inputs.Notes, table.Input.Notes) {
			survey.notes = append(survey.notes, side.Flags(note))
		}
	}
	return nil
}
