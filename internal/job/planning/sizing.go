package planning

import (
	"bytes"
	"context"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/storage"
)

// Sizing says how many rows fill a file.
type Sizing struct {
	Limits plan.Limits
	// Overhead is the size of a file apart from its rows.
	Overhead int64
	Sampling plan.Sampling
}

func (s *Stage) loadSizing(ctx context.Context) (*Sizing, error) {
	return s.sizing.Get(func() (*Sizing, error) {
		return checkpoint.Get(ctx, s.Store, storage.Join(s.Dir, "sizing"), func() (*Sizing, error) {
			budget, overhead, err := s.budget(ctx)
			limits := plan.Limits{Bytes: float64(max(budget, 1)), Rows: float64(s.Settings.MaxRows), SeparateMargins: s.Format.SeparatesMargins(s.Settings)}
			return &Sizing{limits, overhead, plan.NewSampling(s.Bounds.Total, limits)}, err
		})
	})
}

// budget returns how many bytes of rows to plan for a file, and its size without them.
func (s *Stage) budget(ctx context.Context) (budget, overhead int64, err error) {
	if s.Format.Verbatim() {
		overhead = int64(len(s.Codec.Table().Header))
		return s.Settings.MaxSize - overhead, overhead, nil
	}
	sample, err := s.trialRows(ctx)
	if err != nil {
		return 0, 0, err
	}
	return output.Budget(s.Codec, sample, s.Settings.MaxSize)
}

// trialRows picks rows to try the encoding on. They come from evenly spaced
// points of the input, interleaved, so that any first few are a fair sample.
func (s *Stage) trialRows(ctx context.Context) ([][]byte, error) {
	const points, trialBytes = 8, 2 << 20
	total := s.Bounds.Total
	stride := (total.Rows + points - 1) / points
	length := min(stride, max(1, trialBytes/points/max(1, total.Bytes/total.Rows)))
	picked := make([][]byte, points*length)
	memory := s.Buffers.Get()
	defer s.Buffers.Put(memory)
	var next int64
	pick := func(row []byte) error {
		if within := next % stride; within < length {
			picked[within*points+next/stride] = bytes.Clone(row)
		}
		next++
		return nil
	}
	for _, batch := range s.Bounds.Batches {
		for _, chunk := range batch.Chunks {
			if within := next % stride; within >= length && within+chunk.Load.Rows <= stride {
				next += chunk.Load.Rows
				continue
			}
			err := s.Bounds.EachChunk(ctx, []bounds.Chunk{chunk}, memory, new(tasks.Progress), func() error { return memory.Index.EachRow(memory.Data, pick) })
			if err != nil {
				return nil, err
			}
		}
	}
	return slices.DeleteFunc(picked, func(row []byte) bool { return row == nil }), nil
}
