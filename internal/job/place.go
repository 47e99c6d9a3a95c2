package job

import (
	"context"
	"errors"
	"sync/atomic"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// On one machine's own disk, rows are written once. The exact counts give each
// batch its offset in each file, so batches fill the files side by side, and
// the write step only seals them.

// placed is the checkpoint of a batch that was written in place.
type placed struct {
	Lanes map[shuffle.Lane]checksum.Sum
	// ours is set in the session that wrote the rows. They are not yet synced,
	// so any other session may follow a power cut, and has to check them.
	ours bool
}

// placing is where rows go.
type placing struct {
	// shares has each batch's, and files each lane's.
	shares [][]shuffle.Share
	files  []*placedFile
}

type placedFile struct {
	location string
	size     int64
	// doubted means that the file went missing or changed size after it was written to.
	written, doubted atomic.Bool
}

func (s *session) loadPlacing(ctx context.Context, b *bounds, p *finalPlan) (*placing, error) {
	return s.placing.get(func() (*placing, error) {
		next := make([]int64, 2*len(p.Counts))
		to := &placing{make([][]shuffle.Share, len(b.Batches)), make([]*placedFile, len(next))}
		for cell, count := range p.Counts {
			for _, lanes := range s.lanesOfFiles(cell, count) {
				file := &placedFile{location: s.stagedPath(int(lanes[0]), 0, 0), size: p.sizing.Overhead}
				for _, lane := range lanes {
					to.files[lane], next[lane] = file, file.size
					file.size += lane.Of(count).Bytes
				}
			}
		}
		for unit := range b.Batches {
			shares, err := s.count(ctx, b, p.Round, unit)
			if err != nil {
				return nil, err
			}
			for _, share := range *shares {
				for _, lane := range []shuffle.Lane{shuffle.OwnLane(share.Cell), shuffle.MarginLane(share.Cell)} {
					if size := lane.Of(share.Count).Bytes; size > 0 {
						to.shares[unit] = append(to.shares[unit], shuffle.Share{Lane: lane, Offset: next[lane], Size: size})
						next[lane] += size
					}
				}
			}
		}
		return to, nil
	})
}

func (s *session) patch(ctx context.Context, file *placedFile, use func(storage.Patch) error) error {
	patch, err := s.store.(storage.Patchable).Patch(ctx, file.location, file.size)
	if (err != nil || patch.Resized()) && file.written.Load() {
		file.doubted.Store(true)
	}
	if err != nil {
		return err
	}
	file.written.Store(true)
	return errors.Join(use(patch), patch.Close())
}

func (s *session) placed(ctx context.Context, b *bounds, p *finalPlan, unit int, progress *Progress) (*placed, error) {
	return s.placements.get(unit, func() (*placed, error) {
		return checkpoint.Get(ctx, s.store, s.assignPath(unit), func() (*placed, error) {
			return s.place(ctx, b, p, unit, progress, func(cell int) bool { return p.groupOf[cell] >= 0 })
		})
	})
}

// place writes a batch's rows into the files of the wanted cells.
func (s *session) place(ctx context.Context, b *bounds, p *finalPlan, unit int, progress *Progress, wanted func(cell int) bool) (*placed, error) {
	to, err := s.loadPlacing(ctx, b, p)
	if err != nil {
		return nil, err
	}
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	result := &placed{Lanes: map[shuffle.Lane]checksum.Sum{}, ours: true}
	memory.dealer.Start(p.layout, to.shares[unit], func(lane shuffle.Lane, offset int64, content []byte) error {
		if !wanted(lane.Cell()) {
			return nil
		}
		sum := result.Lanes[lane]
		_, _ = sum.Write(content)
		result.Lanes[lane] = sum
		return s.patch(ctx, to.files[lane], func(file storage.Patch) error {
			_, err := file.WriteAt(content, offset)
			return err
		})
	})
	deal := func(int) error { return memory.dealer.Deal(memory.index, memory.data, p.layout) }
	if err := s.eachChunk(ctx, b.Batches[unit].Chunks, memory, progress, deal); err != nil {
		return nil, err
	}
	return result, memory.dealer.Finish()
}
