package nearby

import "skyshard/internal/columnar"

// Forest is disjoint sets of numbers, each named by its least.
type Forest []uint32

// Reset makes each of some numbers a set of its own.
func (f *Forest) Reset(count int) { *f = columnar.AppendSequence((*f)[:0], 0, count) }

// Find names the set that has a number.
func (f Forest) Find(member uint32) uint32 {
	for f[member] != member {
		f[member] = f[f[member]]
		member = f[member]
	}
	return member
}

// Join merges the sets that have two numbers.
func (f Forest) Join(a, b uint32) {
	a, b = f.Find(a), f.Find(b)
	f[max(a, b)] = min(a, b)
}

// Link fills a forest with the friends-of-friends groups of the sites.
//
// A crowd has far too many close pairs to visit. But a box that is smaller than
// the radius is one group for sure, and a site that is already in that group
// need not look inside.
func (t *Tree) Link(groups *Forest) {
	sites := t.set.Sites()
	groups.Reset(sites)
	l := linker{Tree: t, groups: *groups, surely: squareOf(chordOf(t.radius), -1)}
	for at := 0; at < len(t.nodes); at++ {
		n := t.nodes[at]
		if !l.isOneGroup(&n) {
			continue
		}
		for site := n.first; site < n.end; site++ {
			l.groups[site] = uint32(n.first)
		}
		for at+1 < len(t.nodes) && t.nodes[at+1].first < n.end {
			at++
		}
	}
	for site := range int32(sites) {
		if site%FocusSites == 0 {
			t.Focus(t.set.Vectors[site:min(int(site)+FocusSites, sites)])
		}
		for _, root := range t.roots {
			l.link(site, root)
		}
	}
}

type linker struct {
	*Tree
	groups Forest
	// surely is the square of a chord that is a little shorter than the radius.
	surely float64
}

func (l *linker) isOneGroup(n *node) bool { return squaredChord(&n.low, &n.high) < l.surely }

// link joins a site to the earlier ones of a node that are close.
func (l *linker) link(site, at int32) {
	n, from := &l.nodes[at], &l.set.Vectors[site]
	switch {
	case n.first >= site, n.gap(from, from) > l.reach:
	case l.isOneGroup(n) && l.groups.Find(uint32(n.first)) == l.groups.Find(uint32(site)):
	case n.second != 0:
		l.link(site, at+1)
		l.link(site, n.second)
	default:
		for other := n.first; other < min(n.end, site); other++ {
			to := &l.set.Vectors[other]
			if chord := squaredChord(from, to); chord < l.surely || chord <= l.reach && from.Angle(*to) <= l.radius {
				l.groups.Join(uint32(site), uint32(other))
			}
		}
	}
}
