package job

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"skyshard/internal/fault"
	"skyshard/internal/job/publish"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
)

// homeState is what a job's directory holds.
type homeState struct {
	output *publish.Output
	work   workdir.State
}

func (r *Runner) inspect(ctx context.Context, home string) (homeState, error) {
	output, err := publish.Inspect(ctx, r.store, home)
	if err != nil || !output.Exists {
		return homeState{output: output}, err
	}
	work, err := workdir.Inspect(ctx, r.store, home)
	return homeState{output, work}, err
}

// admit decides whether a job may use its directory. It returns the result if
// there is nothing to do.
func (r *Runner) admit(ctx context.Context, home homeState, job *workdir.Record) (*spec.Result, error) {
	request, earlier, m := &job.Spec, home.work.Record, home.output.Manifest
	resumes := earlier != nil && earlier.Fingerprint == job.Fingerprint
	sameOutput := m != nil && m.Fingerprint == job.Fingerprint
	switch {
	case earlier == nil && sameOutput && home.output.Finished && !request.Overwrite && request.From == "":
		result := m.Result(request.Home())
		result.AlreadyDone = true
		return result, nil
	case request.Restarts > 0 && home.isTakenOver(job):
		return nil, fault.Permanentf("this run lost its lease on %s, which now holds another run's work; that was left as it is", request.Home())
	}
	if err := workdir.RefuseLive(home.work.Holders, request, r.Now()); err != nil {
		return nil, err
	}
	switch {
	case request.Overwrite:
	case resumes:
		// Publishing checks that no foreign file is in the way.
		return nil, nil
	case earlier != nil && !home.failedOnInput():
		return nil, refuseChanges(job, "an unfinished", &earlier.Spec.Settings, earlier.Table.Sources())
	case m != nil && !sameOutput && (earlier == nil || earlier.Replaces != m.Fingerprint):
		return nil, refuseChanges(job, "a finished", &m.Flags, m.Inputs)
	}
	return nil, home.output.RefuseForeign(ctx)
}

// isTakenOver reports whether another run has used the directory since a job started.
func (h homeState) isTakenOver(job *workdir.Record) bool {
	if slices.ContainsFunc(h.work.Holders, func(holder workdir.Holder) bool { return holder.IsForeignTo(&job.Spec) }) {
		return true
	}
	if earlier := h.work.Record; earlier != nil {
		return earlier.Fingerprint != job.Fingerprint || !earlier.Spec.SameRunner(&job.Spec)
	}
	return h.output.Manifest != nil && h.output.Manifest.Fingerprint != job.Fingerprint
}

// failedOnInput means that the unfinished job has produced nothing yet, so its
// inputs or flags may be fixed without --overwrite.
func (h homeState) failedOnInput() bool {
	failure := h.work.Failure
	return failure != nil && failure.Stage == spec.StageBounds && failure.Kind != fault.Transient
}

func refuseChanges(job *workdir.Record, which string, settings *spec.Settings, inputs []manifest.Input) error {
	changes := append(job.Spec.Settings.Changes(settings), inputChanges(inputs, job.Table.Sources())...)
	return fault.Permanentf("%s holds %s run with other flags or inputs:\n  %s\nAdd --overwrite to replace it, or choose another --out",
		job.Spec.Home(), which, strings.Join(changes, "\n  "))
}

// inputChanges lists the first few differences between two sets of files.
func inputChanges(before, now []manifest.Input) (changes []string) {
	const shown = 5
	remaining := map[string]manifest.Input{}
	for _, file := range before {
		remaining[file.Path] = file
	}
	for _, file := range now {
		if earlier, found := remaining[file.Path]; !found {
			changes = append(changes, "input "+file.Path+" is new")
		} else if earlier != file {
			changes = append(changes, "input "+file.Path+" has changed")
		}
		delete(remaining, file.Path)
	}
	for _, file := range before {
		if _, gone := remaining[file.Path]; gone {
			changes = append(changes, "input "+file.Path+" is gone")
		}
	}
	if len(changes) > shown {
		changes = append(changes[:shown], fmt.Sprintf("and %d more", len(changes)-shown))
	}
	return changes
}
