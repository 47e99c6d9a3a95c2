package job

import (
	"context"
	"fmt"

	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/index"
	"skyshard/internal/job/mirror"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/workdir"
	"skyshard/internal/job/write"
	"skyshard/internal/output"
	"skyshard/internal/output/formats"
	"skyshard/internal/spec"
)

// Attempt is one start or resumption of a job, as one process sees it. It is
// safe for concurrent use.
type Attempt struct {
	stages
	// Indexing returns the stage that builds the id index, for a job that has one.
	Indexing func(context.Context) (*index.Stage, error)

	runner *Runner
	ref    spec.Ref
	job    *workdir.Record
	lease  *workdir.Lease
	kind   kind
	// format is nil for a job that has no output.
	format output.Format
	// matching is nil unless the job finds close rows.
	matching *matching

	writers *reuse.Pool[*output.ColumnWriter]
}

// stages build the three stages of one table, each when it is first needed.
type stages struct {
	// Reading returns stage 1, Planning stage 2 and Writing stage 3.
	Reading  func(context.Context) (*bounds.Stage, error)
	Planning func(context.Context) (*planning.Stage, error)
	Writing  func(context.Context) (*write.Stage, error)
}

// once keeps the first stage that build returns.
func once[T any](build func(context.Context) (T, error)) func(context.Context) (T, error) {
	memo := new(reuse.Memo[T])
	return func(ctx context.Context) (T, error) { return memo.Get(func() (T, error) { return build(ctx) }) }
}

// Rows returns the result of stage 1.
func (s *stages) Rows(ctx context.Context) (*bounds.Result, error) {
	stage, err := s.Reading(ctx)
	if err != nil {
		return nil, err
	}
	return stage.Result(ctx)
}

func (s *stages) plan(ctx context.Context) (*planning.Plan, error) {
	stage, err := s.Planning(ctx)
	if err != nil {
		return nil, err
	}
	return stage.Result(ctx)
}

func (r *Runner) newAttempt(ref spec.Ref, job *workdir.Record) (*Attempt, error) {
	kind, err := kindOf(&job.Spec.Settings)
	if err != nil {
		return nil, err
	}
	format, err := kind.formatOf(job)
	if err != nil {
		return nil, err
	}
	if format != nil && format.Revision() != job.Revision {
		return nil, fault.Mark(fault.Gone, fmt.Errorf("the checkpoints in %s are of a Skyshard that encodes its files differently", ref.Home))
	}
	a := &Attempt{
		runner: r, ref: ref, job: job, lease: workdir.Join(r.store, &job.Spec, ref.Attempt, r.Now), kind: kind, format: format,
		writers: new(reuse.Pool[*output.ColumnWriter]),
	}
	reading := func(context.Context) (*bounds.Stage, error) { return a.newReading(job) }
	if job.Spec.Settings.Kind.FindsCloseRows() {
		a.matching = newMatching(a)
		reading = a.matching.newReading
	}
	a.stages = stages{once(reading), once(a.newPlanning), once(a.newWriting)}
	a.Indexing = once(a.newIndexing)
	return a, nil
}

// about returns the attempt with the stages of one input table of a job that finds close rows, or with its own for no side.
func (a *Attempt) about(side spec.Side) (*Attempt, error) {
	if side == "" {
		return a, nil
	}
	if a.matching == nil || a.matching.sides[side] == nil {
		return nil, fault.Permanentf("the job has no %s side", side)
	}
	part := *a
	part.stages = *a.matching.sides[side]
	return &part, nil
}

// newReading returns stage 1 for the table of a record, whose rows go to the output.
func (a *Attempt) newReading(of *workdir.Record) (stage *bounds.Stage, err error) {
	settings := &of.Spec.Settings
	stage = a.readingOf(of, bounds.Options{Where: settings.Where, CountsOnly: a.kind.countsOnly, Frame: settings.Frame, Output: a.format})
	stage.MaxRowBytes, err = maxRowBytes(of, a.kind, a.format)
	return stage, err
}

func (a *Attempt) readingOf(of *workdir.Record, options bounds.Options) *bounds.Stage {
	options.MaxRejects, options.Shrink = of.Spec.MaxRejects, of.Spec.Shrink
	inputs := mirror.New(a.runner.store, of.Table.Files, mirror.Config{Dir: of.ScanDir(), Discard: a.lease.Discard, ReadsAgain: options.Output != nil, Shrink: of.Spec.Shrink})
	return &bounds.Stage{Store: inputs, Buffers: &a.runner.buffers, Table: &of.Table, ScanDir: of.ScanDir(), ResultDir: of.BoundsDir(), Options: options}
}

// maxRowBytes is the longest row that fits in a file, or 0 if there is no cap
// or a row's size is known only once it is encoded.
func maxRowBytes(job *workdir.Record, kind kind, format output.Format) (int64, error) {
	settings, header := &job.Spec.Settings, int64(len(job.Table.Rewrite.Table.Header))
	if !kind.plans || settings.Overload == spec.Keep || !format.Verbatim() {
		return 0, nil
	}
	if header >= settings.MaxSize {
		return 0, fault.Permanentf("the header of %s takes %d bytes, which leaves no room under the cap of %d; raise --max-size",
			job.Table.Input.First, header, settings.MaxSize)
	}
	return settings.MaxSize - header, nil
}

func (a *Attempt) newCodec(rows *bounds.Result) output.Codec {
	return a.format.NewCodec(*rows.Table(), rows.Tally.Evidence, &a.job.Spec.Settings)
}

func (a *Attempt) newPlanning(ctx context.Context) (*planning.Stage, error) {
	rows, err := a.Rows(ctx)
	if err != nil {
		return nil, err
	}
	a.matching.release()
	return &planning.Stage{
		Store: a.runner.store, Buffers: &a.runner.buffers, Dir: a.job.PlanDir(),
		Settings: &a.job.Spec.Settings, Format: a.format, Codec: a.newCodec(rows), Bounds: bounds.Union{rows}, Shrink: a.job.Spec.Shrink,
	}, nil
}

func (a *Attempt) newWriting(ctx context.Context) (*write.Stage, error) {
	rows, err := a.Rows(ctx)
	if err != nil {
		return nil, err
	}
	return a.kind.newWriting(ctx, a, write.Config{
		Store: a.runner.store, Buffers: &a.runner.buffers, Writers: a.writers,
		Job: a.job, Lease: a.lease, Format: a.format, Codec: a.newCodec(rows), Bounds: rows,
	})
}

func (a *Attempt) newIndexing(ctx context.Context) (*index.Stage, error) {
	files, err := a.Writing(ctx)
	if err != nil {
		return nil, err
	}
	// Sorting ids has memory of its own, and needs none of what writing took.
	a.runner.buffers.Clear()
	a.writers.Clear()
	return index.New(files, formats.Columns)
}
