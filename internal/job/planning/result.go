package planning

import (
	"context"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// Plan is the result of stage 2.
type Plan struct {
	Layout plan.Layout
	// Counts has what each cell of the layout holds.
	Counts []plan.Count
	// CellCounts is how many of those all the batches have together, which
	// shows how scattered the rows are.
	CellCounts int
	Sizing

	stage *Stage
	round int
	// The plan of one of several tables has the number that its first batch has among all, and the counts of the first table.
	firstBatch int
	first      []plan.Count
}

// OfTable returns the plan as it bears on the first or the second of the stage's tables. The cells
// with files are those that own rows of the first table. With no margins, the table's margin rows are left out.
func (p *Plan) OfTable(ctx context.Context, table int, margins bool) (*Plan, error) {
	tables := p.stage.Bounds
	part := &Plan{Layout: p.Layout, Sizing: p.Sizing, Counts: make([]plan.Count, len(p.Counts)), stage: p.stage, round: p.round, firstBatch: tables[:table].Batches()}
	for batch := range tables[table].Batches {
		counts, err := part.CountsOf(ctx, batch)
		if err != nil {
			return nil, err
		}
		for _, count := range counts {
			if !margins {
				count.Margin = plan.Load{}
			}
			part.Counts[count.Cell] = part.Counts[count.Cell].Plus(count.Count)
		}
		part.CellCounts += len(counts)
	}
	if part.first = part.Counts; table == 0 {
		return part, nil
	}
	part.first = slices.Clone(p.Counts)
	for cell := range part.first {
		part.first[cell].Own.Rows -= part.Counts[cell].Own.Rows
	}
	return part, nil
}

// finalRound is the checkpoint of a Plan.
type finalRound struct {
	Round  int
	Counts []plan.Count
	// Shares is Plan.CellCounts, under its stored name.
	Shares int
}

// ResultPath is the checkpoint whose presence shows that the stage has ended.
func ResultPath(dir string) string { return storage.Join(dir, "final") }

// Result returns the plan.
func (s *Stage) Result(ctx context.Context) (*Plan, error) {
	return s.plan.Get(func() (*Plan, error) {
		final, err := checkpoint.Get(ctx, s.Store, ResultPath(s.Dir), func() (*finalRound, error) { return s.findFinalRound(ctx) })
		if err != nil {
			return nil, err
		}
		last, err := s.loadLayout(ctx, final.Round)
		if err != nil {
			return nil, err
		}
		sizing, err := s.loadSizing(ctx)
		if err != nil {
			return nil, err
		}
		return &Plan{Layout: last.layout(), Counts: final.Counts, CellCounts: final.Shares, Sizing: *sizing, stage: s, round: final.Round}, nil
	})
}

func (s *Stage) findFinalRound(ctx context.Context) (*finalRound, error) {
	for round := 0; ; round++ {
		next, err := s.loadLayout(ctx, round+1)
		if err != nil {
			return nil, err
		}
		if next.Settled {
			counts, cellCounts, err := s.totalCounts(ctx, round)
			return &finalRound{round, counts, cellCounts}, err
		}
	}
}

// CountsOf returns what one batch gives the cells.
func (p *Plan) CountsOf(ctx context.Context, batch int) ([]CellCount, error) {
	return p.stage.Count(ctx, p.round, p.firstBatch+batch)
}

// HasFiles reports whether a cell is in the output.
func (p *Plan) HasFiles(cell int) bool {
	if p.first != nil {
		return p.first[cell].Own.Rows > 0
	}
	return p.stage.Format.HasFiles(p.Counts[cell])
}

// IsOverCap reports whether a cell has more rows than fit its files.
func (p *Plan) IsOverCap(cell int) bool { return p.Limits.Fill(p.Counts[cell]) > 1 }

// LanesOfFiles lists the lanes that each file of a cell holds, unless it overflows.
func (p *Plan) LanesOfFiles(cell int) (files [][]shuffle.Lane) {
	own, margin := shuffle.OwnLane(cell), shuffle.MarginLane(cell)
	if !p.Limits.SeparateMargins {
		return [][]shuffle.Lane{{own, margin}}
	}
	for _, lane := range []shuffle.Lane{own, margin} {
		if lane.Of(p.Counts[cell]).Rows > 0 {
			files = append(files, []shuffle.Lane{lane})
		}
	}
	return files
}
