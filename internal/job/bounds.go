package job

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"skyshard/internal/catalog"
	"skyshard/internal/checkpoint"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// bounds is the result of stage 1.
type bounds struct {
	Tally tally
	// Batches are the chunks in input order, grouped as the later steps take them.
	Batches []batch
	Total   plan.Load
	Rejects []rejectBlob
	// Examples describe the first rejected rows.
	Examples []string
	// FirstRowLike names the first skipped line that would read as a row.
	FirstRowLike string
}

type batch struct {
	Chunks []chunk
	// Before is all the rows of earlier batches.
	Before, Load plan.Load
}

const boundsName = "bounds"

// maxBatches bounds the checkpoints that the planner and each writer read.
const maxBatches = 4096

// MergeBounds ends stage 1. It fails if too many rows, or all, were rejected.
func (r *Runner) MergeBounds(ctx context.Context, ref spec.Ref) (*spec.Result, error) {
	return step(ctx, r, ref, func(ctx context.Context, s *session) (*spec.Result, error) {
		b, err := s.loadBounds(ctx)
		if err != nil {
			return nil, err
		}
		return s.boundsResult(b), nil
	})
}

func (s *session) loadBounds(ctx context.Context) (*bounds, error) {
	return s.bounds.get(func() (*bounds, error) {
		b, err := checkpoint.Get(ctx, s.store, storage.Join(s.BoundsDir(), boundsName), func() (*bounds, error) { return s.mergeScans(ctx) })
		if err != nil {
			return nil, err
		}
		return b, s.checkUsable(b)
	})
}

