package output

import (
	"io"
	"slices"

	"skyshard/internal/columnar"
	"skyshard/internal/fault"
	"skyshard/internal/plan"
)

// EncodedFill is the share of the cap that an encoded file is planned to fill.
// The rest is room for parts of the sky that compress less well than the sample.
const EncodedFill = 0.8

// Sample is rows to try an encoding on. Any first few of them are a fair sample.
type Sample struct {
	columnar.Selection
	// Lengths has the length that the plan counts for each row of the batch.
	Lengths []int
}

// Budget returns how many bytes of rows to plan for an encoded file of at most
// maxBytes, and the size of a file with one row. It finds out by encoding more
// and more of a sample.
func Budget(codec ColumnCodec, sample Sample, maxBytes int64) (budget, overhead int64, err error) {
	writer, err := NewColumnWriter(codec, 0)
	if err != nil {
		return 0, 0, err
	}
	if sample.Batch, err = writer.Complete(sample.Batch); err != nil {
		return 0, 0, err
	}
	rowBytes, size, err := measure(writer, sample, 1)
	if err != nil {
		return 0, 0, err
	}
	overhead = size
	if overhead > maxBytes {
		return 0, 0, fault.Mark(fault.Refused, fault.Permanentf(
			"a Parquet file with these %d columns takes %d bytes for one row, over the cap of %d; raise --max-size", len(codec.Table().Columns), size, maxBytes))
	}
	// A file with a margin has two row groups, and so nearly twice the overhead.
	target := float64(overhead) + EncodedFill*float64(maxBytes-overhead) - min(float64(overhead), float64(maxBytes-overhead)/4)
	budget = rowBytes
	for count := 1; count < len(sample.Rows) && float64(size) < target; {
		// A last step that is small would give a poor slope.
		if count *= 4; count > len(sample.Rows)/2 {
			count = len(sample.Rows)
		}
		lastRowBytes, lastSize := rowBytes, size
		if rowBytes, size, err = measure(writer, sample, count); err != nil {
			return 0, 0, err
		}
		// Small steps can leave the size unchanged, so the slope has a ceiling.
		perByte := min(float64(rowBytes-lastRowBytes)/float64(max(1, size-lastSize)), 1000)
		budget = max(1, lastRowBytes+int64((target-float64(lastSize))*perByte))
	}
	return budget, overhead, nil
}

func measure(writer *ColumnWriter, sample Sample, count int) (rowBytes, size int64, err error) {
	rows := columnar.Selection{Batch: sample.Batch, Rows: slices.Sorted(slices.Values(sample.Rows[:count]))}
	var load plan.Load
	for _, row := range rows.Rows {
		load.Add(sample.Lengths[row])
	}
	file, err := writer.encode(io.Discard, writer.InMemory(load, rows), Lane{}, 0, load.Rows)
	return load.Bytes, file.Size, err
}
