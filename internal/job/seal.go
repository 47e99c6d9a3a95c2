package job

import (
	"context"
	"errors"
	"fmt"

	"skyshard/internal/cellfile"
	"skyshard/internal/checkpoint"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// sealGroup completes the files of a group whose rows were written in place: it
// places any rows that are not there, adds the header and syncs.
func (s *session) sealGroup(ctx context.Context, b *bounds, p *finalPlan, g group, doubted bool) ([]writtenCell, error) {
	to, err := s.loadPlacing(ctx, b, p)
	if err != nil {
		return nil, err
	}
	for _, file := range to.files[shuffle.OwnLane(g.first):shuffle.OwnLane(g.end)] {
		if doubted && file != nil {
			file.doubted.Store(true)
		}
	}
	inGroup := func(cell int) bool { return cell >= g.first && cell < g.end && p.groupOf[cell] >= 0 }
	// Placing rows again can bring another loss to light, so it is followed by another check.
	const mostChecks = 4
	for range mostChecks {
		damaged := map[int]bool{}
		cells, files, err := s.checkGroup(ctx, b, p, g, damaged)
		if err != nil {
			return nil, err
		}
		if len(damaged) == 0 {
			return cells, s.sealAll(ctx, cells, files)
		}
		for unit := range damaged {
			if _, err := s.place(ctx, b, p, unit, new(Progress), inGroup); err != nil {
				return nil, err
			}
		}
	}
	return nil, errors.New("the files keep losing rows that are written to them")
}

// sealAll seals the files of some cells, and notes the version that each then has.
func (s *session) sealAll(ctx context.Context, cells []writtenCell, files []*placedFile) error {
	for _, cell := range cells {
		for i := range cell.Files {
			if err := s.seal(ctx, files[0]); err != nil {
				return err
			}
			info, err := s.store.Stat(ctx, files[0].location)
			if err != nil {
				return err
			}
			cell.Files[i].Version, files = info.Version, files[1:]
		}
	}
	return nil
}

func (s *session) checkGroup(ctx context.Context, b *bounds, p *finalPlan, g group, damaged map[int]bool) (cells []writtenCell, files []*placedFile, err error) {
	to, err := s.loadPlacing(ctx, b, p)
	if err != nil {
		return nil, nil, err
	}
	for cell := g.first; cell < g.end; cell++ {
		if p.groupOf[cell] < 0 {
			continue
		}
		written := writtenCell{Cell: cell}
		for _, lanes := range s.lanesOfFiles(cell, p.Counts[cell]) {
			file, err := s.checkPlaced(ctx, b, p, to.files[lanes[0]], lanes, damaged)
			if err != nil {
				return nil, nil, err
			}
			written.Files, files = append(written.Files, file), append(files, to.files[lanes[0]])
		}
		cells = append(cells, written)
	}
	return cells, files, nil
}

// checkPlaced works out what a file should hold, and notes the batches whose
// rows in it are missing or wrong.
func (s *session) checkPlaced(ctx context.Context, b *bounds, p *finalPlan, planned *placedFile, lanes []shuffle.Lane, damaged map[int]bool) (cellfile.File, error) {
	file, count := cellfile.File{Location: planned.location}, p.Counts[lanes[0].Cell()]
	_, _ = file.Write(s.Rewrite.Table.Header)
	var pieces []placedPiece
	for _, lane := range lanes {
		if lane.IsMargin() {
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
				pieces = append(pieces, placedPiece{checkpoint.Blob{Location: file.Location, Offset: file.Size, Size: sum.Size, CRC: sum.CRC}, unit, batch.ours})
				file.Append(sum)
			}
		}
	}
	if file.Size != planned.size {
		return file, fmt.Errorf("%s was given %d bytes, not the %d that were planned", file.Location, file.Size, planned.size)
	}
	// Opening the file shows whether it is still there, and whole.
	if err := s.patch(ctx, planned, func(storage.Patch) error { return nil }); err != nil {
		return file, err
	}
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	for _, piece := range pieces {
		if piece.ours && !planned.doubted.Load() {
			continue
		}
		var err error
		if memory.data, err = piece.Read(ctx, s.store, memory.data); errors.Is(err, checkpoint.ErrLost) {
			damaged[piece.unit] = true
		} else if err != nil {
			return file, err
		}
	}
	return file, nil
}

// placedPiece is one batch's rows of one lane.
type placedPiece struct {
	checkpoint.Blob
	unit int
	ours bool
}

func (s *session) seal(ctx context.Context, file *placedFile) error {
	err := s.patch(ctx, file, func(patch storage.Patch) error {
		if patch.Resized() {
			return checkpoint.Lost(file.location)
		}
		if _, err := patch.WriteAt(s.Rewrite.Table.Header, 0); err != nil {
			return err
		}
		return patch.Sync()
	})
	if err != nil {
		// The kernel reports a failed write once, so a second sync would pass on lost rows.
		file.doubted.Store(true)
		_ = s.lease.Delete(ctx, file.location)
	}
	return err
}
