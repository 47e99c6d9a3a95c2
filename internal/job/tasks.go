package job

import (
	"context"
	"fmt"
	"runtime"

	"skyshard/internal/fault"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// PageSize is the most tasks in a Page: half of Temporal's limit on pending activities.
const PageSize = 1000

// units is the work of one step.
type units struct {
	count int
	// checkpoint is where a unit's result is kept. If it is nil, every unit
	// runs, and sees for itself what is left to do.
	checkpoint func(unit int) string
	bytes      func(unit int) int64
	label      func(first, last int) string
	do         func(ctx context.Context, unit int, progress *Progress) error
	// separate gives each unit a task of its own.
	separate bool
	// light marks units that take little longer than an activity's own overhead.
	light bool
}

func (s *session) units(ctx context.Context, which spec.Step) (*units, error) {
	switch which.Name {
	case spec.ScanRanges:
		return s.scanUnits(), nil
	case spec.SampleRows:
		return s.sampleUnits(ctx)
	case spec.CountCells:
		return s.countUnits(ctx, which.Round)
	case spec.AssignRows:
		return s.assignUnits(ctx)
	case spec.WriteCells:
		return s.writeUnits(ctx)
	}
	return nil, fault.Permanentf("unknown step %q", which.Name)
}

// Pending lists the tasks of a step that are still to do, from a unit on.
func (r *Runner) Pending(ctx context.Context, which spec.Step, from int) (*spec.Page, error) {
	return step(ctx, r, which.Ref, func(ctx context.Context, s *session) (*spec.Page, error) {
		u, err := s.units(ctx, which)
		if err != nil {
			return nil, err
		}
		done, err := u.finished(ctx, r.store)
		if err != nil {
			return nil, err
		}
		page := new(spec.Page)
		for unit := range u.count {
			if page.Total += u.bytes(unit); done[unit] {
				page.Done += u.bytes(unit)
			}
		}
		maxUnits, maxBytes := u.taskLimits()
		for unit := from; unit < u.count && page.Next == 0; unit++ {
			last := len(page.Tasks) - 1
			switch {
			case done[unit]:
			case last >= 0 && page.Tasks[last].End == unit && unit-page.Tasks[last].First < maxUnits && page.Tasks[last].Bytes < maxBytes:
				page.Tasks[last].End++
				page.Tasks[last].Bytes += u.bytes(unit)
			case len(page.Tasks) == PageSize:
				page.Next = unit
			default:
				page.Tasks = append(page.Tasks, spec.Task{First: unit, End: unit + 1, Bytes: u.bytes(unit)})
			}
		}
		for i, task := range page.Tasks {
			page.Tasks[i].Label = fmt.Sprintf("%.150s", u.label(task.First, task.End-1))
		}
		return page, nil
	})
}

// taskLimits lets units share an activity, which costs about 10 ms, as long as
// there are tasks enough for these cores, and none takes long enough to deserve others.
func (u *units) taskLimits() (count int, bytes int64) {
	const most = 8
	switch cores := runtime.GOMAXPROCS(0); {
	case u.separate:
		return 1, 0
	case u.light:
		return min(most, u.count/(2*cores)), 1 << 30
	default:
		return min(most, u.count/max(16, 4*cores)), 256 << 20
	}
}

func (u *units) finished(ctx context.Context, store storage.Store) ([]bool, error) {
	done := make([]bool, u.count)
	if u.checkpoint == nil || u.count == 0 {
		return done, nil
	}
	entries, err := store.List(ctx, storage.Dir(u.checkpoint(0)))
	if err != nil && !isMissing(err) {
		return nil, err
	}
	present := make(map[string]bool, len(entries))
	for _, entry := range entries {
		present[entry.Location] = true
	}
	for unit := range done {
		done[unit] = present[u.checkpoint(unit)]
	}
	return done, nil
}

// Do carries out a task. Doing it again, even at the same time, is harmless.
func (r *Runner) Do(ctx context.Context, which spec.Step, task spec.Task, progress *Progress) error {
	_, err := step(ctx, r, which.Ref, func(ctx context.Context, s *session) (none struct{}, _ error) {
		u, err := s.units(ctx, which)
		if err == nil && (task.First < 0 || task.End > u.count) {
			err = errGone(which.Ref)
		}
		for unit := task.First; err == nil && unit < task.End; unit++ {
			before := progress.Load()
			if err = ctx.Err(); err == nil && unit > task.First {
				err = s.lease.Check(ctx)
			}
			if err == nil {
				err = u.do(ctx, unit, progress)
			}
			progress.Store(before + u.bytes(unit))
		}
		return none, err
	})
	return err
}

// span labels a stretch of named things.
func span(first, last string) string {
	if first == last {
		return first
	}
	return first + " to " + last
}

func numbered(stem string, number int) string { return fmt.Sprintf("%s-%06d", stem, number) }
