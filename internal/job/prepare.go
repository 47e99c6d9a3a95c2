package job

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"skyshard/internal/catalog"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/where"
)

// Survey is what a job would find. Making one changes nothing.
type Survey struct {
	// Roots cover all that the job reads.
	Roots []string
	// Finished is the result, if the output is already complete.
	Finished *spec.Result

	record *record
	output outputState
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
	inputs, err := storage.Expand(ctx, r.store, request.Inputs)
	if isMissing(err) && request.Service != "" && slices.ContainsFunc(request.Inputs, storage.IsLocal) {
		err = fmt.Errorf("%w; %s", err, sharedStorageAdvice)
	}
	if err != nil {
		return nil, err
	}
	if err := checkApart(request, inputs); err != nil {
		return nil, err
	}
	rec := &record{Spec: request, Files: inputs.Files, Fingerprint: spec.Hash(request.Settings, manifest.InputsOf(inputs.Files))}
	if err := rec.describe(ctx, r.store); err != nil {
		return nil, err
	}
	survey := &Survey{Roots: inputs.Roots, record: rec}
	if survey.output, err = inspectOutput(ctx, r.store, request.Home()); err != nil {
		return nil, err
	}
	survey.Finished, err = survey.output.admit(ctx, r.store, rec)
	return survey, err
}

// checkApart keeps a run from reading its own output, or replacing its input.
func checkApart(request spec.Spec, inputs storage.Inputs) error {
	if request.Output == "" {
		return nil
	}
	output := router.Real(request.Output)
	for _, tree := range inputs.Trees {
		if _, inside := storage.Rel(router.Real(tree), output); inside {
			return fault.Permanentf("the output %s is inside the input %s; choose another --out", request.Output, tree)
		}
	}
	for _, pattern := range request.Inputs {
		if storage.GlobCovers(pattern, storage.Join(request.Output, "cells/0.csv")) {
			return fault.Permanentf("the output %s is inside the input %s; choose another --out", request.Output, pattern)
		}
	}
	for _, root := range slices.Concat(inputs.Roots, inputs.Trees) {
		if _, inside := storage.Rel(output, router.Real(root)); inside {
			return fault.Permanentf("the input %s is inside the output %s; choose another --out", root, request.Output)
		}
	}
	return nil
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
		return &spec.Prepared{Finished: survey.Finished}, r.Tidy(ctx, request.Home())
	}
	rec, earlier, home := survey.record, survey.output.unfinished, request.Home()
	rec.Ranges, rec.MadeHome = cutRanges(rec.Files, request.RangeBytes), !survey.output.exists
	prepared := &spec.Prepared{Ref: spec.Ref{Home: home, Fingerprint: rec.Fingerprint, Attempt: rand.Text()}, Notes: rec.notes()}

	var stale []string
	switch {
	case earlier == nil:
		stale = []string{workDir(home)}
	case earlier.Fingerprint != rec.Fingerprint:
		stale, rec.MadeHome = []string{earlier.path()}, earlier.MadeHome
	default:
		rec.Ranges, rec.MadeHome = earlier.Ranges, earlier.MadeHome
		prepared.Notes = append(prepared.Notes, "Resuming: finished work is kept.")
		from := request.From
		if from == "" && (request.Service == "") != (earlier.Spec.Service == "") {
			from = spec.StageWrite // one machine and a cluster write in different ways
		}
		stale = rec.checkpointsFrom(from)
	}
	for _, location := range stale {
		if err := r.store.RemoveAll(ctx, location); err != nil {
			return nil, err
		}
	}
	if err := rec.makeDirs(ctx, r.store); err != nil {
		return nil, err
	}
	if err := rec.save(ctx, r.store); err != nil {
		return nil, err
	}
	if err := r.store.Remove(ctx, workDir(home, failureName)); err != nil {
		return nil, err
	}
	return prepared, renewLease(ctx, r.store, &rec.Spec)
}

// Tidy removes what a run that was killed while cleaning up left in a finished output.
func (r *Runner) Tidy(ctx context.Context, home string) error {
	if littered, err := storage.Exists(ctx, r.store, storage.Dir(workDir(home))); err != nil || !littered {
		return err
	}
	return sweepWork(ctx, r.store, home)
}

// checkpointsFrom lists the directories of a stage and those after it, the last first.
func (rec *record) checkpointsFrom(stage spec.Stage) []string {
	all := []string{rec.path(writeDir), rec.path(assignDir), rec.path(filesDir), rec.path(planDir), rec.path(), workDir(rec.Spec.Home(), scanDir)}
	return all[:map[spec.Stage]int{spec.StageWrite: 3, spec.StagePlan: 4, spec.StageBounds: 6}[stage]]
}

func (rec *record) notes() []string {
	var size int64
	for _, file := range rec.Files {
		size += file.Size
	}
	return []string{fmt.Sprintf("Input: %s, %s; %s.", english.Plural(len(rec.Files), "file", ""), humanize.IBytes(uint64(size)), &rec.Input.Table)}
}
