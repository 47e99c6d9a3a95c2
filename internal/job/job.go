// Package job puts the stages together into jobs. It has no Temporal in it.
//
// Every step is a pure function with a checkpoint, and asks for what it needs
// through the same functions. So Prepare and then Finish would do a whole job,
// slowly; the workflow's fan-outs only fill in the checkpoints ahead of need,
// in parallel. That is also why a lost checkpoint is simply made again.
//
// A Runner prepares a job, which starts an Attempt. The attempt builds each
// stage (packages bounds, planning and write) from the result of the one
// before, and Finish hands the last result to package publish. What differs
// between kinds of job is in kinds.go. A job that finds close rows first runs
// the stages on each input table, and then on its result: see matching.go.
package job

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"time"

	"skyshard/internal/fault"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/workdir"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Runner runs the steps of any number of jobs. It is safe for concurrent use.
type Runner struct {
	// Now is the clock that leases are judged by.
	Now func() time.Time

	store   storage.Store
	buffers reuse.Pool[shuffle.Buffers]

	mu sync.Mutex
	// attempts are the latest ones, the newest last.
	attempts []*Attempt
}

// NewRunner returns a runner that reaches only what store does.
func NewRunner(store storage.Store) *Runner { return &Runner{Now: time.Now, store: store} }

// Step runs one step of an attempt while holding its lease. Running a step
// again, even at the same time, is harmless. If the attempt has ended or been
// superseded, the error is of kind fault.Gone.
func (r *Runner) Step(ctx context.Context, ref spec.Ref, step func(context.Context, *Attempt) error) error {
	attempt, err := r.open(ctx, ref)
	if err != nil {
		return err
	}
	if attempt, err = attempt.about(ref.Side); err != nil {
		return err
	}
	if attempt.job.Spec.Service != "" {
		ctx = storage.InScope(ctx, ref.Attempt)
	}
	held, stop := attempt.lease.Hold(ctx)
	defer stop()
	err = step(held, attempt)
	if err == nil {
		return nil
	}
	// Whatever else went wrong, it may have been a successor's doing.
	if errors.Is(attempt.lease.Check(ctx), workdir.ErrRevoked) {
		return errGone(ref)
	}
	if isMissing(err) {
		// Someone removed a directory of checkpoints. The retry will fill it again.
		_ = attempt.lease.MakeDirs(ctx, attempt.job)
	}
	return ref.Side.Reword(err)
}

// open returns an attempt, after checking that it still has the lease.
func (r *Runner) open(ctx context.Context, ref spec.Ref) (*Attempt, error) {
	attempt, err := r.find(ctx, ref)
	if err != nil {
		return nil, err
	}
	err = attempt.lease.Check(ctx)
	if errors.Is(err, workdir.ErrRevoked) {
		err = errGone(ref)
	}
	return attempt, err
}

func (r *Runner) find(ctx context.Context, ref spec.Ref) (*Attempt, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ref.Side = ""
	for _, attempt := range r.attempts {
		if attempt.ref == ref {
			return attempt, nil
		}
	}
	job, err := workdir.LoadRecord(ctx, r.store, ref.Home)
	if err != nil {
		return nil, err
	}
	if job == nil || job.Fingerprint != ref.Fingerprint {
		return nil, errGone(ref)
	}
	attempt, err := r.newAttempt(ref, job)
	if err != nil {
		return nil, err
	}
	for _, earlier := range r.attempts {
		earlier.writers.Clear() // they are large, and suit only their own job
		earlier.matching.release()
	}
	const kept = 4
	r.attempts = append(r.attempts[max(0, len(r.attempts)-kept+1):], attempt)
	return attempt, nil
}

func errGone(ref spec.Ref) error {
	err := fmt.Errorf("the checkpoints in %s are gone", storage.Join(ref.Home, workdir.Path))
	if storage.IsLocal(ref.Home) {
		err = fmt.Errorf("%w, or this worker cannot see them; %s", err, sharedStorageAdvice)
	}
	return fault.Mark(fault.Gone, err)
}

const sharedStorageAdvice = "on a cluster, storage must be shared: use hdfs://, s3:// or swift://, or a path that every worker mounts"

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }
