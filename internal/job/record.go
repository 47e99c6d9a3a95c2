package job

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"skyshard/internal/catalog"
	"skyshard/internal/checkpoint"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// A job's checkpoints are laid out as follows. Stage 1's are named by a hash
// of their own inputs, so those of good files outlive the mending of a bad one.
//
//	_work/skyshard/job, lease, failure
//	_work/skyshard/scan/HASH...
//	_work/skyshard/FINGERPRINT/job, bounds
//	_work/skyshard/FINGERPRINT/plan/, assign/, write/, files/
const (
	recordName  = "job"
	leaseName   = "lease"
	failureName = "failure"
	boundsName  = "bounds"
	scanDir     = "scan"
	planDir     = "plan"
	assignDir   = "assign"
	writeDir    = "write"
	filesDir    = "files"
)

// ownWork is the part of _work that is Skyshard's.
const ownWork = "_work/skyshard"

func workDir(home string, below ...string) string {
	return storage.Join(home, path.Join(append([]string{ownWork}, below...)...))
}

func jobDir(home, fingerprint string, below ...string) string {
	return workDir(home, append([]string{fingerprint}, below...)...)
}

// record is everything that Prepare decided.
type record struct {
	Spec spec.Spec
	// Fingerprint covers the settings and the input files.
	Fingerprint string
	// ScanKey covers the settings and the table, which shape every scan.
	ScanKey string
	Files   []storage.Info
	Input   catalog.Input
	Rewrite catalog.Rewrite
	Ranges  []scanRange
	// MadeHome means that the job created its directory, and may remove it.
	MadeHome bool
}

func (rec *record) path(below ...string) string {
	return jobDir(rec.Spec.Home(), rec.Fingerprint, below...)
}

func (rec *record) settings() *spec.Settings { return &rec.Spec.Settings }

// writesParquet reports whether the output's files are Parquet.
func (rec *record) writesParquet() bool {
	format := rec.settings().Format
	return format == spec.Parquet || format == spec.HATS || rec.Rewrite.Table.Format != catalog.Text
}

// movesRows reports whether the job has stages after the first.
func (rec *record) movesRows() bool {
	return rec.settings().Kind == spec.Partition || rec.settings().Kind == spec.Filter
}

func (rec *record) makeDirs(ctx context.Context, store storage.Store) error {
	for _, dir := range []string{workDir(rec.Spec.Home(), scanDir), rec.path(planDir), rec.path(assignDir), rec.path(writeDir), rec.path(filesDir)} {
		if err := store.MkdirAll(ctx, dir); err != nil {
			return err
		}
	}
	return nil
}

// save writes two copies: this is the one checkpoint that rerun cannot make again.
func (rec *record) save(ctx context.Context, store storage.Store) error {
	for _, location := range []string{rec.path(recordName), workDir(rec.Spec.Home(), recordName)} {
		if err := checkpoint.Save(ctx, store, location, rec); err != nil {
			return err
		}
		if err := store.SyncDir(ctx, storage.Dir(location)); err != nil {
			return err
		}
	}
	return nil
}

// loadRecord returns checkpoint.ErrLost if there is no unfinished job in home.
func loadRecord(ctx context.Context, store storage.Store, home string) (*record, error) {
	rec, err := checkpoint.Load[record](ctx, store, workDir(home, recordName))
	if errors.Is(err, checkpoint.ErrLost) {
		entries, failed := store.List(ctx, workDir(home))
		if failed != nil && !isMissing(failed) {
			return nil, failed
		}
		for _, entry := range entries {
			if entry.IsDir && errors.Is(err, checkpoint.ErrLost) {
				rec, err = checkpoint.Load[record](ctx, store, storage.Join(entry.Location, recordName))
			}
		}
	}
	if err == nil && rec.Spec.Home() != home {
		// Checkpoints refer to one another by location, so moved ones are of no use.
		return nil, checkpoint.Lost(workDir(home, recordName))
	}
	return rec, err
}

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// removeWork deletes the records first, so that a kill leaves only litter.
func removeWork(ctx context.Context, store storage.Store, rec *record) error {
	home := rec.Spec.Home()
	for _, location := range []string{workDir(home, recordName), rec.path(recordName)} {
		if err := store.Remove(ctx, location); err != nil {
			return err
		}
	}
	if err := sweepWork(ctx, store, home); err != nil || !rec.MadeHome {
		return err
	}
	return store.Remove(ctx, home) // only if it is empty
}

func sweepWork(ctx context.Context, store storage.Store, home string) (err error) {
	// A task that has not yet seen its cancellation may add a file meanwhile.
	for range 5 {
		if err = store.RemoveAll(ctx, workDir(home)); err == nil {
			return store.Remove(ctx, storage.Dir(workDir(home)))
		}
	}
	return err
}
