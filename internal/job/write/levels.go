package write

import "math"

// Rows in no order give every group a segment in every spill. Past a few
// hundred groups those are too small to be worth a request each, so the rows
// are shuffled in levels: first to regions of many groups, then within each
// region. Two levels have about the square root of the groups as regions.
//
// Level 0 is the first step of the stage. An item of a later level takes one
// region's segment from a slice of the items before it, in order, so input
// order is kept and every level has about as many items.

// maxFanOut is the most segments that a spill should have. They are then 256 KiB or more.
const maxFanOut = 192

// levels is the shape of a shuffle.
type levels struct {
	count, fanOut int
	// items is how many level 0 has.
	items, groups int
}

// itemID names an item of a level. Its number counts regions first, and then slices.
type itemID struct{ level, number int }

// planLevels is told how many groups an item of level 0 has rows for, on average.
func planLevels(items, groups, reached, limit int) levels {
	l := levels{count: 1, fanOut: max(groups, 1), items: items, groups: groups}
	for reached > limit && l.fanOut > limit {
		l.count++
		l.fanOut = int(math.Pow(float64(groups), 1/float64(l.count)))
		for l.width(0) < groups {
			l.fanOut++
		}
	}
	return l
}

func (l levels) power(exponent int) int {
	result := 1
	for range exponent {
		result *= l.fanOut
	}
	return result
}

func divideUp(a, b int) int { return (a + b - 1) / b }

// width is how many groups a region of a level has. Level 0 has one region, and level count one for each group.
func (l levels) width(level int) int   { return l.power(l.count - level) }
func (l levels) regions(level int) int { return divideUp(l.groups, l.width(level)) }
func (l levels) slices(level int) int  { return divideUp(l.items, l.power(level)) }

func (l levels) itemAt(level, region, slice int) itemID {
	return itemID{level, slice*max(1, l.regions(level)) + region}
}

func (l levels) placeOf(item itemID) (region, slice int) {
	return item.number % l.regions(item.level), item.number / l.regions(item.level)
}

// sources lists the items of the level before that an item reads. A group's
// writer counts as the item of level count that has the group's number.
func (l levels) sources(item itemID) (sources []itemID) {
	region, slice := l.placeOf(item)
	first, end := slice*l.fanOut, min((slice+1)*l.fanOut, l.slices(item.level-1))
	if item.level == l.count {
		first, end = 0, l.slices(item.level-1)
	}
	for slice := first; slice < end; slice++ {
		sources = append(sources, l.itemAt(item.level-1, region/l.fanOut, slice))
	}
	return sources
}

// siblings lists all the items that have the same sources as one.
func (l levels) siblings(item itemID) (siblings []itemID) {
	region, slice := l.placeOf(item)
	first := region / l.fanOut * l.fanOut
	for region := first; region < min(first+l.fanOut, l.regions(item.level)); region++ {
		siblings = append(siblings, l.itemAt(item.level, region, slice))
	}
	return siblings
}
