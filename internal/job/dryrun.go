package job

import (
	"context"
	"fmt"
	"math"

	"skyshard/internal/cellfile"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
)

// planResult describes the output that the plan would give.
func (s *session) planResult(ctx context.Context, b *bounds) (*spec.Result, error) {
	p, err := s.loadPlan(ctx)
	if err != nil {
		return nil, err
	}
	result, size, overloaded := s.boundsResult(b), p.sizing, 0
	bytesPerRowByte := 1.0
	if s.writesParquet() {
		bytesPerRowByte = cellfile.EncodedFill * float64(s.settings().MaxSize-size.Overhead) / size.Limits.Bytes
	}
	for index, cell := range p.layout.Cells() {
		count := p.Counts[index]
		if !s.hasFiles(count) {
			continue
		}
		if size.Limits.Fill(count) > 1 {
			overloaded++
		}
		before := result.Bytes
		for _, lanes := range s.lanesOfFiles(index, count) {
			var load plan.Load
			for _, lane := range lanes {
				load = load.Plus(lane.Of(count))
			}
			files := int64(math.Ceil(size.Limits.Fill(plan.Count{Own: load})))
			if s.settings().Overload == spec.Keep {
				files = 1
			}
			for range files {
				result.AddFile(load.Rows/files, size.Overhead+int64(float64(load.Bytes/files)*bytesPerRowByte))
			}
		}
		result.Cells++
		if result.Rows.Margin += count.Margin.Rows; len(result.Plan) < spec.MaxPlannedCells {
			result.Plan = append(result.Plan, spec.PlannedCell{
				Name: cell.Name, Bounds: cell.Bounds, Rows: count.Own.Rows, MarginRows: count.Margin.Rows, Bytes: result.Bytes - before,
			})
		}
	}
	if overloaded > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("%d cells are over the cap (--overload %s)", overloaded, s.settings().Overload))
	}
	return result.WithHistogram(), nil
}
