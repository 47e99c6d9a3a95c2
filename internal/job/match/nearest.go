package match

import "skyshard/internal/nearby"

// nearest gives each left row its closest right rows, or all the close ones if count is 0.
type nearest struct{ count int }

func (n nearest) join(c *cell, _ *settlement, out *emitter) error {
	return c.eachLeft(func(site int) (err error) {
		var found []nearby.Neighbour
		if n.count > 0 {
			found = c.nearestTo(site, n.count)
		} else if found, err = c.allNear(site); err != nil {
			return err
		}
		for _, row := range c.lefts.RowsAt(site) {
			if err := out.addLeft(row, found); err != nil {
				return err
			}
		}
		return nil
	})
}

// pairs gives each close pair of one table once, with the earlier row on the left.
type pairs struct{}

func (pairs) join(c *cell, _ *settlement, out *emitter) error {
	return c.eachLeft(func(site int) error {
		found, err := c.allNear(site)
		if err != nil || len(found) == 1 {
			return err
		}
		for _, row := range c.lefts.RowsAt(site) {
			out.found.Rows++
			for _, other := range found {
				if c.left.Place[other.Row] <= c.left.Place[row] {
					continue
				}
				out.countPair(other.Separation)
				if err := out.addPair(row, other); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
