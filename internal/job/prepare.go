package job

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"skyshard/internal/catalog"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/where"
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
	if err := request.Settings.Validate(); err != nil {
		return nil, err
	}
	if len(request.Inputs) == 0 || request.Home() == "" {
		return nil, fault.Usagef("a job needs inputs, and an output or scratch directory")
	}
	if request.Restarts > 0 {
		// These were for what the output held when the job first started.
		request.Overwrite, request.From = false, ""
	}
	home, err := r.inspect(ctx, request.Home())
	if err != nil {
		return nil, err
	}
	inputs, err := r.listInputs(ctx, &request, home.wasMadeFrom(request.Inputs))
	if err != nil {
		return nil, err
	}
	job := &workdir.Record{Spec: request, Table: workdir.Table{Files: inputs.Files}, Fingerprint: spec.Hash(request.Settings, manifest.InputsOf(inputs.Files))}
	rec := record{job, &job.Table}
	if err := rec.describe(ctx, r.store); err != nil {
		return nil, err
	}
	survey := &Survey{Roots: inputs.Roots, record: job, notes: append(rec.notes(), inputs.Notes...), home: home}
	survey.Finished, err = r.admit(ctx, home, job)
	return survey, err
}

// wasMadeFrom reports whether the files in the directory are those of a run with these arguments.
func (h homeState) wasMadeFrom(arguments []string) bool {
	return h.output.Manifest != nil && slices.Equal(h.output.Manifest.Arguments, arguments)
}

// describe works out the table, and checks the settings against it.
func (rec *record) describe(ctx context.Context, store storage.Store) error {
	settings := rec.settings()
	input, err := catalog.Describe(ctx, store, rec.Files, settings.Options, settings.Kind.NeedsPositions())
	if err != nil {
		return err
	}
	rec.Input, rec.ScanKey = *input, spec.Hash(settings, input, input.Header)
	if _, err := rec.conditions(); err != nil {
		return err
	}
	if rec.Rewrite, err = catalog.NewRewrite(input, settings.Columns, settings.Format == spec.CSV); err != nil {
		return err
	}
	if rec.movesRows() && rec.writesParquet() {
		names := column.Names(rec.Rewrite.Table.Columns)
		for i, name := range names {
			if slices.Contains(names[:i], name) {
				return fault.Permanentf("two columns are called %q, which Parquet does not allow; keep one with --columns, by position", name)
			}
		}
	}
	if rec.rowLimit() < 1 {
		return fault.Permanentf("the header of %s takes %d bytes, which leaves no room under the cap of %d; raise --max-size",
			input.First, len(rec.Rewrite.Table.Header), settings.MaxSize)
	}
	return nil
}

func (rec *record) conditions() (conditions []*where.Condition, err error) {
	conditions = make([]*where.Condition, len(rec.settings().Where))
	for i, expression := range rec.settings().Where {
		if conditions[i], err = where.Compile(expression, rec.Input.Columns); err != nil {
			return nil, err
		}
	}
	return conditions, nil
}

// Prepare starts a job, or takes up an unfinished one.
func (r *Runner) Prepare(ctx context.Context, request spec.Spec) (*spec.Prepared, error) {
	survey, err := r.Survey(ctx, request)
	if err != nil {
		return nil, err
	}
	if survey.Finished != nil {
		r.Tidy(ctx, survey)
		return &spec.Prepared{Finished: survey.Finished}, nil
	}
	lease, err := workdir.Acquire(ctx, r.store, &survey.record.Spec, r.Now)
	if err != nil {
		return nil, err
	}
	prepared, err := r.begin(ctx, lease, survey)
	if err != nil || prepared.Finished != nil {
		_ = lease.Withdraw(ctx) // a lease that stays behind lapses by itself
	}
	return prepared, err
}

// begin looks at the directory again, since another run may have used it
// before the lease was taken, and records the job there.
func (r *Runner) begin(ctx context.Context, lease *workdir.Lease, survey *Survey) (*spec.Prepared, error) {
	job := survey.record
	home, err := r.inspect(ctx, job.Spec.Home())
	if err != nil {
		return nil, err
	}
	home.work.Holders = nil // that is this attempt
	finished, err := r.admit(ctx, home, job)
	if finished != nil || err != nil {
		return &spec.Prepared{Finished: finished}, err
	}
	prepared := &spec.Prepared{Ref: spec.Ref{Home: job.Spec.Home(), Fingerprint: job.Fingerprint, Attempt: lease.Attempt()}, Notes: survey.notes}
	job.Table.Ranges, job.MadeHome = cutRanges(job.Table.Files, job.Spec.RangeBytes), !survey.home.output.Exists
	job.Dirs = job.Dirs.Renewed(spec.StageBounds)
	if m := home.output.Manifest; m != nil {
		job.Replaces = m.Fingerprint
	}
	earlier := home.work.Record
	switch {
	case earlier == nil:
	case job.Spec.Overwrite:
		job.MadeHome = earlier.MadeHome
	case earlier.Fingerprint != job.Fingerprint:
		// A scan is named by a hash of its own input, so only a fixed file is read again.
		job.MadeHome, job.Dirs.Scan = earlier.MadeHome, earlier.Dirs.Scan
	default:
		job.MadeHome, job.Table.Ranges, job.Dirs = earlier.MadeHome, earlier.Table.Ranges, earlier.Dirs.Renewed(firstStageToRedo(earlier, job))
		if !earlier.IsVersion1() {
			job.Replaces = earlier.Replaces
		}
		prepared.Notes = append(prepared.Notes, "Resuming: finished work is kept.")
	}
	return prepared, lease.Begin(ctx, job)
}

// firstStageToRedo returns no stage if a job can use all of an earlier attempt's work.
func firstStageToRedo(earlier, job *workdir.Record) spec.Stage {
	switch {
	case earlier.Table.ScanKey != job.Table.ScanKey:
		return spec.StageBounds // this version of Skyshard reads the input differently
	case job.Spec.From != "":
		return job.Spec.From
	case (job.Spec.Service == "") != (earlier.Spec.Service == ""):
		return spec.StageWrite // one machine and a cluster write in different ways
	case earlier.IsVersion1() && job.Spec.Settings.Kind == spec.Filter:
		return spec.StageWrite // its parts were cut between chunks
	}
	return ""
}

// Tidy removes what a run that was killed while cleaning up left in a finished
// output. That may well be read-only, so a failure is no fault.
func (r *Runner) Tidy(ctx context.Context, survey *Survey) {
	request := &survey.record.Spec
	if !survey.home.work.Exists {
		return
	}
	lease, err := workdir.Acquire(ctx, r.store, request, r.Now)
	if err != nil {
		return
	}
	unfinished, err := workdir.LoadRecord(ctx, r.store, request.Home())
	if unfinished == nil && err == nil {
		_ = lease.End(ctx, nil)
	}
	_ = lease.Withdraw(ctx)
}

func (rec *record) notes() []string {
	var size int64
	for _, file := range rec.Files {
		size += file.Size
	}
	return []string{fmt.Sprintf("Input: %s, %s; %s.", english.Plural(len(rec.Files), "file", ""), humanize.IBytes(uint64(size)), &rec.Input.Table)}
}
