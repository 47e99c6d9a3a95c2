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
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"skyshard/internal/catalog"
	"skyshard/internal/cellfile"
	"skyshard/internal/fault"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Runner runs the steps of any number of jobs. It is safe for concurrent use.
type Runner struct {
	// Now is the clock that leases are judged by.
	Now func() time.Time

	store storage.Store

	mu sync.Mutex
	// sessions are the latest jobs, the newest last.
	sessions []*session
	buffers  pool[buffers]
}

// NewRunner returns a runner that reaches only what store does.
func NewRunner(store storage.Store) *Runner { return &Runner{Now: time.Now, store: store} }

// Progress counts the bytes that a task has dealt with. It may be read at any time.
type Progress = atomic.Int64

// session is one attempt at one job, with the checkpoints that most steps need.
type session struct {
	*Runner
	record
	ref   spec.Ref
	lease *workdir.Lease

	bounds     memo[*bounds]
	sizing     memo[*sizing]
	plan       memo[*finalPlan]
	placing    memo[*placing]
	published  memo[map[string][]manifest.File]
	layouts    memos[*layout]
	spills     memos[*spilled]
	placements memos[*placed]
	encoders   pool[cellfile.Encoder]
}

// record is a job's record with its one table.
type record struct {
	*workdir.Record
	*workdir.Table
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

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// open returns the session of an attempt, after checking that it has the lease.
func (r *Runner) open(ctx context.Context, ref spec.Ref) (*session, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range r.sessions {
		if s.ref == ref {
			return s, s.lease.Check(ctx)
		}
	}
	rec, err := workdir.LoadRecord(ctx, r.store, ref.Home)
	if err != nil {
		return nil, err
	}
	if rec == nil || rec.Fingerprint != ref.Fingerprint {
		return nil, errGone(ref)
	}
	s := &session{Runner: r, record: record{rec, &rec.Table}, ref: ref, lease: workdir.Join(r.store, &rec.Spec, ref.Attempt, r.Now)}
	if err := s.lease.Check(ctx); err != nil {
		return nil, err
	}
	for _, earlier := range r.sessions {
		earlier.encoders.empty() // they are large, and suit only their own job
	}
	const kept = 4
	r.sessions = append(r.sessions[max(0, len(r.sessions)-kept+1):], s)
	return s, nil
}

func errGone(ref spec.Ref) error {
	err := fmt.Errorf("the checkpoints in %s are gone", storage.Join(ref.Home, workdir.Path))
	if storage.IsLocal(ref.Home) {
		err = fmt.Errorf("%w, or this worker cannot see them; %s", err, sharedStorageAdvice)
	}
	return fault.Mark(fault.Gone, err)
}

const sharedStorageAdvice = "on a cluster, storage must be shared: use hdfs://, s3:// or swift://, or a path that every worker mounts"

// step runs one step of a job while holding its lease.
func step[T any](ctx context.Context, r *Runner, ref spec.Ref, run func(context.Context, *session) (T, error)) (result T, err error) {
	s, err := r.open(ctx, ref)
	if errors.Is(err, workdir.ErrRevoked) {
		err = errGone(ref)
	}
	if err != nil {
		return result, err
	}
	held, stop := s.lease.Hold(ctx)
	defer stop()
	result, err = run(held, s)
	if err == nil {
		return result, nil
	}
	// Whatever else went wrong, it may have been a successor's doing.
	if errors.Is(s.lease.Check(ctx), workdir.ErrRevoked) {
		return result, errGone(ref)
	}
	if isMissing(err) {
		// Someone removed a directory of checkpoints. The retry will fill it again.
		_ = s.lease.MakeDirs(ctx, s.Record)
	}
	return result, err
}
