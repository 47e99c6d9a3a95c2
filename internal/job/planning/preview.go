package planning

import (
	"fmt"
	"math"

	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
)

// Preview describes the output that the plan would give.
func (p *Plan) Preview() *spec.Result {
	result, overCap := p.stage.Bounds[0].Summary(), 0
	for index, cell := range p.Layout.Cells() {
		if !p.HasFiles(index) {
			continue
		}
		if p.IsOverCap(index) {
			overCap++
		}
		count, before := p.Counts[index], result.Bytes
		for _, lanes := range p.LanesOfFiles(index) {
			var load plan.Load
			for _, lane := range lanes {
				load = load.Plus(lane.Of(count))
			}
			p.addFiles(result, load, lanes[0].IsMargin())
		}
		result.Cells++
		result.Rows.Margin += count.Margin.Rows
		if len(result.Plan) < spec.MaxPlannedCells {
			result.Plan = append(result.Plan, spec.PlannedCell{
				Name: cell.Name, Bounds: cell.Bounds, Rows: count.Own.Rows, MarginRows: count.Margin.Rows, Bytes: result.Bytes - before,
			})
		}
	}
	if overCap > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("%d cells are over the cap (--overload %s)", overCap, p.stage.Settings.Overload))
	}
	return result.WithHistogram()
}

// addFiles counts the files that some rows would fill. Their size is an
// estimate unless the format is verbatim.
func (p *Plan) addFiles(result *spec.Result, load plan.Load, areMargins bool) {
	settings, bytesPerRowByte := p.stage.Settings, 1.0
	if !p.stage.Format.Verbatim() {
		bytesPerRowByte = output.EncodedFill * float64(settings.MaxSize-p.Overhead) / p.Limits.Bytes
	}
	files := int64(math.Ceil(p.Limits.Fill(plan.Count{Own: load})))
	if settings.Overload == spec.Keep {
		files = 1
	}
	for range files {
		result.AddFile(load.Rows/files, p.Overhead+int64(float64(load.Bytes/files)*bytesPerRowByte), areMargins)
	}
}
