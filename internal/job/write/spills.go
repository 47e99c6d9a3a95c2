package write

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// spills is the scratch files through which rows reach their groups. Each item
// writes some, sorted by lane, and whatever comes next reads its segment of each.
type spills struct {
	*cellGroups
	levels levels
	// fill does an item, and gives the same spills whenever it is called.
	fill func(ctx context.Context, item *spilledItem, progress *tasks.Progress) error

	kept reuse.Recent[itemID, *spilledItem]
}

// regroupedBytes is how much an item of a later level sorts at once.
const regroupedBytes = 48 << 20

// spilledItem is the checkpoint of an item.
type spilledItem struct {
	// Spills has the segments of each spill.
	Spills [][]shuffle.Segment
	// Written has any files that the item wrote itself.
	Written writtenGroup

	id itemID
}

// shuffleBatches shapes the shuffle of a method whose first items are the batches.
func (s *spills) shuffleBatches(cells *cellGroups) {
	batches, limit := len(cells.Bounds.Batches), cmp.Or(cells.Job.Spec.FanOut, maxFanOut)
	if cells.Codec == nil {
		// The cells of a match are small, so its segments are too. That is still cheaper than one more level.
		limit *= 3
	}
	if cells.Job.SpillRevision == 0 {
		limit = len(cells.list)
	}
	s.cellGroups, s.levels = cells, planLevels(batches, len(cells.list), cells.plan.CellCounts/max(1, batches), limit)
}

func (s *spills) checkpointOf(item itemID) string {
	switch item.level {
	case 0:
		return s.assignPath(item.number)
	case s.levels.count:
		return s.groupPath(item.number)
	}
	return storage.Join(s.Job.AssignDir(), checkpoint.Numbered(fmt.Sprint("level-", item.level), item.number))
}

func (s *spills) path(item itemID, spill int) string {
	return checkpoint.Numbered(s.checkpointOf(item)+".spill", spill)
}

// segmentsOf gives the segment that each lane has in an item's spills.
func (s *spills) segmentsOf(item itemID) func(shuffle.Lane) int {
	if item.level == s.levels.count-1 {
		return s.segmentOf
	}
	width := s.levels.width(item.level + 1)
	return func(lane shuffle.Lane) int {
		if group := s.groupOfLane(lane); group >= 0 {
			return group / width
		}
		return -1
	}
}

// load returns an item's checkpoint, and does the item if there is none.
func (s *spills) load(ctx context.Context, item itemID, progress *tasks.Progress) (*spilledItem, error) {
	// The next tasks want the same items, so they are kept as far as memory allows.
	const keptSegments = 2_000_000
	return s.kept.Get(item, keptSegments, func() (*spilledItem, int, error) {
		spilled, err := checkpoint.Get(ctx, s.Store, s.checkpointOf(item), func() (*spilledItem, error) {
			spilled := &spilledItem{id: item}
			return spilled, s.fill(ctx, spilled, progress)
		})
		segments := 1
		for i := 0; err == nil && i < len(spilled.Spills); i++ {
			segments += len(spilled.Spills[i])
		}
		return spilled, segments, err
	})
}

