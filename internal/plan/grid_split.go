package plan

import (
	"math"

	"skyshard/internal/sky"
)

// weighted is a sample point with its share of a full file.
type weighted struct {
	Point
	key    [2]uint64
	weight float64
}

// cutter makes one attempt at dividing a cell.
//
// A box is cut across its longer side, at the weighted quantile that leaves
// each half a whole number of files. How much margin a cell will gain is known
// only once it is cut, so each attempt rescales the weights by what it found,
// and the attempt with the fewest cells wins.
type cutter struct {
	grid   *Grid
	limits Limits
	// target is the fill to aim at.
	target float64
	// cuts lists the tree in preorder, with nil for a cell.
	cuts          []*line
	cells, forced int
}

type line struct {
	along axis
	at    float64
}

func (g *Grid) split(cell Cell, own, near []Point, limits Limits) bool {
	points := make([]weighted, len(own))
	for i, p := range own {
		points[i] = weighted{p, g.key(p.Position), limits.share(float64(p.Rows), float64(p.Bytes))}
	}
	reweigh(points, limits.fill(sum(own), sum(near)))
	var best *cutter
	for _, target := range []float64{1, 0.99, 0.97, 0.94, 0.9, 0.82} {
		attempt := &cutter{grid: g, limits: limits, target: target}
		attempt.divide(cell.Bounds, points, near)
		if best == nil || attempt.cells < best.cells {
			best = attempt
		}
		// The first attempt overrates a mix of rows, if both caps are set.
		if attempt.forced == 0 && (target < 1 || limits.Rows == 0) {
			break
		}
	}
	g.apply(cell.node, best.cuts)
	return best.cells > 1
}

func (g *Grid) apply(node int32, cuts []*line) (rest []*line) {
	if cuts[0] == nil {
		return cuts[1:]
	}
	low, high := g.cut(node, cuts[0].along, cuts[0].at)
	return g.apply(high, g.apply(low, cuts[1:]))
}

func totals(points []weighted) (weight float64, load amount) {
	for i := range points {
		weight += points[i].weight
		load.rows += float64(points[i].Rows)
		load.bytes += float64(points[i].Bytes)
	}
	return weight, load
}

func reweigh(points []weighted, fill float64) {
	weight, _ := totals(points)
	for i := range points {
		points[i].weight *= fill / weight
	}
}

func (c *cutter) divide(box sky.Box, own []weighted, near []Point) {
	weight, load := totals(own)
	fill := c.limits.fill(load, sum(near))
	files := math.Ceil(weight/c.target - 1e-9)
	if fill > 1 && max(box.GroundWidth(), box.Height()) > c.grid.Margin.Degrees {
		share := 0.5
		if files > 1 {
			share = math.Floor(files/2) / files
		}
		if cut, lowCount := c.chooseCut(box, own, weight*share); cut != nil {
			c.cuts = append(c.cuts, cut)
			low, high := halves(box, cut.along, cut.at)
			c.divide(low, own[:lowCount], c.near(low, near, own[lowCount:]))
			c.divide(high, own[lowCount:], c.near(high, near, own[:lowCount]))
			if files <= 1 {
				c.forced++
				reweigh(own, fill) // as one cell, which is what the next attempt aims at
			}
			return
		}
	}
	c.cuts = append(c.cuts, nil)
	c.cells++
	reweigh(own, min(fill, 1))
}

// near picks a half's margin from its parent's margin and from the other half.
func (c *cutter) near(box sky.Box, outside []Point, sibling []weighted) (near []Point) {
	if c.grid.Margin.IsZero() {
		return nil
	}
	reach := c.grid.Margin.Around(box)
	for _, p := range outside {
		if reach.Holds(p.Position) {
			near = append(near, p)
		}
	}
	for i := range sibling {
		if reach.Holds(sibling[i].Position) {
			near = append(near, sibling[i].Point)
		}
	}
	return near
}

// chooseCut moves the points below the cut to the front, and counts them. It
// returns nil if the points cannot be told apart.
func (c *cutter) chooseCut(box sky.Box, points []weighted, weight float64) (*line, int) {
	axes := [2]axis{lon, lat}
	if box.Height() > box.GroundWidth() {
		axes = [2]axis{lat, lon}
	}
	for _, along := range axes {
		count := partitionAtWeight(points, along, weight)
		if count == 0 {
			continue
		}
		below, above := &points[0], &points[count]
		for i := range points {
			if p := &points[i]; i < count && p.key[along] > below.key[along] {
				below = p
			} else if i >= count && p.key[along] < above.key[along] {
				above = p
			}
		}
		middle := sky.At(below.Lon+sky.East(below.Lon, above.Lon)/2, (below.Lat+above.Lat)/2)
		if key := c.grid.key(middle)[along]; key <= below.key[along] || key > above.key[along] {
			middle = above.Position
		}
		// On the closed outer edge, a cut would leave a row that both halves own.
		if at := [2]float64{middle.Lon, middle.Lat}[along]; at != [2]float64{box.LonMax, box.LatMax}[along] {
			return &line{along, at}, count
		}
	}
	return nil, 0
}

// partitionAtWeight is a quickselect by weight. It returns the number of points
// moved to the front, which weigh as near to weight as ties allow: never all
// of them, and none only if all are tied.
func partitionAtWeight(points []weighted, along axis, weight float64) int {
	for from, to := 0, len(points); ; {
		a, b, c := points[from].key[along], points[(from+to)/2].key[along], points[to-1].key[along]
		pivot := max(min(a, b), min(max(a, b), c))
		less, more := from, to
		var lessWeight, tiedWeight float64
		for i := from; i < more; {
			switch key := points[i].key[along]; {
			case key < pivot:
				lessWeight += points[i].weight
				points[i], points[less] = points[less], points[i]
				less++
				i++
			case key > pivot:
				more--
				points[i], points[more] = points[more], points[i]
			default:
				tiedWeight += points[i].weight
				i++
			}
		}
		switch {
		case weight < lessWeight && less > from:
			to = less
		case weight > lessWeight+tiedWeight && more < to:
			from, weight = more, weight-lessWeight-tiedWeight
		case more < len(points) && (less == 0 || weight-lessWeight > tiedWeight/2):
			return more
		default:
			return less
		}
	}
}
