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
	// stamp is the output's.
	stamp string
	work  workdir.State
}

func (r *Runner) inspect(ctx context.Context, dir string) (home homeState, err error) {
	home.output, err = publish.Inspect(ctx, r.store, dir)
	if err != nil || !home.output.Exists {
		return home, err
	}
	if home.stamp, err = home.output.Stamp(ctx); err != nil {
		return home, err
	}
	home.work, err = workdir.Inspect(ctx, r.store, dir)
	return home, err
}

// admit decides whether a job may use its directory, and notes in its record
// what it may replace there. It returns the result if there is nothing to do.
func (r *Runner) admit(ctx context.Context, home homeState, job *workdir.Record) (*spec.Result, error) {
	request, earlier, m := &job.Spec, home.work.Record, home.output.Manifest
	if request.Restarts > 0 && (earlier != nil || home.stamp != request.OutputStamp) {
		// These were for what the directory held when the job first started.
		request.Overwrite, request.From = false, ""
	}
	resumes := earlier != nil && earlier.Fingerprint == job.Fingerprint && !request.Overwrite
	replacesOther := m != nil && m.Fingerprint != job.Fingerprint
	switch {
	case earlier == nil && home.output.Finished && !replacesOther && !request.Overwrite && request.From == "":
		return alreadyDone(m, request.Home()), nil
	case request.Restarts > 0 && home.isTakenOver(job):
		return nil, fault.Permanentf("this run lost its lease on %s, which now holds another run's work; that was left as it is", request.Home())
	}
	if err := workdir.RefuseLive(home.work.Holders, request, r.Now()); err != nil {
		return nil, err
	}
	switch {
	case request.Overwrite, resumes:
	case earlier != nil && !home.failedOnInput():
		return nil, refuseChanges(job, "an unfinished", &earlier.Spec.Settings, earlier.Sources())
	case replacesOther && !home.isSameOverwrite(job):
		return nil, refuseChanges(job, "a finished", &m.Flags, m.Inputs)
	}
	if err := home.noteWhatMayGo(ctx, job); err != nil || resumes {
		return nil, err // publishing checks that no foreign file is in a resumed job's way
	}
	return nil, home.output.RefuseForeign(ctx, job.Adopted)
}

func alreadyDone(m *manifest.Manifest, dir string) *spec.Result {
	result := m.Result(dir)
	result.AlreadyDone = true
	if m.FormatVersion == 1 {
		result.Notes = append(result.Notes, "An earlier Skyshard wrote this output, and misread some kinds of input; --overwrite reads it anew.")
	}
	return result
}

// noteWhatMayGo fills in which output, and which of its files, an admitted job may replace.
func (h homeState) noteWhatMayGo(ctx context.Context, job *workdir.Record) (err error) {
	request, earlier, m := &job.Spec, h.work.Record, h.output.Manifest
	job.Replaces, job.Adopted = "", nil
	if earlier != nil {
		job.Replaces, job.Adopted = earlier.Replaces, earlier.Adopted
	}
	wasVersion1 := earlier != nil && earlier.IsVersion1()
	if m != nil && (request.Overwrite || wasVersion1 && m.Fingerprint != job.Fingerprint) {
		job.Replaces = m.Fingerprint
	}
	if earlier == nil || h.output.Finished && (request.Overwrite || request.From != "" || wasVersion1) {
		job.Adopted, err = h.output.Adopt(ctx)
	}
	return err
}

// isSameOverwrite reports whether the unfinished job was asked to replace the
// output, and differs from this one only in the content of its inputs.
func (h homeState) isSameOverwrite(job *workdir.Record) bool {
	earlier := h.work.Record
	return earlier != nil && earlier.Replaces == h.output.Manifest.Fingerprint &&
		slices.Equal(earlier.Spec.Inputs, job.Spec.Inputs) && slices.Equal(earlier.Spec.RightInputs, job.Spec.RightInputs) &&
		len(job.Spec.Settings.Changes(&earlier.Spec.Settings)) == 0
}

// isTakenOver reports whether another run has used the directory since a job that restarts first began.
func (h homeState) isTakenOver(job *workdir.Record) bool {
	if slices.ContainsFunc(h.work.Holders, func(holder workdir.Holder) bool { return holder.IsForeignTo(&job.Spec) }) {
		return true
	}
	if earlier := h.work.Record; earlier != nil {
		return earlier.Fingerprint != job.Fingerprint || !earlier.Spec.SameRunner(&job.Spec)
	}
	return h.stamp != job.Spec.OutputStamp && h.output.Manifest != nil && h.output.Manifest.Fingerprint != job.Fingerprint
}

// failedOnInput means that the unfinished job has produced nothing yet, so its
// inputs or flags may be fixed without --overwrite.
func (h homeState) failedOnInput() bool {
	failure := h.work.Failure
	return failure != nil && (failure.Kind == fault.BadInput || failure.Stage == spec.StageBounds && failure.Kind != fault.Transient)
}

func refuseChanges(job *workdir.Record, which string, settings *spec.Settings, inputs []manifest.Input) error {
	changes := append(job.Spec.Settings.Changes(settings), inputChanges(inputs, job.Sources())...)
	if len(changes) == 0 {
		changes = []string{"the inputs are on other sides"}
	}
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
	for _, file := range withoutRepeats(now) {
		if earlier, found := remaining[file.Path]; !found {
			changes = append(changes, "input "+file.Path+" is new")
		} else if earlier.Checksum != file.Checksum && earlier.Version == file.Version {
			changes = append(changes, "input "+file.Path+" is to be checked against another checksum")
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

// withoutRepeats is for a file that is on both sides of a match.
func withoutRepeats(files []manifest.Input) []manifest.Input {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(files), func(file manifest.Input) bool {
		isRepeat := seen[file.Path]
		seen[file.Path] = true
		return isRepeat
	})
}
