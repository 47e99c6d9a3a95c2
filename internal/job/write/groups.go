package write

import (
	"context"
	"iter"

	"skyshard/internal/catalog/typed"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
)

// group is consecutive cells that are written in one go: first <= cell < end.
type group struct {
	first, end int
	load       plan.Count
	// bytes is what the plan counts for the rows, and footprint the memory that they take.
	bytes, footprint int64
}

func (g group) isLone() bool { return g.end-g.first == 1 }

// A group of several cells is read into memory whole. A group of one may be streamed.
const (
	maxGroupBytes = 64 << 20
	maxGroupCells = 256
)

// cellGroups is what the methods for a plan share.
type cellGroups struct {
	*Config
	plan *planning.Plan
	list []group
	// groupOf gives each cell's group, or -1 if it has no files.
	groupOf []int
	// mostLoadedRows is the size of the largest group that is not streamed.
	mostLoadedRows int64
}

func groupCells(config *Config, p *planning.Plan) *cellGroups {
	c := &cellGroups{Config: config, plan: p, groupOf: make([]int, len(p.Counts))}
	footprintOf := func(load plan.Load) int64 { return load.Bytes }
	if columns := config.typedColumns(); columns != nil {
		widths := typed.WidthsOf(columns)
		footprintOf = func(load plan.Load) int64 { return output.Footprint(load, widths) }
	}
	groupBytes := min(config.Job.Spec.Shrink.Of(maxGroupBytes), footprintOf(config.Bounds.Total)/16)
	if config.Codec == nil {
		groupBytes = -1 // each cell is read by itself
	}
	for cell, count := range p.Counts {
		if !p.HasFiles(cell) {
			c.groupOf[cell] = -1
			continue
		}
		last, footprint := len(c.list)-1, footprintOf(count.Total())
		if last < 0 || c.list[last].footprint+footprint > groupBytes || cell-c.list[last].first >= maxGroupCells {
			c.list = append(c.list, group{first: cell})
			last++
		}
		g := &c.list[last]
		c.groupOf[cell], g.end, g.load = last, cell+1, g.load.Plus(count)
		g.bytes, g.footprint = g.bytes+count.Total().Bytes, g.footprint+footprint
	}
	for group, g := range c.list {
		if !c.isStreamed(group) {
			c.mostLoadedRows = max(c.mostLoadedRows, g.load.Total().Rows)
		}
	}
	return c
}

// cellsOf yields the cells of a group that have files.
func (c *cellGroups) cellsOf(group int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for cell := c.list[group].first; cell < c.list[group].end; cell++ {
			if c.groupOf[cell] == group && !yield(cell) {
				return
			}
		}
	}
}

// groupOfLane is -1 if the lane's rows are not needed.
func (c *cellGroups) groupOfLane(lane shuffle.Lane) int {
	if c.Codec == nil && lane.Of(c.plan.Counts[lane.Cell()]).Rows == 0 {
		return -1
	}
	return c.groupOf[lane.Cell()]
}

// segmentOf keeps a lone cell's margin apart from its own rows, so that each
// can be streamed without the other. It is negative for a cell with no files.
func (c *cellGroups) segmentOf(lane shuffle.Lane) int {
	group := c.groupOfLane(lane)
	if group >= 0 && c.list[group].isLone() && lane.IsMargin() {
		return 2*group + 1
	}
	return 2 * group
}

func (c *cellGroups) groupItems(cost tasks.Cost) tasks.Items {
	cells := c.plan.Layout.Cells()
	return tasks.Items{
		Count: len(c.list), Cost: cost,
		Bytes: func(group int) int64 { return c.list[group].bytes },
		Label: func(first, last int) string {
			return "cells " + tasks.Span(cells[c.list[first].first].Name, cells[c.list[last].end-1].Name)
		},
	}
}

func (c *cellGroups) cell(index int) manifest.Cell {
	cell := c.plan.Layout.Cells()[index]
	return manifest.Cell{Name: cell.Name, Bounds: cell.Bounds, Pixel: cell.Pixel}
}

func (c *cellGroups) ownRowsOf(group int) int64 { return c.list[group].load.Own.Rows }

func (c *cellGroups) limits() output.Limits {
	settings := &c.Job.Spec.Settings
	if settings.Overload == spec.Keep {
		return output.Limits{}
	}
	return output.Limits{Budget: int64(c.plan.Limits.Bytes), MaxBytes: settings.MaxSize, MaxRows: settings.MaxRows}
}

// fileLanes are the lanes that go into one file, unless it overflows. Each is -1 if there is none.
type fileLanes struct{ own, margin shuffle.Lane }

func anyLane(shuffle.Lane) bool { return true }

// writeCells has write make those files of a group whose first lanes are wanted. It returns all the group's cells.
func (c *cellGroups) writeCells(
	ctx context.Context, group int, wanted func(shuffle.Lane) bool, progress *tasks.Progress, write func(fileLanes, output.Create) ([]output.File, error),
) (cells []writtenCell, err error) {
	for cell := range c.cellsOf(group) {
		written, count := writtenCell{Cell: cell}, c.plan.Counts[cell]
		largest := c.plan.Overhead + count.Total().Bytes
		if limit := c.limits().MaxBytes; limit > 0 {
			largest = min(2*largest, limit)
		}
		for _, lanes := range c.plan.LanesOfFiles(cell) {
			if !wanted(lanes[0]) {
				continue
			}
			of := fileLanes{-1, -1}
			for _, lane := range lanes {
				if progress.Add(lane.Of(count).Bytes); lane.IsMargin() {
					of.margin = lane
				} else {
					of.own = lane
				}
			}
			files, err := write(of, c.creator(ctx, int(lanes[0]), largest))
			if err != nil {
				return nil, err
			}
			written.Files = append(written.Files, files...)
		}
		cells = append(cells, written)
	}
	return cells, nil
}
