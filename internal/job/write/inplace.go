package write

import (
	"context"
	"errors"
	"sync/atomic"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// inPlace is the method that writes each row once. The exact counts give each
// batch its extent in each file, so batches fill the files side by side, and
// the second step only finalizes them.
type inPlace struct {
	*cellGroups
	noSpills
	files storage.Patchable

	extents reuse.Memo[*fileExtents]
	filled  reuse.Memos[*filledBatch]
}

// suitWritingInPlace needs every size known in advance, and the files on the
// writers' own disk. It pays unless the writes would be many and small.
func (c *cellGroups) suitWritingInPlace() bool {
	request := &c.Job.Spec
	if request.Service != "" && !c.Job.FillsInPlace || !storage.IsLocal(request.Home()) {
		return false
	}
	for cell, group := range c.groupOf {
		if group >= 0 && c.plan.IsOverCap(cell) && request.Settings.Overload != spec.Keep {
			return false
		}
	}
	const fewWrites, manyWrites, worthwhileWrite = 20_000, 2_000_000, 32 << 10
	writes := int64(c.plan.CellCounts)
	return writes <= fewWrites || writes <= manyWrites && c.Bounds.Total.Bytes/writes >= worthwhileWrite
}

func (w *inPlace) groups() tasks.Items { return w.groupItems(tasks.Light) }

func (w *inPlace) assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	_, err := w.loadBatch(ctx, batch, progress)
	return err
}

// filledBatch is the checkpoint of a batch whose rows are in their files.
type filledBatch struct {
	Lanes map[shuffle.Lane]checksum.Sum
	// ours is set in the process that wrote the rows. They are not yet synced,
	// so any other may follow a power cut, and has to check them.
	ours bool
}

// fileExtents is where rows go.
type fileExtents struct {
	byBatch [][]shuffle.Extent
	fileOf  []*plannedFile // by lane
}

type plannedFile struct {
	location string
	size     int64
	// suspect means that the file went missing or changed after it was written to.
	written, suspect atomic.Bool
}

func (w *inPlace) loadExtents(ctx context.Context) (*fileExtents, error) {
	return w.extents.Get(func() (*fileExtents, error) {
		next := make([]int64, 2*len(w.plan.Counts))
		extents := &fileExtents{make([][]shuffle.Extent, len(w.Bounds.Batches)), make([]*plannedFile, len(next))}
		for cell, count := range w.plan.Counts {
			for _, lanes := range w.plan.LanesOfFiles(cell) {
				file := &plannedFile{location: w.pendingPath(int(lanes[0]), 0), size: w.plan.Overhead}
				for _, lane := range lanes {
					extents.fileOf[lane], next[lane] = file, file.size
					file.size += lane.Of(count).Bytes
				}
			}
		}
		for batch := range w.Bounds.Batches {
			counts, err := w.plan.CountsOf(ctx, batch)
			if err != nil {
				return nil, err
			}
			for _, count := range counts {
				for _, lane := range []shuffle.Lane{shuffle.OwnLane(count.Cell), shuffle.MarginLane(count.Cell)} {
					if size := lane.Of(count.Count).Bytes; size > 0 {
						extents.byBatch[batch] = append(extents.byBatch[batch], shuffle.Extent{Lane: lane, Offset: next[lane], Size: size})
						next[lane] += size
					}
				}
			}
		}
		return extents, nil
	})
}

// patch opens a file for use, and notes if it has lost what was written to it.
func (w *inPlace) patch(ctx context.Context, file *plannedFile, use func(storage.Patch) error) error {
	patch, err := w.files.Patch(ctx, file.location, file.size)
	if (err != nil || patch.Resized()) && file.written.Load() {
		file.suspect.Store(true)
	}
	if err != nil {
		return err
	}
	file.written.Store(true)
	return errors.Join(use(patch), patch.Close())
}

func (w *inPlace) loadBatch(ctx context.Context, batch int, progress *tasks.Progress) (*filledBatch, error) {
	return w.filled.Get(batch, func() (*filledBatch, error) {
		return checkpoint.Get(ctx, w.Store, w.assignPath(batch), func() (*filledBatch, error) {
			return w.fill(ctx, batch, progress, func(group int) bool { return group >= 0 })
		})
	})
}

// fill writes a batch's rows into the files of the wanted groups.
func (w *inPlace) fill(ctx context.Context, batch int, progress *tasks.Progress, wanted func(group int) bool) (*filledBatch, error) {
	extents, err := w.loadExtents(ctx)
	if err != nil {
		return nil, err
	}
	memory := w.Buffers.Get()
	defer w.Buffers.Put(memory)
	result := &filledBatch{Lanes: map[shuffle.Lane]checksum.Sum{}, ours: true}
	memory.Scatterer.Start(w.plan.Layout, extents.byBatch[batch], func(lane shuffle.Lane, offset int64, content []byte) error {
		if !wanted(w.groupOf[lane.Cell()]) {
			return nil
		}
		sum := result.Lanes[lane]
		_, _ = sum.Write(content)
		result.Lanes[lane] = sum
		return w.patch(ctx, extents.fileOf[lane], func(file storage.Patch) error {
			_, err := file.WriteAt(content, offset)
			return err
		})
	})
	scatter := func() error { return memory.Scatterer.Scatter(memory.Index, memory.Data, w.plan.Layout) }
	if err := w.Bounds.EachChunk(ctx, w.Bounds.Batches[batch].Chunks, memory, progress, scatter); err != nil {
		return nil, err
	}
	return result, memory.Scatterer.Finish()
}
