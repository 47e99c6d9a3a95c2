package output

import (
	"skyshard/internal/checksum"
	"skyshard/internal/fault"
)

// EncodedFill is the share of the cap that an encoded file is planned to fill.
// The rest is room for parts of the sky that compress less well than the sample.
const EncodedFill = 0.8

// Budget returns how many bytes of rows to plan for an encoded file of at most
// maxBytes, and the size of a file with one row. It finds out by encoding more
// and more of a sample.
func Budget(codec Codec, sample [][]byte, maxBytes int64) (budget, overhead int64, err error) {
	encoder, err := codec.NewEncoder()
	if err != nil {
		return 0, 0, err
	}
	rowBytes, size, err := measure(encoder, sample[:1])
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
	for count := 1; count < len(sample) && float64(size) < target; {
		count = min(4*count, len(sample))
		lastRowBytes, lastSize := rowBytes, size
		if rowBytes, size, err = measure(encoder, sample[:count]); err != nil {
			return 0, 0, err
		}
		// Small steps can leave the size unchanged, so the slope has a ceiling.
		perByte := min(float64(rowBytes-lastRowBytes)/float64(max(1, size-lastSize)), 1000)
		budget = max(1, lastRowBytes+int64((target-float64(lastSize))*perByte))
	}
	return budget, overhead, nil
}

func measure(encoder Encoder, rows [][]byte) (rowBytes, size int64, err error) {
	var file checksum.Sum
	if err := encoder.Start(&file); err != nil {
		return 0, 0, err
	}
	all := func(visit func([]byte) error) error {
		for _, row := range rows {
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	}
	err = encoder.Order(all)(func(row []byte) error {
		rowBytes += int64(len(row))
		_, err := encoder.Add(row)
		return err
	})
	if err == nil {
		err = encoder.Finish()
	}
	return rowBytes, file.Size, err
}
