package write

import (
	"iter"

	"skyshard/internal/job/planning"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
)

// group is consecutive cells that are written in one go: first <= cell < end.
type group struct {
	first, end int
	bytes      int64
}

func (g group) isLone() bool { return g.end-g.first == 1 }

// A group of several cells is read into memory whole, and a group of one is streamed.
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
}

func groupCells(config *Config, p *planning.Plan) *cellGroups {
	c := &cellGroups{Config: config, plan: p, groupOf: make([]int, len(p.Counts))}
	groupBytes := min(maxGroupBytes, config.Bounds.Total.Bytes/16)
	for cell, count := range p.Counts {
		if !p.HasFiles(cell) {
			c.groupOf[cell] = -1
			continue
		}
		last := len(c.list) - 1
		if last < 0 || c.list[last].bytes+count.Total().Bytes > groupBytes || cell-c.list[last].first >= maxGroupCells {
			c.list = append(c.list, group{first: cell})
			last++
		}
		c.groupOf[cell] = last
		c.list[last].end = cell + 1
		c.list[last].bytes += count.Total().Bytes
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

func (c *cellGroups) items(cost tasks.Cost) tasks.Items {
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
