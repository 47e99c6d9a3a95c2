package job

import (
	"context"

	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// group is the cells that one unit of the write step produces: First <= cell < End.
type group struct {
	first, end int
	bytes      int64
}

// A group of several cells is read into memory whole, and a group of one is streamed.
const (
	maxGroupBytes = 64 << 20
	maxGroupCells = 256
)

// hasFiles reports whether a cell is in the output. HATS has margins around empty pixels too.
func (s *session) hasFiles(count plan.Count) bool {
	return count.Own.Rows > 0 || count.Margin.Rows > 0 && s.settings().Format == spec.HATS
}

// lanesOfFiles lists, for each file of a cell, the lanes that it holds.
func (s *session) lanesOfFiles(cell int, count plan.Count) (files [][]shuffle.Lane) {
	own, margin := shuffle.OwnLane(cell), shuffle.MarginLane(cell)
	if !s.settings().SeparateMargins() {
		return [][]shuffle.Lane{{own, margin}}
	}
	for _, lane := range []shuffle.Lane{own, margin} {
		if lane.Of(count).Rows > 0 {
			files = append(files, []shuffle.Lane{lane})
		}
	}
	return files
}

// arrangeWrites groups the cells, and chooses between the two ways to write them.
func (s *session) arrangeWrites(p *finalPlan, b *bounds) {
	groupBytes := min(maxGroupBytes, b.Total.Bytes/16)
	overflows := false
	p.groupOf = make([]int, len(p.Counts))
	for cell, count := range p.Counts {
		if p.groupOf[cell] = -1; !s.hasFiles(count) {
			continue
		}
		last := len(p.groups) - 1
		if last < 0 || p.groups[last].bytes+count.Total().Bytes > groupBytes || cell-p.groups[last].first >= maxGroupCells {
			p.groups, last = append(p.groups, group{first: cell}), last+1
		}
		p.groups[last].end, p.groupOf[cell] = cell+1, last
		p.groups[last].bytes += count.Total().Bytes
		overflows = overflows || p.sizing.Limits.Fill(count) > 1 && s.settings().Overload != spec.Keep
	}
	// Writing in place needs every size known in advance, and one kernel behind
	// all the writers. It pays unless a batch has only crumbs for each file.
	const fewShares, manyShares, worthwhileShare = 20_000, 2_000_000, 32 << 10
	_, patchable := s.store.(storage.Patchable)
	p.inPlace = patchable && storage.IsLocal(s.ref.Home) && s.Spec.Service == "" && !s.writesParquet() && !overflows &&
		(p.Shares <= fewShares || p.Shares <= manyShares && b.Total.Bytes/int64(p.Shares) >= worthwhileShare)
}

func (s *session) assignPath(unit int) string {
	return storage.Join(s.AssignDir(), numbered("batch", unit))
}

func (s *session) assignUnits(ctx context.Context) (*units, error) {
	b, p, err := s.boundsAndPlan(ctx)
	if err != nil {
		return nil, err
	}
	return s.batchUnits(b, s.assignPath, func(ctx context.Context, unit int, progress *Progress) (err error) {
		if p.inPlace {
			_, err = s.placed(ctx, b, p, unit, progress)
		} else {
			_, err = s.spilled(ctx, b, p, unit, progress)
		}
		return err
	}), nil
}

func (s *session) boundsAndPlan(ctx context.Context) (*bounds, *finalPlan, error) {
	b, err := s.loadBounds(ctx)
	if err != nil {
		return nil, nil, err
	}
	p, err := s.loadPlan(ctx)
	return b, p, err
}
