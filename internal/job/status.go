package job

import (
	"context"
	"errors"
	"slices"

	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// State is how far a run has got.
type State string

// The states of a run.
const (
	Running     State = "running"
	Finished    State = "finished"
	Failed      State = "failed"
	Cancelled   State = "cancelled"
	Interrupted State = "interrupted"
)

// Status is what an output's own files say of its run.
type Status struct {
	Output string `json:"output"`
	State  State  `json:"state"`
	// Stage is the first unfinished stage.
	Stage spec.Stage `json:"stage,omitempty"`
	Error string     `json:"error,omitempty"`
	// Service is the Temporal service that an unfinished run last used.
	Service string       `json:"service,omitempty"`
	Result  *spec.Result `json:"result,omitempty"`
	// MustStartAfresh means that the run failed because an input changed under it.
	MustStartAfresh bool `json:"-"`
	// Spec is the request that would finish or rebuild the output.
	Spec spec.Spec `json:"-"`
}

// ErrNoRun means that a directory is gone, or has neither an output nor the work of one.
var ErrNoRun = errors.New("holds no Skyshard run")

// Status reads the state of the run on an output, with no need of Temporal.
func (r *Runner) Status(ctx context.Context, output string) (*Status, error) {
	found, err := r.inspect(ctx, output)
	if err != nil {
		return nil, err
	}
	status, rec := &Status{Output: output, State: Interrupted, Stage: spec.StageWrite}, found.work.Record
	switch m := found.output.Manifest; {
	case rec == nil && m == nil:
		return nil, fault.Permanentf("%s %w", output, ErrNoRun)
	case rec == nil:
		status.Spec = m.Request(output)
		if found.output.Finished {
			status.State, status.Stage, status.Result = Finished, "", m.Result(output)
		}
		return status, nil
	}
	status.Spec, status.Service = rec.Spec, rec.Spec.Service
	status.Spec.From, status.Spec.Overwrite, status.Spec.Restarts, status.Spec.OutputStamp = "", false, 0, ""
	switch failure := found.work.Failure; {
	case failure != nil && failure.Cancelled:
		status.State, status.Stage = Cancelled, failure.Stage
	case failure != nil:
		status.State, status.Stage, status.Error = Failed, failure.Stage, failure.Message
		status.MustStartAfresh = failure.Kind == fault.InputChanged
	default:
		if slices.ContainsFunc(found.work.Holders, func(h workdir.Holder) bool { return h.IsLive(r.Now()) }) {
			status.State = Running
		}
		status.Stage, err = r.firstUnfinishedStage(ctx, rec)
	}
	return status, err
}

func (r *Runner) firstUnfinishedStage(ctx context.Context, rec *workdir.Record) (spec.Stage, error) {
	type ending struct {
		stage      spec.Stage
		checkpoint string
	}
	endings := []ending{{spec.StageBounds, bounds.ResultPath(rec.BoundsDir())}}
	if rec.Spec.Settings.Kind.FindsCloseRows() {
		sides, _ := readingOrder(rec)
		endings = []ending{
			{spec.StageBounds, bounds.ResultPath(rec.OfSide(sides[len(sides)-1]).BoundsDir())},
			{spec.StageMatch, bounds.ResultPath(rec.OfResult().BoundsDir())},
		}
	}
	kind, err := kindOf(&rec.Spec.Settings)
	if kind.plans {
		endings = append(endings, ending{spec.StagePlan, planning.ResultPath(rec.PlanDir())})
	}
	for _, e := range endings {
		if done, err := storage.Exists(ctx, r.store, e.checkpoint); err != nil || !done {
			return e.stage, err
		}
	}
	return spec.StageWrite, err
}
