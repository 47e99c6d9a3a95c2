package job

import (
	"context"
	"crypto/rand"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Prepare starts a job, or takes up an unfinished one.
func (r *Runner) Prepare(ctx context.Context, request spec.Spec) (*spec.Prepared, error) {
	if request.Service != "" {
		ctx = storage.InScope(ctx, rand.Text())
	}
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
	if prepared.OutputStamp = home.stamp; job.Spec.Settings.Kind.FindsCloseRows() {
		prepared.Sides, _ = readingOrder(job)
	}
	job.MadeHome, job.Dirs = !survey.home.output.Exists, job.Dirs.Renewed(spec.StageBounds)
	job.FillsInPlace, job.SpillRevision = job.Spec.Service != "" && storage.IsOnOwnDisk(r.store, job.Spec.Home()), workdir.SpillRevision
	earlier := home.work.Record
	switch {
	case earlier == nil:
	case job.Spec.Overwrite:
		job.MadeHome = earlier.MadeHome
	case earlier.Fingerprint != job.Fingerprint:
		// A scan is named by a hash of its own input, so only a fixed file is read again.
		job.MadeHome, job.Dirs.Scan = earlier.MadeHome, earlier.Dirs.Scan
	default:
		job.MadeHome, job.Dirs = earlier.MadeHome, earlier.Dirs.Renewed(firstStageToRedo(earlier, job))
		for _, side := range job.Spec.Sides() {
			job.TableOf(side).Ranges = earlier.TableOf(side).Ranges
		}
		if job.Dirs.Write == earlier.Dirs.Write {
			job.FillsInPlace, job.SpillRevision = earlier.FillsInPlace, earlier.SpillRevision
		}
		prepared.Notes = append(prepared.Notes, "Resuming: finished work is kept.")
	}
	return prepared, lease.Begin(ctx, job)
}

// firstStageToRedo returns no stage if a job can use all of an earlier attempt's work.
func firstStageToRedo(earlier, job *workdir.Record) spec.Stage {
	request, input := &job.Spec, &job.Table.Input
	kind, _ := kindOf(&request.Settings)
	// Format version 1 could drop the leading rows of text with no header, and
	// cut the files of a job with no plan elsewhere.
	mayLackRows := earlier.IsVersion1() && input.Format == catalog.Text && input.Header == nil
	hasOtherParts := earlier.IsVersion1() && !kind.plans
	// One machine and a cluster may write by different methods.
	changesMethod := (request.Service == "") != (earlier.Spec.Service == "")
	scansDiffer := slices.ContainsFunc(request.Sides(), func(side spec.Side) bool { return earlier.TableOf(side).ScanKey != job.TableOf(side).ScanKey })
	switch {
	case request.From == spec.StageBounds, scansDiffer, earlier.Revision != job.Revision, mayLackRows:
		return spec.StageBounds
	case request.From == spec.StageMatch, request.From == spec.StagePlan:
		return request.From
	case request.From == spec.StageWrite, changesMethod, hasOtherParts:
		return spec.StageWrite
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