// write adds a spill to an item.
func (s *spills) write(ctx context.Context, item *spilledItem, spill func(io.Writer) ([]shuffle.Segment, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return storage.Write(ctx, s.Store, s.path(item.id, len(item.Spills)), storage.CreateOptions{Rebuildable: true}, func(file io.Writer) error {
		buffered := bufio.NewWriterSize(file, 256<<10)
		segments, err := spill(buffered)
		if err != nil {
			return err
		}
		item.Spills = append(item.Spills, segments)
		return buffered.Flush()
	})
}

// spilledSegment is one segment of one spill.
type spilledSegment struct {
	shuffle.Segment
	item  itemID
	spill int
}

// inChunk notes which of its batch's chunks a spill is of, for the segments that refer to it.
func inChunk(segments []shuffle.Segment, chunk int) []shuffle.Segment {
	for i := range segments {
		if segments[i].Refers {
			segments[i].Chunk = chunk
		}
	}
	return segments
}

func (s *spills) chunkOf(reference spilledSegment) *bounds.Chunk {
	return &s.Bounds.Batches[reference.item.number].Chunks[reference.Chunk]
}

// eachOfGroup visits one of a group's segments in every spill that has it, in input order.
func (s *spills) eachOfGroup(ctx context.Context, segment int, visit func(spilledSegment) error) error {
	return s.each(ctx, itemID{s.levels.count, segment / 2}, segment, visit)
}

// eachOfRegion does the same for an item of a later level.
func (s *spills) eachOfRegion(ctx context.Context, item itemID, visit func(spilledSegment) error) error {
	region, _ := s.levels.placeOf(item)
	return s.each(ctx, item, region, visit)
}

func (s *spills) each(ctx context.Context, reader itemID, segment int, visit func(spilledSegment) error) error {
	for _, item := range s.levels.sources(reader) {
		spilled, err := s.load(ctx, item, new(tasks.Progress))
		if err != nil {
			return err
		}
		for spill, segments := range spilled.Spills {
			at, found := slices.BinarySearchFunc(segments, segment, func(s shuffle.Segment, wanted int) int { return s.Group - wanted })
			if !found {
				continue
			}
			if err := visit(spilledSegment{segments[at], item, spill}); err != nil {
				return err
			}
		}
	}
	return nil
}

// read does the item again if the segment is lost.
func (s *spills) read(ctx context.Context, segment spilledSegment, buffer []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	blob := checkpoint.Blob{Location: s.path(segment.item, segment.spill), Offset: segment.Offset, Size: segment.Size, CRC: segment.CRC}
	content, err := blob.Read(ctx, s.Store, buffer)
	// A task that is late may discard it once more.
	for tries := 0; errors.Is(err, checkpoint.ErrLost) && tries < 2; tries++ {
		if err := s.fill(ctx, &spilledItem{id: segment.item}, new(tasks.Progress)); err != nil {
			return nil, err
		}
		content, err = blob.Read(ctx, s.Store, content)
	}
	return content, err
}

// assignBatch spills a batch, whose staged rows are then no longer needed.
func (s *spills) assignBatch(ctx context.Context, batch int, progress *tasks.Progress) error {
	if _, err := s.load(ctx, itemID{0, batch}, progress); err != nil {
		return err
	}
	for _, location := range s.Bounds.Batches[batch].StagedFiles() {
		if err := s.Lease.Discard(ctx, location); err != nil {
			return err
		}
	}
	return nil
}

func (s *spills) regroupings(level int) tasks.Items {
	if level >= s.levels.count {
		return tasks.Items{}
	}
	count, width, labelOf := s.levels.regions(level)*s.levels.slices(level), s.levels.width(level), s.groupItems(tasks.Light).Label
	return tasks.Items{
		Count:      count,
		Bytes:      func(int) int64 { return 1 + s.Bounds.Total.Bytes/int64(count) },
		Checkpoint: func(number int) string { return s.checkpointOf(itemID{level, number}) },
		Label: func(first, _ int) string {
			region, slice := s.levels.placeOf(itemID{level, first})
			return fmt.Sprintf("%s, part %d", labelOf(region*width, min((region+1)*width, len(s.list))-1), slice+1)
		},
	}
}

func (s *spills) regroup(ctx context.Context, level, number int) error {
	if _, err := s.load(ctx, itemID{level, number}, new(tasks.Progress)); err != nil {
		return err
	}
	return s.discardSources(ctx, itemID{level, number})
}

// written is told that a group has its checkpoint. With one level, no spill is free before the job's end.
func (s *spills) written(ctx context.Context, group int) error {
	if s.levels.count == 1 {
		return nil
	}
	return s.discardSources(ctx, itemID{s.levels.count, group})
}

// discardSources deletes the spills that an item read, if it was the last to need them.
func (s *spills) discardSources(ctx context.Context, item itemID) error {
	// Items mostly end in order, so the last sibling is the likeliest to be missing.
	for _, sibling := range slices.Backward(s.levels.siblings(item)) {
		if done, err := storage.Exists(ctx, s.Store, s.checkpointOf(sibling)); err != nil || !done {
			return err
		}
	}
	for _, source := range s.levels.sources(item) {
		spilled, err := s.load(ctx, source, new(tasks.Progress))
		for spill := 0; err == nil && spill < len(spilled.Spills); spill++ {
			err = s.Lease.Discard(ctx, s.path(source, spill))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
