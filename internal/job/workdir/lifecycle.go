package workdir

import (
	"context"
	"io"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Begin makes a record the unfinished job of the output, and removes all the
// work that the record does not use.
func (l *Lease) Begin(ctx context.Context, record *Record) error {
	if err := l.MakeDirs(ctx, record); err != nil {
		return err
	}
	for _, location := range record.locations() {
		if err := l.save(ctx, location, record); err != nil {
			return err
		}
	}
	unused, err := l.listWork(ctx)
	if err != nil {
		return err
	}
	unused = slices.DeleteFunc(unused, func(entry storage.Info) bool { return record.uses(storage.Base(entry.Location)) })
	if err := l.deleteFiles(ctx, unused); err != nil {
		return err
	}
	return l.removeDirs(ctx, unused)
}

// MakeDirs makes the directories of a job's checkpoints.
func (l *Lease) MakeDirs(ctx context.Context, record *Record) error {
	for _, dir := range record.directories() {
		if err := l.MakeDir(ctx, dir); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lease) save(ctx context.Context, location string, value any) error {
	if err := l.Replace(ctx, location, func(w io.Writer) error { return checkpoint.Encode(w, value) }); err != nil {
		return err
	}
	return l.store.SyncDir(ctx, storage.Dir(location))
}

// Fail ends the attempt, and keeps its work and the reason for a rerun.
func (l *Lease) Fail(ctx context.Context, failure spec.Failure) error {
	if err := l.save(ctx, locate(l.home, failureName), failure); err != nil {
		return err
	}
	return l.releaseAll(ctx)
}

// End ends the job and removes its work. The record may be nil, if there are
// only leftovers. It goes first, so that a kill leaves no more than those.
func (l *Lease) End(ctx context.Context, record *Record) error {
	if record != nil {
		for _, location := range record.locations() {
			if err := l.Delete(ctx, location); err != nil {
				return err
			}
		}
	}
	work, err := l.listWork(ctx)
	if err != nil {
		return err
	}
	if err := l.deleteFiles(ctx, work); err != nil {
		return err
	}
	// From here on, late tasks stop instead of making the directories again.
	if err := l.releaseAll(ctx); err != nil {
		return err
	}
	if err := l.removeDirs(ctx, work); err != nil {
		return err
	}
	if err := l.Withdraw(ctx); err != nil || record == nil || !record.MadeHome {
		return err
	}
	return l.RemoveEmptyDir(ctx, l.home)
}

// releaseAll releases the lease, and the fences of its steps.
func (l *Lease) releaseAll(ctx context.Context) error {
	ofSteps, err := l.rivals(ctx, l.Attempt()+".")
	if err != nil {
		return err
	}
	if err := l.revoke(ctx, ofSteps); err != nil {
		return err
	}
	return l.Release(ctx)
}

// listWork lists the work directory without the leases. Nothing in the list is
// a successor's, since the lease still stood afterwards.
func (l *Lease) listWork(ctx context.Context) ([]storage.Info, error) {
	entries, err := list(ctx, l.store, locate(l.home))
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(entries, func(entry storage.Info) bool { return storage.Base(entry.Location) == leasesName }), l.Check(ctx)
}

func (l *Lease) deleteFiles(ctx context.Context, entries []storage.Info) error {
	for _, entry := range entries {
		if entry.IsDir {
			continue
		}
		if err := l.Delete(ctx, entry.Location); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lease) removeDirs(ctx context.Context, entries []storage.Info) error {
	for _, entry := range entries {
		if !entry.IsDir {
			continue
		}
		if err := l.removeTree(ctx, entry.Location); err != nil {
			return err
		}
	}
	return nil
}
