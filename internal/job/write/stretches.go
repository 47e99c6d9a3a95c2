package write

import (
	"context"

	"skyshard/internal/shuffle"
)

// span is the rows of one batch among which a group has own rows.
type span struct {
	batch int
	shuffle.Stretches
}

// stretchCost is how many more rows starting on a stretch is worth, since a page is inflated whole.
const stretchCost = 8192

// findSpans returns the spans of each group, in input order, or nil if the
// rows are so scattered that reading them from there would not pay.
func (c *cellGroups) findSpans(ctx context.Context) ([][]span, error) {
	batches := len(c.Bounds.Batches)
	// Even in the best order, each cell has margin rows in the batches of its neighbours.
	if c.plan.CellCounts > 16*(len(c.plan.Counts)+batches) {
		return nil, nil
	}
	spans := make([][]span, len(c.list))
	for batch := range batches {
		counts, err := c.plan.CountsOf(ctx, batch)
		if err != nil {
			return nil, err
		}
		for _, count := range counts {
			if count.Own.Rows == 0 {
				continue
			}
			of := &spans[c.groupOf[count.Cell]]
			if len(*of) == 0 || (*of)[len(*of)-1].batch != batch {
				*of = append(*of, span{batch, *count.Stretches})
			} else {
				(*of)[len(*of)-1].Merge(*count.Stretches)
			}
		}
	}
	var cost int64
	for _, of := range spans {
		for _, s := range of {
			cost += min(s.End-s.First, s.Rows+(s.Count-1)*stretchCost)
		}
		cost += int64(max(0, len(of)-2)) * min(stretchCost, c.Bounds.Total.Rows/int64(batches))
	}
	if cost > c.Bounds.Total.Rows*3/2 {
		return nil, nil
	}
	return spans, nil
}
