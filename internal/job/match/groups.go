package match

import "skyshard/internal/nearby"

// groups links close rows into friends-of-friends groups.
//
// A cell links its own rows and its margin's. A group of these that has a site
// which another cell has too is open, and open groups with a site in common are
// parts of one.
type groups struct{ keepsFirst bool }

// group is the place of a group's first row, and the number of its rows.
type group struct{ First, Size int64 }

func (g *group) add(other group) {
	if g.Size == 0 || other.Size > 0 && other.First < g.First {
		g.First = other.First
	}
	g.Size += other.Size
}

// openGroup is the rows that one cell owns of a group that may go on in others.
type openGroup struct {
	Own group
	// Shared names each of its shared sites by the first row there.
	Shared []int64
}

// ownGroups has the cell's own rows of each group, at the site that names the group in the cell's forest.
func ownGroups(c *cell) []group {
	c.tree.Link(&c.forest)
	own := make([]group, c.lefts.Sites())
	for site := range own {
		if rows := c.lefts.RowsAt(site); c.ownsLeft(site) {
			own[c.forest.Find(uint32(site))].add(group{c.left.Place[rows[0]], int64(len(rows))})
		}
	}
	return own
}

func (groups) link(c *cell) (*links, error) {
	own, left, indexOf := ownGroups(c), new(links), map[uint32]int{}
	for site := range own {
		name := c.forest.Find(uint32(site))
		if own[name].Size == 0 || !c.isShared(site) {
			continue
		}
		if _, isOpen := indexOf[name]; !isOpen {
			indexOf[name], left.Groups = len(left.Groups), append(left.Groups, openGroup{Own: own[name]})
		}
		open := &left.Groups[indexOf[name]]
		open.Shared = append(open.Shared, c.left.Place[c.lefts.RowsAt(site)[0]])
	}
	return left, c.ctx.Err()
}

func (groups) settle(all *links) *settlement {
	var forest nearby.Forest
	forest.Reset(len(all.Groups))
	holderOf := map[int64]uint32{}
	for i, open := range all.Groups {
		for _, site := range open.Shared {
			if other, isHeld := holderOf[site]; isHeld {
				forest.Join(other, uint32(i))
			}
			holderOf[site] = uint32(i)
		}
	}
	whole := make([]group, len(all.Groups))
	for i, open := range all.Groups {
		whole[forest.Find(uint32(i))].add(open.Own)
	}
	settled := &settlement{Groups: map[int64]group{}}
	for i, open := range all.Groups {
		if merged := whole[forest.Find(uint32(i))]; merged != open.Own {
			settled.Groups[open.Own.First] = merged
		}
	}
	return settled
}

func (g groups) join(c *cell, settled *settlement, out *emitter) error {
	own := ownGroups(c)
	return c.eachLeft(func(site int) error {
		its := own[c.forest.Find(uint32(site))]
		if whole, goesOn := settled.Groups[its.First]; goesOn {
			its = whole
		}
		var separation float64
		if its.Size > 1 {
			found := c.nearestTo(site, 2)
			separation = found[len(found)-1].Separation
		}
		for _, row := range c.lefts.RowsAt(site) {
			isFirst := c.left.Place[row] == its.First
			out.countMember(its, isFirst, separation)
			if g.keepsFirst && !isFirst {
				continue
			}
			if err := out.addMember(row, its); err != nil {
				return err
			}
		}
		return nil
	})
}
