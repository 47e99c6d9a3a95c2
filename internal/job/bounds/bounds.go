// Package bounds is stage 1. It reads one table once, or as much of it as it must, and finds its rows'
// positions and the region that they cover.
//
// The table's files are cut into ranges, which are scanned in parallel. A scan
// filters, rejects or places each row. It leaves the placed rows as chunks, each
// with an index of positions and lengths, so that no later stage parses a
// position again. Merging the scans gives the Result, through which the later
// stages read those chunks; one that has been lost is scanned again.
package bounds

import (
	"context"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/mirror"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/job/workdir"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Options is what a job asks of stage 1.
type Options struct {
	// Where must all hold for a row to be placed, unless CountsOnly is set.
	Where []string
	// CountsOnly counts the rows that meet each condition, and filters none.
	CountsOnly bool
	// Frame is the one that the region and the indexes are in.
	Frame      sky.Frame
	MaxRejects spec.RejectLimit
	// Output is how a later stage will store the rows. If it is nil, none are kept.
	Output output.Encoding
	// MaxRowBytes is the longest row that the output has room for, or 0 for any.
	MaxRowBytes int64
	// Locates keeps what a job that finds close rows needs: see located.go.
	Locates bool
	// MayBeEmpty means that it is no fault if the table has no rows, or none that meets the conditions.
	MayBeEmpty bool
	Shrink     spec.Shrink
}

// Stage is stage 1 for one table. It is safe for concurrent use.
type Stage struct {
	Store   *mirror.Store
	Buffers *reuse.Pool[shuffle.Buffers]
	Table   *workdir.Table
	// ScanDir is for the checkpoint of each range, and ResultDir for the merged one.
	ScanDir, ResultDir string
	Options
	// Producer is nil for a table that is in files.
	Producer Producer

	result reuse.Memo[*Result]
}

// Ranges are the items of the step that scans.
func (s *Stage) Ranges() tasks.Items {
	items := tasks.Items{
		Count: len(s.Table.Ranges), Cost: tasks.Unknown, Label: s.describeRanges,
		Bytes: func(item int) int64 { return s.Table.Ranges[item].Bytes },
	}
	if s.Producer != nil {
		items = s.Producer.Items()
	}
	items.Checkpoint = func(item int) string { return s.scanPath(scanID{Range: item}) }
	return items
}

// ScanRange reads one range, unless that has been done.
func (s *Stage) ScanRange(ctx context.Context, index int, progress *tasks.Progress) error {
	scanned, err := s.loadScan(ctx, scanID{Range: index}, progress)
	if err != nil || s.Producer != nil || slices.ContainsFunc(scanned.Chunks, func(c Chunk) bool { return c.Staged == nil }) {
		return err
	}
	// No later stage needs the downloads of the files that this range has had to itself.
	r := s.Table.Ranges[index]
	for file := r.FirstFile; file <= r.LastFile && r.Bytes >= s.Table.Files[file].Size && err == nil; file++ {
		err = s.Store.Release(ctx, s.Table.Files[file])
	}
	return err
}

// ResultPath is the checkpoint whose presence shows that the stage has ended.
func ResultPath(resultDir string) string { return storage.Join(resultDir, "bounds") }

// Result merges the scans. It fails if too many rows, or all, were rejected.
func (s *Stage) Result(ctx context.Context) (*Result, error) {
	return s.result.Get(func() (*Result, error) {
		result, err := checkpoint.Get(ctx, s.Store, ResultPath(s.ResultDir), func() (*Result, error) { return s.mergeScans(ctx) })
		if err != nil {
			return nil, err
		}
		result.stage = s
		return result, result.checkUsable()
	})
}

func (s *Stage) keepsRows() bool { return s.Output != nil }

func (s *Stage) changesFrame() bool { return s.Frame != sky.ICRS && s.Frame != "" }

// inFrame returns a position as the indexes have it.
func (s *Stage) inFrame(icrs sky.Position) sky.Position {
	if !s.changesFrame() {
		return icrs
	}
	return s.Frame.FromICRS(icrs)
}
