// Package workdir is an output's _work directory: the record of an unfinished
// job, the lease that says which attempt may change the output, and the places
// where the stages keep their checkpoints.
//
//	_work/skyshard/job, failure
//	_work/skyshard/leases/ATTEMPT/
//	_work/skyshard/NAME/scan/
//	_work/skyshard/NAME/job, bounds
//	_work/skyshard/NAME/plan/, left/, right/, link/, scan/, bounds (the stage that finds close rows)
//	_work/skyshard/NAME/plan/
//	_work/skyshard/NAME/assign/, write/, index/, files/
//
// Any process may freeze between two storage calls, and wake after another run
// has taken over. Two rules make what it does then harmless:
//
//   - A checkpoint is a pure function of its directory's job, so a late one has
//     the same bytes. Work that starts afresh gets a new NAME, and no NAME is
//     used twice, so a late write or removal cannot reach it.
//   - Every other change goes through a Fence, which a successor revokes.
package workdir

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"skyshard/internal/checkpoint"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Path is the part of an output that holds the work. The rest of _work may be someone else's.
const Path = "_work/skyshard"

const (
	recordName  = "job"
	failureName = "failure"
	leasesName  = "leases"
)

func locate(home string, below ...string) string {
	return storage.Join(home, path.Join(Path, path.Join(below...)))
}

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// list is Store.List, with no entries for a directory that does not exist.
func list(ctx context.Context, store storage.Store, dir string) ([]storage.Info, error) {
	entries, err := store.List(ctx, dir)
	if isMissing(err) {
		return nil, nil
	}
	return entries, err
}

// loadOptional returns nil for a checkpoint that is missing or corrupt.
func loadOptional[T any](ctx context.Context, store storage.Store, location string) (*T, error) {
	value, err := checkpoint.Load[T](ctx, store, location)
	if errors.Is(err, checkpoint.ErrLost) {
		return nil, nil
	}
	return value, err
}

// State is what the work directory says of an output's latest run.
type State struct {
	// Exists means that there is a work directory, if only with leftovers.
	Exists bool
	// Record is nil unless a job is unfinished.
	Record *Record
	// Failure is why that job stopped, or nil if it runs or was killed.
	Failure *spec.Failure
	// Holders have a lease, which may have lapsed.
	Holders []Holder
}

// Inspect reads the state of an output's work directory, and changes nothing.
// A directory that is reached through a link belongs to something else, and is not read.
func Inspect(ctx context.Context, store storage.Store, home string) (State, error) {
	var state State
	err := checkOwned(ctx, store, home, locate(home, recordName))
	if errors.Is(err, ErrNotOurs) {
		return state, nil
	}
	if err != nil {
		return state, err
	}
	state.Exists, err = storage.Exists(ctx, store, locate(home))
	if err != nil || !state.Exists {
		return state, err
	}
	if state.Record, err = LoadRecord(ctx, store, home); err != nil {
		return state, err
	}
	if state.Failure, err = loadOptional[spec.Failure](ctx, store, locate(home, failureName)); err != nil {
		return state, err
	}
	fences, err := list(ctx, store, locate(home, leasesName))
	if err != nil {
		return state, err
	}
	state.Holders, err = loadHolders(ctx, store, home, fences)
	return state, err
}
