package bounds

import (
	"skyshard/internal/catalog/text"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

// Tally is the part of stage 1's result that merges by addition.
type Tally struct {
	Rows spec.Rows
	// ICRS is always kept, and InFrame only for another frame.
	ICRS, InFrame sky.Extent
	// Digest is of the placed rows if they stay text, and otherwise of their positions.
	Digest   checksum.Digest
	Evidence []column.Evidence
	// Censuses go with Evidence. Older checkpoints have none.
	Censuses []column.Census
	// Matches and NotNumbers have an entry for each condition.
	Matches, NotNumbers []int64
	// Skipped is complete only if CountsLines is set; older checkpoints have neither.
	Skipped     text.Skipped
	CountsLines bool
	// Footprint is kept for Options.Locates, and Matched for a Producer.
	Footprint sky.Footprint
	Matched   spec.Matched
}

func (t *Tally) rowsSeen() int64 { return t.Rows.Placed + t.Rows.Filtered + t.Rows.Rejected }

func (t *Tally) merge(other *Tally) {
	t.Rows.Read += other.Rows.Read
	t.Rows.Placed += other.Rows.Placed
	t.Rows.Filtered += other.Rows.Filtered
	t.Rows.Rejected += other.Rows.Rejected
	t.Digest += other.Digest
	t.Skipped.Add(other.Skipped)
	t.CountsLines = t.CountsLines && other.CountsLines
	t.Footprint.Merge(other.Footprint)
	t.Matched.Add(&other.Matched)
	t.ICRS.Merge(other.ICRS)
	t.InFrame.Merge(other.InFrame)
	if len(t.Censuses) == 0 {
		t.Censuses = make([]column.Census, len(other.Evidence))
	}
	for i, census := range other.Censuses {
		t.Censuses[i].Add(census)
	}
	if t.Matches == nil && t.Evidence == nil {
		t.Evidence, t.Matches, t.NotNumbers = other.Evidence, other.Matches, other.NotNumbers
		return
	}
	for i := range other.Evidence {
		t.Evidence[i] |= other.Evidence[i]
	}
	for i := range other.Matches {
		t.Matches[i] += other.Matches[i]
		t.NotNumbers[i] += other.NotNumbers[i]
	}
}
