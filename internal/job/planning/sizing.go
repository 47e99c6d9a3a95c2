package planning

import (
	"context"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/checkpoint"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/job/bounds"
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
			if s.Codec == nil {
				return &Sizing{Limits: s.Limits, Sampling: plan.NewSampling(s.Bounds.Load(), s.Limits)}, nil
			}
			budget, overhead, err := s.budget(ctx)
			limits := plan.Limits{Bytes: float64(max(budget, 1)), Rows: float64(s.Settings.MaxRows), SeparateMargins: s.Format.SeparatesMargins(s.Settings)}
			return &Sizing{limits, overhead, plan.NewSampling(s.Bounds.Load(), limits)}, err
		})
	})
}

// budget returns how many bytes of rows to plan for a file, and its size without them.
func (s *Stage) budget(ctx context.Context) (budget, overhead int64, err error) {
	codec, inColumns := s.Codec.(output.ColumnCodec)
	if !inColumns || s.Bounds.Load().Rows == 0 {
		overhead = int64(len(s.Codec.Table().Header))
		return s.Settings.MaxSize - overhead, overhead, nil
	}
	sample, err := s.trialRows(ctx, codec.Given())
	if err != nil {
		return 0, 0, err
	}
	return output.Budget(codec, sample, s.Settings.MaxSize)
}

// trialPoints is how many places of the input the encoding is tried on. Each
// costs a page of every column, and one is enough if no file can come near the cap.
func (s *Stage) trialPoints(widths columnar.Widths) int64 {
	largest := s.Bounds.Load()
	if rows := s.Settings.MaxRows; rows > 0 && rows < largest.Rows {
		largest = plan.Load{Rows: rows, Bytes: largest.Bytes / largest.Rows * rows}
	}
	if float64(max(largest.Bytes, largest.Rows*int64(widths.RowBytes()))) < output.EncodedFill*float64(s.Settings.MaxSize) && s.Bounds.Load().Bytes > trialBytes {
		return 1
	}
	return 8
}

const trialBytes = 2 << 20

// trialRows picks rows to try the encoding on. They come from evenly spaced
// points of the input, interleaved, so that any first few are a fair sample.
func (s *Stage) trialRows(ctx context.Context, columns []column.Column) (output.Sample, error) {
	total, widths := s.Bounds.Load(), typed.WidthsOf(columns)
	points := s.trialPoints(widths)
	stride := (total.Rows + points - 1) / points
	length := min(stride, max(1, trialBytes/points/max(1, total.Bytes/total.Rows)))
	sample := output.Sample{Selection: columnar.Selection{Batch: new(columnar.Batch)}}
	sample.Reset(widths)
	memory := s.Buffers.Get()
	defer s.Buffers.Put(memory)
	reader := s.Bounds[0].NewColumnReader(columns, memory)
	defer reader.Close()
	var first int64
	for _, batch := range s.Bounds[0].Batches {
		for i := range batch.Chunks {
			var rows []uint32
			end := first + batch.Chunks[i].Load.Rows
			for point := first / stride * stride; point < end; point += stride {
				if from, to := max(point, first), min(point+length, end); from < to {
					rows = columnar.AppendSequence(rows, int(from-first), int(to-first))
				}
			}
			first = end
			if err := addTrialRows(ctx, &sample, reader, &batch.Chunks[i], rows); err != nil {
				return sample, err
			}
		}
	}
	for within := range int(length) {
		for row := within; row < sample.Len; row += int(length) {
			sample.Rows = append(sample.Rows, uint32(row))
		}
	}
	return sample, nil
}

func addTrialRows(ctx context.Context, sample *output.Sample, reader *bounds.ColumnReader, chunk *bounds.Chunk, rows []uint32) error {
	if len(rows) == 0 {
		return nil
	}
	if err := reader.Open(ctx, chunk); err != nil {
		return err
	}
	for _, row := range rows {
		_, length := reader.Index.At(int(row))
		sample.Lengths = append(sample.Lengths, length)
	}
	return reader.Read(ctx, rows, sample.Batch)
}
