package job

import (
	"context"
	"fmt"

	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/workdir"
	"skyshard/internal/job/write"
	"skyshard/internal/output"
	"skyshard/internal/spec"
)

// Attempt is one start or resumption of a job, as one process sees it. It is
// safe for concurrent use.
type Attempt struct {
	// Bounds is stage 1.
	Bounds *bounds.Stage

	runner *Runner
	ref    spec.Ref
	job    *workdir.Record
	lease  *workdir.Lease
	kind   kind
	// format is nil for a job that has no output.
	format output.Format

	planning reuse.Memo[*planning.Stage]
	writing  reuse.Memo[*write.Stage]
	writers  reuse.Pool[*output.ColumnWriter]
}

func (r *Runner) newAttempt(ref spec.Ref, job *workdir.Record) (*Attempt, error) {
	settings := &job.Spec.Settings
	kind, err := kindOf(settings)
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
	stage1 := &bounds.Stage{
		Store: r.store, Buffers: &r.buffers, Table: &job.Table, ScanDir: job.ScanDir(), ResultDir: job.BoundsDir(),
		Options: bounds.Options{
			Where: settings.Where, CountsOnly: kind.countsOnly, Frame: settings.Frame, MaxRejects: job.Spec.MaxRejects, Output: format,
			Shrink: job.Spec.Shrink,
		},
	}
	stage1.MaxRowBytes, err = maxRowBytes(job, kind, format)
	return &Attempt{Bounds: stage1, runner: r, ref: ref, job: job, lease: workdir.Join(r.store, &job.Spec, ref.Attempt, r.Now), kind: kind, format: format}, err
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

// Planning returns stage 2.
func (a *Attempt) Planning(ctx context.Context) (*planning.Stage, error) {
	return a.planning.Get(func() (*planning.Stage, error) {
		rows, err := a.Bounds.Result(ctx)
		if err != nil {
			return nil, err
		}
		return &planning.Stage{
			Store: a.runner.store, Buffers: &a.runner.buffers, Dir: a.job.PlanDir(),
			Settings: &a.job.Spec.Settings, Format: a.format, Codec: a.newCodec(rows), Bounds: rows, Shrink: a.job.Spec.Shrink,
		}, nil
	})
}

func (a *Attempt) plan(ctx context.Context) (*planning.Plan, error) {
	stage, err := a.Planning(ctx)
	if err != nil {
		return nil, err
	}
	return stage.Result(ctx)
}

// Writing returns stage 3.
func (a *Attempt) Writing(ctx context.Context) (*write.Stage, error) {
	return a.writing.Get(func() (*write.Stage, error) {
		rows, err := a.Bounds.Result(ctx)
		if err != nil {
			return nil, err
		}
		return a.kind.newWriting(ctx, a, write.Config{
			Store: a.runner.store, Buffers: &a.runner.buffers, Writers: &a.writers,
			Job: a.job, Lease: a.lease, Format: a.format, Codec: a.newCodec(rows), Bounds: rows,
		})
	})
}
