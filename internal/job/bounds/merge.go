package bounds

import (
	"context"

	"skyshard/internal/job/tasks"
	"skyshard/internal/job/workdir"
	"skyshard/internal/plan"
)

func (s *Stage) mergeScans(ctx context.Context) (*Result, error) {
	merged := &Result{Tally: Tally{CountsLines: true}}
	var chunks []Chunk
	var end, lines int64
	var warnings fileWarnings
	ranges := s.Table.Ranges
	if s.Producer != nil {
		ranges = make([]workdir.Range, s.Producer.Items().Count)
	}
	for i, r := range ranges {
		id := scanID{Range: i}
		result, err := s.loadScan(ctx, id, new(tasks.Progress))
		if err == nil && result.Guessed && result.Start != end {
			// The range began inside a row, most likely at a newline in quotes.
			id.ExactStart = end
			result, err = s.loadScan(ctx, id, new(tasks.Progress))
		}
		if err != nil {
			return nil, err
		}
		if r.Start == 0 {
			lines = 0
		}
		if result.Fault != nil {
			return nil, s.explain(id, result.Fault, lines)
		}
		if skipped := result.Tally.Skipped; skipped.RowLike > 0 && merged.FirstRowLike == "" {
			merged.FirstRowLike = s.describeRow(r.FirstFile+result.RowLikeFile, lines+skipped.FirstRowLike)
		}
		rowsBefore := merged.Tally.Rows.Read
		merged.Tally.merge(&result.Tally)
		for _, report := range result.Reports {
			warnings.add(s.Table.Files[r.FirstFile+report.File].Location, report)
		}
		for _, c := range result.Chunks {
			if c.Scan, c.FirstPlace = id, rowsBefore+c.FirstPlace; c.Staged != nil {
				merged.Staged += c.Load.Bytes
			}
			chunks, merged.Total = append(chunks, c), merged.Total.Plus(c.Load)
		}
		for _, blob := range result.Rejects {
			merged.Rejects = append(merged.Rejects, rejectBlob{blob, id, lines})
		}
		for _, example := range result.FirstRejects[:min(len(result.FirstRejects), rejectExamples-len(merged.Examples))] {
			merged.Examples = append(merged.Examples, s.describeRow(r.FirstFile+example.File, lines+example.Place.Line)+": "+example.Reason)
		}
		end, lines = result.End, lines+result.Lines
	}
	merged.Batches, merged.FileWarnings = intoBatches(chunks, merged.Total), warnings.finish()
	return merged, nil
}

// maxBatches bounds the checkpoints that the planner and each writer read.
const maxBatches = 4096

// intoBatches puts the chunks of a range together, and more if there are many:
// a larger batch makes larger writes to each file.
func intoBatches(chunks []Chunk, total plan.Load) (batches []Batch) {
	const plenty = 128
	least := max(total.Bytes/maxBatches, min(total.Bytes/plenty, maxRangeBytes))
	var before plan.Load
	for i, c := range chunks {
		last := len(batches) - 1
		if last < 0 || batches[last].Load.Bytes >= least && (c.Scan != chunks[i-1].Scan || batches[last].Load.Bytes >= maxRangeBytes) {
			batches, last = append(batches, Batch{Before: before}), last+1
		}
		batches[last].Chunks, batches[last].Load = append(batches[last].Chunks, c), batches[last].Load.Plus(c.Load)
		before = before.Plus(c.Load)
	}
	return batches
}
