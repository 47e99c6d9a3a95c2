package job

import (
	"context"
	"errors"
	"fmt"

	"skyshard/internal/cellfile"
	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/plan"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// On one machine's own disk, rows are written once. The exact counts give each
// batch its offset in each file, so batches fill the files side by side, and
// the write step only adds the header and syncs.

// offsets says where a batch's rows of each lane start in their file.
type offsets map[shuffle.Lane]int64

// placed is the checkpoint of a batch that was written in place.
type placed struct {
	// Attempt matters because the rows are not yet synced: another attempt
	// may follow a power cut, and has to check them.
	Attempt string
	Lanes   map[shuffle.Lane]checksum.Sum
}

// lanesOfFiles lists, for each file of a cell, the lanes that it holds.
func (s *session) lanesOfFiles(cell int, count plan.Count) (files [][]shuffle.Lane) {
	own, margin := shuffle.OwnLane(cell), shuffle.MarginLane(cell)
	if !s.settings().SeparateMargins() {
		return [][]shuffle.Lane{{own, margin}}
	}
	for _, lane := range []shuffle.Lane{own, margin} {
		if lane.Of(count).Rows > 0 {
			files = append(files, []shuffle.Lane{lane})
		}
	}
	return files
}

// placedPath is the file that holds a lane.
func (s *session) placedPath(lane shuffle.Lane) string {
	if !s.settings().SeparateMargins() {
		lane = shuffle.OwnLane(lane.Cell())
	}
	return s.stagedPath(int(lane), 0, 0)
}

func (s *session) loadOffsets(ctx context.Context, b *bounds, p *finalPlan) ([]offsets, error) {
	return s.places.get(func() ([]offsets, error) {
		next := make([]int64, 2*len(p.Counts))
		for cell, count := range p.Counts {
			for _, lanes := range s.lanesOfFiles(cell, count) {
				offset := p.sizing.Overhead
				for _, lane := range lanes {
					next[lane], offset = offset, offset+lane.Of(count).Bytes
				}
			}
		}
		all := make([]offsets, len(b.Batches))
		for unit := range all {
			shares, err := s.count(ctx, b, p.Round, unit)
			if err != nil {
				return nil, err
			}
			all[unit] = offsets{}
			for _, share := range *shares {
				for _, lane := range []shuffle.Lane{shuffle.OwnLane(share.Cell), shuffle.MarginLane(share.Cell)} {
					all[unit][lane] = next[lane]
					next[lane] += lane.Of(share.Count).Bytes
				}
			}
		}
		return all, nil
	})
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
	all, err := s.loadOffsets(ctx, b, p)
	if err != nil {
		return nil, err
	}
	result := &placed{s.ref.Attempt, map[shuffle.Lane]checksum.Sum{}}
	offset := func(lane shuffle.Lane) int64 { return all[unit][lane] + result.Lanes[lane].Size }
	return result, s.eachRouted(ctx, &b.Batches[unit], p, progress, func(_ int, memory *buffers) error {
		return memory.sorter.Each(memory.data, offset, func(lane shuffle.Lane, rows []byte) error {
			if !wanted(lane.Cell()) {
				return nil
			}
			file, err := s.store.(storage.Patchable).Patch(ctx, s.placedPath(lane))
			if err != nil {
				return err
			}
			_, err = file.WriteAt(rows, offset(lane))
			sum := result.Lanes[lane]
			_, _ = sum.Write(rows)
			result.Lanes[lane] = sum
			return errors.Join(err, file.Close())
		})
	})
}

// sealGroup completes the files of a group whose rows were written in place.
func (s *session) sealGroup(ctx context.Context, b *bounds, p *finalPlan, g group) (cells []writtenCell, err error) {
	damaged := map[int]bool{}
	for cell := g.first; cell < g.end; cell++ {
		if p.groupOf[cell] < 0 {
			continue
		}
		written := writtenCell{Cell: cell}
		for _, lanes := range s.lanesOfFiles(cell, p.Counts[cell]) {
			file, err := s.checkPlaced(ctx, b, p, lanes, damaged)
			if err != nil {
				return nil, err
			}
			written.Files = append(written.Files, file)
		}
		cells = append(cells, written)
	}
	for unit := range b.Batches {
		if damaged[unit] {
			if _, err := s.place(ctx, b, p, unit, new(Progress), func(cell int) bool { return cell >= g.first && cell < g.end && p.groupOf[cell] >= 0 }); err != nil {
				return nil, err
			}
		}
	}
	for _, cell := range cells {
		for _, file := range cell.Files {
			if err := s.seal(ctx, file); err != nil {
				return nil, err
			}
		}
	}
	return cells, nil
}

// checkPlaced works out what a file should hold, and notes the batches whose
// rows in it are missing or wrong.
func (s *session) checkPlaced(ctx context.Context, b *bounds, p *finalPlan, lanes []shuffle.Lane, damaged map[int]bool) (cellfile.File, error) {
	file, count := cellfile.File{Location: s.placedPath(lanes[0])}, p.Counts[lanes[0].Cell()]
	_, _ = file.Write(s.Rewrite.Table.Header)
	type piece struct {
		unit int
		blob checkpoint.Blob
		sure bool
	}
	var pieces []piece
	planned := file.Size
	for _, lane := range lanes {
		if planned += lane.Of(count).Bytes; lane.IsMargin() {
			file.MarginRows = count.Margin.Rows
		} else {
			file.Rows = count.Own.Rows
		}
		for unit := range b.Batches {
			batch, err := s.placed(ctx, b, p, unit, new(Progress))
			if err != nil {
				return file, err
			}
			if sum, found := batch.Lanes[lane]; found {
				pieces = append(pieces, piece{unit, checkpoint.Blob{Location: file.Location, Offset: file.Size, Size: sum.Size, CRC: sum.CRC}, batch.Attempt == s.ref.Attempt})
				file.Append(sum)
			}
		}
	}
	if file.Size != planned {
		return file, fmt.Errorf("%s was given %d bytes, not the %d that were planned", file.Location, file.Size, planned)
	}
	info, err := s.store.Stat(ctx, file.Location)
	if err != nil && !isMissing(err) {
		return file, err
	}
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	for _, piece := range pieces {
		if piece.sure && info.Size == planned {
			continue
		}
		if memory.data, err = piece.blob.Read(ctx, s.store, memory.data); errors.Is(err, checkpoint.ErrLost) {
			damaged[piece.unit] = true
		} else if err != nil {
			return file, err
		}
	}
	return file, nil
}

func (s *session) seal(ctx context.Context, file cellfile.File) error {
	patch, err := s.store.(storage.Patchable).Patch(ctx, file.Location)
	if err != nil {
		return err
	}
	if _, err = patch.WriteAt(s.Rewrite.Table.Header, 0); err == nil {
		err = patch.Seal(file.Size)
	}
	if err = errors.Join(err, patch.Close()); err != nil {
		// The kernel reports a failed write once, so a second sync would pass on lost rows.
		_ = s.store.Remove(ctx, file.Location)
	}
	return err
}
