package job

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"skyshard/internal/checkpoint"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/shell"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// outputState is what a directory holds before a job starts in it.
type outputState struct {
	exists, hasSuccess bool
	// Each of these is nil if there is none.
	manifest   *manifest.Manifest
	unfinished *record
	failure    *spec.Failure
	lease      *lease
}

func inspectOutput(ctx context.Context, store storage.Store, home string) (state outputState, err error) {
	info, err := store.Stat(ctx, home)
	switch {
	case isMissing(err):
		return state, nil
	case err != nil:
		return state, err
	case !info.IsDir:
		return state, fault.Permanentf("the output %s is a file, not a directory; choose another --out", home)
	}
	state.exists = true
	var errs [5]error
	state.manifest, errs[0] = manifest.Read(ctx, store, home)
	state.hasSuccess, errs[1] = storage.Exists(ctx, store, storage.Join(home, manifest.Success))
	state.unfinished, errs[2] = loadRecord(ctx, store, home)
	state.failure, errs[3] = checkpoint.Load[spec.Failure](ctx, store, workDir(home, failureName))
	state.lease, errs[4] = checkpoint.Load[lease](ctx, store, workDir(home, leaseName))
	for _, err := range errs {
		if err != nil && !errors.Is(err, manifest.ErrNone) && !errors.Is(err, checkpoint.ErrLost) {
			return state, err
		}
	}
	return state, nil
}

// admit decides whether a job may use the directory. It returns the result if
// there is nothing to do.
func (o *outputState) admit(ctx context.Context, store storage.Store, rec *record) (*spec.Result, error) {
	request := &rec.Spec
	if o.unfinished != nil && o.lease.blocks(request) {
		return nil, fault.Permanentf("%s is being written by a live run (%s); wait for it, or stop it with: %s", request.Home(), o.lease, shell.Starter("cancel", request.Home()))
	}
	switch m, earlier := o.manifest, o.unfinished; {
	case earlier != nil && earlier.Fingerprint == rec.Fingerprint:
		return nil, nil
	case m != nil && m.Fingerprint == rec.Fingerprint && o.hasSuccess && earlier == nil &&
		(request.Restarts > 0 || !request.Overwrite && request.From == ""):
		result := m.Result(request.Home())
		result.AlreadyDone = true
		return result, nil
	case request.Overwrite:
	// A run that failed on its input has produced nothing yet, so it may be mended.
	case earlier != nil && (o.failure == nil || o.failure.Stage != spec.StageBounds || o.failure.Kind == fault.Passing):
		return nil, rec.refuseChanges("an unfinished", earlier.settings(), manifest.InputsOf(earlier.Files))
	case m != nil && m.Fingerprint != rec.Fingerprint:
		return nil, rec.refuseChanges("a finished", &m.Flags, m.Inputs)
	}
	if !o.exists {
		return nil, nil
	}
	return nil, o.refuseStrangers(ctx, store, request.Home())
}

func (rec *record) refuseChanges(which string, settings *spec.Settings, inputs []manifest.Input) error {
	changes := append(rec.settings().Changes(settings), inputChanges(inputs, manifest.InputsOf(rec.Files))...)
	return fault.Permanentf("%s holds %s run with other flags or inputs:\n  %s\nAdd --overwrite to replace it, or choose another --out",
		rec.Spec.Home(), which, strings.Join(changes, "\n  "))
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

// refuseStrangers fails if the directory holds a file that Skyshard did not put there.
func (o *outputState) refuseStrangers(ctx context.Context, store storage.Store, home string) error {
	var ours map[string]bool
	if o.manifest != nil {
		ours = o.manifest.Paths()
	}
	stranger := ""
	err := storage.Walk(ctx, store, home, func(entry storage.Info) bool {
		path, _ := storage.Rel(home, entry.Location)
		if stranger == "" && !ours[path] && (!entry.IsDir || entry.LinkTarget != "") && !isLitter(path) {
			stranger = path
		}
		return stranger == "" && path != ownWork
	})
	if err == nil && stranger != "" {
		err = fault.Permanentf("the output %s is not empty: it holds %s, which Skyshard did not write and will not replace; choose another --out", home, stranger)
	}
	return err
}

// isLitter reports whether a file in an output is of no account.
func isLitter(path string) bool {
	return storage.IsTemp(path) || storage.Base(path) == ".DS_Store"
}
