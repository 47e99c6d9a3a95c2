package match

import (
	"cmp"
	"slices"

	"skyshard/internal/nearby"
)

// oneToOne takes pairs by rising separation, and skips any whose left or right row is taken.
//
// A cell has all the pairs of its left rows, but not all those of a right row
// that it shares. A pair with such a row is open, and so is any later pair that
// has a row of an open one. All the others come out as they would over the whole
// sky. Doubt spreads only to ever wider pairs, so few are open.
type oneToOne struct{}

// openPair is a pair whose fate depends on other cells.
type openPair struct {
	Separation  float64
	Left, Right int64
}

func (a openPair) compare(b openPair) int {
	return cmp.Or(nearby.Compare(a.Separation, b.Separation), cmp.Compare(a.Left, b.Left), cmp.Compare(a.Right, b.Right))
}

// candidate is a close pair of a cell.
type candidate struct {
	left uint32
	nearby.Neighbour
}

func (c *cell) byPlace(pair candidate) openPair {
	return openPair{pair.Separation, c.left.Place[pair.left], c.right.Place[pair.Row]}
}

// The states of a row.
const (
	free = iota
	taken
	inDoubt
)

// pair calls take for each pair that is taken for sure, and returns the open ones.
func (oneToOne) pair(c *cell, take func(candidate)) (open []candidate, err error) {
	var all []candidate
	err = c.eachLeft(func(site int) error {
		found, err := c.allNear(site)
		for _, row := range c.lefts.RowsAt(site) {
			for _, other := range found {
				all = append(all, candidate{row, other})
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	sortContested(c, all)
	lefts, rights := make([]byte, len(c.left.Place)), make([]byte, len(c.right.Place))
	for _, pair := range all {
		switch left, right := &lefts[pair.left], &rights[pair.Row]; {
		case *left == taken || *right == taken:
		case *left == inDoubt || *right == inDoubt || c.isShared(int(pair.Site)):
			*left, *right, open = inDoubt, inDoubt, append(open, pair)
		default:
			*left, *right = taken, taken
			take(pair)
		}
	}
	return open, nil
}

// sortContested puts in order the pairs that have a row in common with another. Most have none, and may come anywhere.
func sortContested(c *cell, all []candidate) {
	lefts, rights := make([]byte, len(c.left.Place)), make([]byte, len(c.right.Place))
	for _, pair := range all {
		lefts[pair.left], rights[pair.Row] = min(2, lefts[pair.left]+1), min(2, rights[pair.Row]+1)
	}
	count := 0
	for i, pair := range all {
		if lefts[pair.left] > 1 || rights[pair.Row] > 1 {
			all[count], all[i] = pair, all[count]
			count++
		}
	}
	slices.SortFunc(all[:count], func(a, b candidate) int { return c.byPlace(a).compare(c.byPlace(b)) })
}

func (o oneToOne) link(c *cell) (*links, error) {
	open, err := o.pair(c, func(candidate) {})
	left := new(links)
	for _, pair := range open {
		left.Pairs = append(left.Pairs, c.byPlace(pair))
	}
	return left, err
}

func (oneToOne) settle(all *links) *settlement {
	slices.SortFunc(all.Pairs, openPair.compare)
	settled, isTaken := &settlement{Partners: map[int64]int64{}}, map[int64]bool{}
	for _, pair := range all.Pairs {
		if _, hasPartner := settled.Partners[pair.Left]; !hasPartner && !isTaken[pair.Right] {
			settled.Partners[pair.Left], isTaken[pair.Right] = pair.Right, true
		}
	}
	return settled
}

func (o oneToOne) join(c *cell, settled *settlement, out *emitter) error {
	partners, counts := make([]nearby.Neighbour, c.left.Own), make([]byte, c.left.Own)
	take := func(pair candidate) { partners[pair.left], counts[pair.left] = pair.Neighbour, 1 }
	open, err := o.pair(c, take)
	if err != nil {
		return err
	}
	for _, pair := range open {
		if right, hasWon := settled.Partners[c.left.Place[pair.left]]; hasWon && right == c.right.Place[pair.Row] {
			take(pair)
		}
	}
	for site := range c.lefts.Sites() {
		for _, row := range c.lefts.RowsAt(site) {
			if err := out.addLeft(row, partners[row:][:counts[row]]); err != nil {
				return err
			}
		}
	}
	return nil
}