func (s *session) mergeScans(ctx context.Context) (*bounds, error) {
	b := &bounds{Tally: tally{CountsLines: true}}
	var chunks []chunk
	var end, lines int64
	for i, r := range s.Ranges {
		id := scanID{Range: i}
		result, err := s.scanned(ctx, id, new(Progress))
		if err == nil && result.Guessed && result.Start != end {
			// The range began inside a row, most likely at a newline in quotes.
			id.ExactStart = end
			result, err = s.scanned(ctx, id, new(Progress))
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
		if skipped := result.Tally.Skipped; skipped.RowLike > 0 && b.FirstRowLike == "" {
			b.FirstRowLike = s.describeRow(r.FirstFile+result.RowLikeFile, lines+skipped.FirstRowLike)
		}
		b.Tally.merge(&result.Tally)
		for _, c := range result.Chunks {
			c.Scan = id
			chunks, b.Total = append(chunks, c), b.Total.Plus(c.Load)
		}
		for _, blob := range result.Rejects {
			b.Rejects = append(b.Rejects, rejectBlob{blob, id, lines})
		}
		for _, example := range result.FirstRejects[:min(len(result.FirstRejects), rejectExamples-len(b.Examples))] {
			b.Examples = append(b.Examples, s.describeRow(r.FirstFile+example.File, lines+example.Place.Line)+": "+example.Reason)
		}
		end, lines = result.End, lines+result.Lines
	}
	b.Batches = intoBatches(chunks, b.Total)
	return b, nil
}

func (t *tally) merge(other *tally) {
	t.Rows.Read += other.Rows.Read
	t.Rows.Placed += other.Rows.Placed
	t.Rows.Filtered += other.Rows.Filtered
	t.Rows.Rejected += other.Rows.Rejected
	t.Digest += other.Digest
	t.Skipped.Add(other.Skipped)
	t.CountsLines = t.CountsLines && other.CountsLines
	t.ICRS.Merge(other.ICRS)
	t.InFrame.Merge(other.InFrame)
	if t.Matches == nil && t.Evidence == nil {
		t.Evidence, t.Matches, t.NotNumbers = other.Evidence, other.Matches, other.NotNumbers
		return
	}
	for i := range other.Evidence {
		t.Evidence[i] |= other.Evidence[i]
	}
	for i := range other.Matches {
		t.Matches[i] += other.Matches[i]
		t.NotNumbers[i] += other.NotNumbers[i]
	}
}

// intoBatches puts the chunks of a range together, and more if there are many:
// a larger batch makes larger writes to each file.
func intoBatches(chunks []chunk, total plan.Load) (batches []batch) {
	const plenty = 128
	least := max(total.Bytes/maxBatches, min(total.Bytes/plenty, maxRangeBytes))
	var before plan.Load
	for i, c := range chunks {
		last := len(batches) - 1
		if last < 0 || batches[last].Load.Bytes >= least && (c.Scan != chunks[i-1].Scan || batches[last].Load.Bytes >= maxRangeBytes) {
			batches, last = append(batches, batch{Before: before}), last+1
		}
		batches[last].Chunks, batches[last].Load = append(batches[last].Chunks, c), batches[last].Load.Plus(c.Load)
		before = before.Plus(c.Load)
	}
	return batches
}

// batchUnits is a step with a unit for each batch.
func (s *session) batchUnits(b *bounds, checkpoint func(int) string, do func(context.Context, int, *Progress) error) *units {
	return &units{
		count: len(b.Batches), checkpoint: checkpoint, do: do,
		bytes: func(unit int) int64 { return b.Batches[unit].Load.Bytes },
		label: func(first, last int) string {
			from, to := b.Batches[first].Chunks[0].Scan.Range, b.Batches[last].Chunks[len(b.Batches[last].Chunks)-1].Scan.Range
			if from == to {
				return s.describeRange(s.Ranges[from])
			}
			return span(storage.Base(s.Files[s.Ranges[from].FirstFile].Location), storage.Base(s.Files[s.Ranges[to].LastFile].Location))
		},
	}
}

func (s *session) checkUsable(b *bounds) error {
	rows := b.Tally.Rows
	allowed, err := s.Spec.MaxRejects.Of(rows.Read)
	if err != nil {
		return err
	}
	examples := "The first:\n  " + strings.Join(b.Examples, "\n  ")
	switch first := s.Input.First; {
	case rows.Placed > 0 || !s.settings().Kind.NeedsPositions():
	case rows.Read == 0:
		return fault.Mark(fault.Refused, fmt.Errorf("the input is empty: %s has no rows", first))
	case rows.Filtered > 0:
		return fault.Mark(fault.Refused, fmt.Errorf("no usable row: of %d rows, none with a position matches --where", rows.Read))
	default:
		return fault.Mark(fault.Refused, fmt.Errorf("no usable row: all %d were rejected; check --ra, --dec and --ra-unit. %s", rows.Read, examples))
	}
	if rows.Rejected > allowed {
		return fault.Permanentf("%d of %d rows were rejected, more than the %d allowed; fix them or raise --max-rejects. %s", rows.Rejected, rows.Read, allowed, examples)
	}
	return nil
}

// region is the bounds in the frame that cells are drawn in.
func (b *bounds) region() sky.Box {
	if b.Tally.InFrame.Slices != nil {
		return b.Tally.InFrame.Region()
	}
	return b.Tally.ICRS.Region()
}

func (s *session) boundsResult(b *bounds) *spec.Result {
	result := &spec.Result{Rows: b.Tally.Rows, Warnings: slices.Clone(s.Input.Warnings)}
	if s.settings().Kind == spec.Count {
		result.Matches = b.Tally.Matches
	}
	if p := s.Input.Position; p != nil {
		result.Extremes, result.Bounds, result.Frame = b.Tally.ICRS.Extremes(), b.region(), s.settings().Frame
		if doubt := coords.DoubtUnit(result.Extremes, b.Tally.ICRS.Region()); doubt != "" && p.RAUnit == coords.Unstated && !s.Input.Sexagesimal {
			result.Warnings = append(result.Warnings, doubt)
		}
	}
	if rejected := b.Tally.Rows.Rejected; rejected > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("rejected %s of %s rows, the first at %s", humanize.Comma(rejected), humanize.Comma(b.Tally.Rows.Read), b.Examples[0]))
	}
	if s.Input.Format == catalog.Text && b.Tally.CountsLines {
		result.Skipped = new(spec.Lines(b.Tally.Skipped.Lines))
	}
	if count := b.Tally.Skipped.RowLike; count > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"%s of the lines skipped as headers or comments could be data, the first at %s; to keep such a line, put it below the header and quote a value that starts with #",
			humanize.Comma(count), b.FirstRowLike))
	}
	for i, count := range b.Tally.NotNumbers {
		if count > 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf("--where %q met %s values that are not numbers; like nulls, they match no comparison", s.settings().Where[i], humanize.Comma(count)))
		}
	}
	return result
}
