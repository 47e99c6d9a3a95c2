// Package job carries out the steps of a job on storage. It has no Temporal in it.
//
// Every step is a pure function with a checkpoint, and asks for what it needs
// through the same functions. So Prepare and then Finish would do a whole job,
// slowly; the workflow's fan-outs only fill in the checkpoints ahead of need,
// in parallel. That is also why a lost checkpoint is simply made again.
//
// The files follow the job: prepare, then scan and bounds (stage 1), plan
// (stage 2), and spill or place and seal, write and publish (stage 3).
package job

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"skyshard/internal/cellfile"
	"skyshard/internal/checkpoint"
	"skyshard/internal/fault"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Runner runs the steps of any number of jobs. It is safe for concurrent use.
type Runner struct {
	store storage.Store

	mu sync.Mutex
	// sessions are the latest jobs, the newest last.
	sessions []*session
	buffers  pool[buffers]
}

// NewRunner returns a runner that reaches only what store does.
func NewRunner(store storage.Store) *Runner { return &Runner{store: store} }

// Progress counts the bytes that a task has dealt with. It may be read at any time.
type Progress = atomic.Int64

// session is one attempt at one job, with the checkpoints that most steps need.
type session struct {
	*Runner
	*record
	ref spec.Ref

	bounds     memo[*bounds]
	sizing     memo[*sizing]
	plan       memo[*finalPlan]
	placing    memo[*placing]
	published  memo[map[string][]manifest.File]
	layouts    memos[*layout]
	spills     memos[*spilled]
	placements memos[*placed]
	encoders   pool[cellfile.Encoder]
	lease      leaseState
}

func (r *Runner) open(ctx context.Context, ref spec.Ref) (*session, error) {
	// Checked on every step, so that a late attempt stops before it writes.
	if err := r.checkCurrent(ctx, ref); err != nil {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range r.sessions {
		if s.ref == ref {
			return s, nil
		}
	}
	rec, err := loadRecord(ctx, r.store, ref.Home)
	if errors.Is(err, checkpoint.ErrLost) || err == nil && rec.Fingerprint != ref.Fingerprint {
		err = errGone(ref)
	}
	if err != nil {
		return nil, err
	}
	for _, earlier := range r.sessions {
		earlier.encoders.empty() // they are large, and suit only their own job
	}
	const kept = 4
	s := &session{Runner: r, record: rec, ref: ref}
	r.sessions = append(r.sessions[max(0, len(r.sessions)-kept+1):], s)
	return s, nil
}

func (r *Runner) checkCurrent(ctx context.Context, ref spec.Ref) error {
	exists, err := storage.Exists(ctx, r.store, jobDir(ref.Home, ref.Fingerprint, recordName))
	if err == nil && !exists {
		err = errGone(ref)
	}
	return err
}

func errGone(ref spec.Ref) error {
	err := fmt.Errorf("the checkpoints in %s are gone", workDir(ref.Home))
	if storage.IsLocal(ref.Home) {
		err = fmt.Errorf("%w, or this worker cannot see them; %s", err, sharedStorageAdvice)
	}
	return fault.Mark(fault.Gone, err)
}

const sharedStorageAdvice = "on a cluster, storage must be shared: use hdfs://, s3:// or swift://, or a path that every worker mounts"

// step runs one step of a job.
func step[T any](ctx context.Context, r *Runner, ref spec.Ref, run func(*session) (T, error)) (result T, err error) {
	s, err := r.open(ctx, ref)
	if err != nil {
		return result, err
	}
	defer s.holdLease(ctx)()
	if result, err = run(s); isMissing(err) && r.checkCurrent(ctx, ref) == nil {
		// Someone removed a directory of checkpoints. The retry will fill it again.
		_ = s.makeDirs(ctx, r.store)
	}
	return result, err
}
