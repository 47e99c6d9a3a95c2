package write

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// spills is the scratch files through which rows reach their groups. Each item
// of the first step writes some, sorted by lane, and a group's writer reads its
// segment of every one.
type spills struct {
	*cellGroups
	items int
	// fill does the first step for an item, and gives the same spills whenever it is called.
	fill func(ctx context.Context, item *spilledItem, progress *tasks.Progress) error

	kept reuse.Memos[*spilledItem]
}

// spilledItem is the checkpoint of an item of the first step.
type spilledItem struct {
	// Spills has the segments of each spill.
	Spills [][]shuffle.Segment
	// Written has any files that the item wrote itself.
	Written writtenGroup

	number int
}

func (s *spills) path(item, spill int) string {
	return checkpoint.Numbered(s.assignPath(item)+".spill", spill)
}

// load returns an item's checkpoint, and does the item if there is none.
func (s *spills) load(ctx context.Context, item int, progress *tasks.Progress) (*spilledItem, error) {
	load := func() (*spilledItem, error) {
		return checkpoint.Get(ctx, s.Store, s.assignPath(item), func() (*spilledItem, error) {
			spilled := &spilledItem{number: item}
			return spilled, s.fill(ctx, spilled, progress)
		})
	}
	// Every writer wants every item's segments, so they are kept if they are few enough.
	const keptSegments = 4_000_000
	batches := s.Bounds.Batches
	if min(s.plan.CellCounts, 2*len(batches)*len(s.list))*len(batches[min(item, len(batches)-1)].Chunks) > keptSegments {
		return load()
	}
	return s.kept.Get(item, load)
}

// write adds a spill to an item.
func (s *spills) write(ctx context.Context, item *spilledItem, spill func(io.Writer) ([]shuffle.Segment, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return storage.Write(ctx, s.Store, s.path(item.number, len(item.Spills)), storage.CreateOptions{Rebuildable: true}, func(file io.Writer) error {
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
	item, spill int
}

// each visits one segment of every spill that has it, in the order of the items.
func (s *spills) each(ctx context.Context, segment int, visit func(spilledSegment) error) error {
	for item := range s.items {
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
	if !errors.Is(err, checkpoint.ErrLost) {
		return content, err
	}
	if err := s.fill(ctx, &spilledItem{number: segment.item}, new(tasks.Progress)); err != nil {
		return nil, err
	}
	return blob.Read(ctx, s.Store, content)
}
