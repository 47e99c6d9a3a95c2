package job

import (
	"bytes"
	"context"
	"slices"

	"skyshard/internal/cellfile"
	"skyshard/internal/checkpoint"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// sizing says how many rows fill a file.
type sizing struct {
	Limits plan.Limits
	// Overhead is the size of a file apart from its rows.
	Overhead int64
	Sampling plan.Sampling
}

func (s *session) format(b *bounds) cellfile.Format {
	if !s.writesParquet() {
		return cellfile.Text(s.Rewrite.Table)
	}
	return cellfile.Parquet(s.Rewrite.Table, b.Tally.Evidence, s.settings().CompressionLevel, s.settings().Format == spec.HATS)
}

func (s *session) loadSizing(ctx context.Context, b *bounds) (*sizing, error) {
	return s.sizing.get(func() (*sizing, error) {
		return checkpoint.Get(ctx, s.store, storage.Join(s.PlanDir(), "sizing"), func() (*sizing, error) {
			format, settings := s.format(b), s.settings()
			var sample [][]byte
			var err error
			if !format.Verbatim() {
				if sample, err = s.trialRows(ctx, b); err != nil {
					return nil, err
				}
			}
			budget, overhead, err := cellfile.Budget(format, sample, settings.MaxSize)
			limits := plan.Limits{Bytes: float64(max(budget, 1)), Rows: float64(settings.MaxRows), SeparateMargins: settings.SeparateMargins()}
			return &sizing{limits, overhead, plan.NewSampling(b.Total, limits)}, err
		})
	})
}

// trialRows picks rows to try the encoding on. They come from evenly spaced
// stretches of the input, interleaved, so that any first few are a fair sample.
func (s *session) trialRows(ctx context.Context, b *bounds) ([][]byte, error) {
	const stretches, trialBytes = 8, 2 << 20
	stride := (b.Total.Rows + stretches - 1) / stretches
	length := min(stride, max(1, trialBytes/stretches/max(1, b.Total.Bytes/b.Total.Rows)))
	picked := make([][]byte, stretches*length)
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	var next int64
	for _, batch := range b.Batches {
		for _, c := range batch.Chunks {
			if within := next % stride; within >= length && within+c.Load.Rows <= stride {
				next += c.Load.Rows
				continue
			}
			if err := s.loadChunk(ctx, &c, memory); err != nil {
				return nil, err
			}
			_ = memory.index.EachRow(memory.data, func(row []byte) error {
				if within := next % stride; within < length {
					picked[within*stretches+next/stride] = bytes.Clone(row)
				}
				next++
				return nil
			})
		}
	}
	return slices.DeleteFunc(picked, func(row []byte) bool { return row == nil }), nil
}
