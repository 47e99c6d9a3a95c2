package match

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"skyshard/internal/fault"
	"skyshard/internal/job/write"
	"skyshard/internal/nearby"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// cell is the rows of one cell, ready to be searched. In a job on one table, left and right are the same.
type cell struct {
	*Stage
	*workspace
	ctx           context.Context
	number        int
	left, right   *write.CellRows
	lefts, rights *nearby.Set
	margins       []int32
}

func (s *Stage) withCell(ctx context.Context, item int, use func(*cell) error) (err error) {
	c := &cell{Stage: s, ctx: ctx, number: s.cells[item]}
	select {
	case c.workspace = <-s.turns:
		defer func() { s.turns <- c.workspace }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.left, err = s.Left.OpenCell(ctx, c.number, &c.leftMemory); err != nil {
		return err
	}
	defer c.left.Close()
	c.leftSet.Reset(c.left.Points)
	c.right, c.lefts, c.rights = c.left, &c.leftSet, &c.leftSet
	if s.Right != nil {
		if c.right, err = s.Right.OpenCell(ctx, c.number, &c.rightMemory); err != nil {
			return err
		}
		defer c.right.Close()
		c.rights = &c.rightSet
		c.rights.Reset(c.right.Points)
	}
	c.tree.Reset(c.rights, s.Settings.Radius)
	return use(c)
}

func (c *cell) ownsLeft(site int) bool { return int(c.lefts.RowsAt(site)[0]) < c.left.Own }

// eachLeft visits the left sites that the cell owns, with the tree ready for each.
func (c *cell) eachLeft(visit func(site int) error) error {
	for first := 0; first < c.lefts.Sites(); first += nearby.FocusSites {
		end := min(first+nearby.FocusSites, c.lefts.Sites())
		if first%(1<<14) == 0 && c.ctx.Err() != nil {
			return c.ctx.Err()
		}
		c.tree.Focus(c.lefts.Vectors[first:end])
		for site := first; site < end; site++ {
			if !c.ownsLeft(site) {
				continue
			}
			if err := visit(site); err != nil {
				return err
			}
		}
	}
	return nil
}

// nearestTo returns some right rows that are close to a left site. They last until the next call.
func (c *cell) nearestTo(site, count int) []nearby.Neighbour {
	c.found = c.tree.Nearest(c.lefts.Vectors[site], count, c.found)
	return c.found
}

// allNear is nearestTo for every close row. It refuses a crowd.
func (c *cell) allNear(site int) ([]nearby.Neighbour, error) {
	limit := cmp.Or(c.Settings.MaxNeighbours, spec.DefaultMaxNeighbours)
	if found := c.nearestTo(site, limit+c.itself()+1); len(found) <= limit+c.itself() {
		return found, nil
	}
	p := c.lefts.At(c.lefts.RowsAt(site)[0])
	return nil, fault.Mark(fault.Refused, fmt.Errorf("the row at (%v, %v) has more than %d close rows, and such a crowd gives too many pairs; "+
		"lower --radius or raise --max-neighbours. Neither `match --find nearest` nor `groups` has this limit", p.Lon, p.Lat, limit))
}

// itself is 1 if a left row is among the right rows.
func (c *cell) itself() int {
	if c.Right == nil {
		return 1
	}
	return 0
}

// isShared reports whether another cell may have the rows of a right site too.
func (c *cell) isShared(site int) bool {
	row := c.rights.RowsAt(site)[0]
	if int(row) >= c.right.Own {
		return true
	}
	p, layout := c.rights.At(row), c.Plan.Layout
	if layout.Tiles().LookUp(p) >= 0 {
		return false
	}
	_, c.margins = layout.Route(p, c.margins[:0])
	return len(c.margins) > 0
}

// chance is about how many left rows would have a close row, if the right rows lay at random at their local density.
func (c *cell) chance() (rows float64) {
	const enoughSites = 4096
	step, order := 1+c.lefts.Sites()/enoughSites, c.Plan.Layout.Cells()[c.number].Pixel.Order
	circle := 4 * math.Pi * math.Pow(math.Sin(c.Settings.Radius/sky.Radian/2), 2)
	for site := step / 2; site < c.lefts.Sites(); site += step {
		if c.ownsLeft(site) {
			rows -= float64(step*len(c.lefts.RowsAt(site))) * math.Expm1(-circle*c.rights.Density(c.lefts.Keys[site], order, c.itself()))
		}
	}
	return rows
}
