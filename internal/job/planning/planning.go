// Package planning is stage 2. It divides the sky into cells that fit the cap.
//
// It reads only the indexes of stage 1. A sample of each batch chooses the
// first cuts. Then come rounds: each batch counts exactly what it gives each
// cell of a layout, and the cells that are over the cap are split. The plan is
// the first layout that a round leaves unchanged, with its counts. Where the
// sample is large, a round splits its cells in parallel: see regions.go.
package planning

import (
	"context"
	"fmt"

	"skyshard/internal/checkpoint"
	"skyshard/internal/fault"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Stage is stage 2 of one job. It is safe for concurrent use.
type Stage struct {
	Store   storage.Store
	Buffers *reuse.Pool[shuffle.Buffers]
	// Dir is for the checkpoints.
	Dir      string
	Settings *spec.Settings
	Format   output.Format
	// Either Codec or Limits is set. With a Codec, cells are sized to fill files, and Bounds is one table.
	Codec  output.Codec
	Limits plan.Limits
	Bounds bounds.Union
	Shrink spec.Shrink

	sizing  reuse.Memo[*Sizing]
	layouts reuse.Recent[int, *roundLayout]
	regions reuse.Recent[int, *regionalRound]
	sorted  reuse.Recent[[2]int, *sortedSample]
	plan    reuse.Memo[*Plan]
}

func (s *Stage) samplePath(batch int) string {
	return storage.Join(s.Dir, checkpoint.Numbered("sample", batch))
}

// BatchesToSample are the items of the step that samples.
func (s *Stage) BatchesToSample(ctx context.Context) (tasks.Items, error) {
	// This is made here, once, so that the tasks do not all race to make it.
	_, err := s.loadSizing(ctx)
	return s.Bounds.BatchItems(tasks.Light, s.samplePath), err
}

// Sample picks the rows of a batch that cuts are chosen from.
func (s *Stage) Sample(ctx context.Context, batch int) (plan.Points, error) {
	points, err := checkpoint.Get(ctx, s.Store, s.samplePath(batch), func() (*plan.Points, error) {
		sizing, err := s.loadSizing(ctx)
		if err != nil {
			return nil, err
		}
		sampler := sizing.Sampling.From(s.Bounds.Before(batch))
		err = s.Bounds.EachIndex(ctx, batch, func(index shuffle.Index) { index.Sample(sampler) })
		return &sampler.Points, err
	})
	if err != nil {
		return nil, err
	}
	return *points, nil
}

// CellCount is what one batch gives one cell.
type CellCount struct {
	Cell int
	plan.Count
	// Stretches says where the own rows lie in the batch. It is set only for an output in columns.
	Stretches *shuffle.Stretches
}

func (s *Stage) countPath(round, batch int) string {
	return s.itemPath("count", round, batch)
}

// BatchesToCount are the items of the step that counts a round's layout.
func (s *Stage) BatchesToCount(round int) tasks.Items {
	return s.Bounds.BatchItems(tasks.Light, func(batch int) string { return s.countPath(round, batch) })
}

// Count finds exactly what a batch gives the cells of a round's layout. Cells
// that get nothing are left out.
func (s *Stage) Count(ctx context.Context, round, batch int) ([]CellCount, error) {
	nonzero, err := checkpoint.Get(ctx, s.Store, s.countPath(round, batch), func() (*[]CellCount, error) {
		current, err := s.loadLayout(ctx, round)
		if err != nil {
			return nil, err
		}
		if current.Settled {
			return nil, fault.Mark(fault.Gone, fmt.Errorf("the plan in %s has no round %d", s.Dir, round))
		}
		counts := make([]plan.Count, len(current.layout().Cells()))
		var stretches []shuffle.Stretches
		if !s.Format.Verbatim() {
			stretches = make([]shuffle.Stretches, len(counts))
		}
		var rows int64
		err = s.Bounds.EachIndex(ctx, batch, func(index shuffle.Index) {
			if stretches == nil {
				index.Count(current.layout(), counts)
			} else {
				rows = index.CountStretches(current.layout(), counts, stretches, rows)
			}
		})
		return new(nonzeroOf(counts, stretches)), err
	})
	if err != nil {
		return nil, err
	}
	return *nonzero, nil
}

func nonzeroOf(counts []plan.Count, stretches []shuffle.Stretches) []CellCount {
	size := 0
	for _, count := range counts {
		size += int(min(1, count.Total().Rows))
	}
	nonzero := make([]CellCount, 0, size)
	for cell, count := range counts {
		if count == (plan.Count{}) {
			continue
		}
		if nonzero = append(nonzero, CellCount{Cell: cell, Count: count}); stretches != nil && count.Own.Rows > 0 {
			nonzero[len(nonzero)-1].Stretches = &stretches[cell]
		}
	}
	return nonzero
}

// totalCounts adds up the counts of every batch, and says how many there were.
func (s *Stage) totalCounts(ctx context.Context, round int) (totals []plan.Count, cellCounts int, err error) {
	current, err := s.loadLayout(ctx, round)
	if err != nil {
		return nil, 0, err
	}
	totals = make([]plan.Count, len(current.layout().Cells()))
	for batch := range s.Bounds.Batches() {
		counts, err := s.Count(ctx, round, batch)
		if err != nil {
			return nil, 0, err
		}
		for _, count := range counts {
			totals[count.Cell] = totals[count.Cell].Plus(count.Count)
		}
		cellCounts += len(counts)
	}
	return totals, cellCounts, nil
}
