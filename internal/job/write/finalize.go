package write

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// writeGroup fills in any rows that are not in the group's files, and finalizes those.
func (w *inPlace) writeGroup(ctx context.Context, group int, damaged bool, _ *tasks.Progress) ([]writtenCell, error) {
	extents, err := w.loadExtents(ctx)
	if err != nil {
		return nil, err
	}
	// Filling again can bring another loss to light, so it is followed by another check.
	const mostChecks = 4
	for range mostChecks {
		check := groupCheck{inPlace: w, fileOf: extents.fileOf, distrusts: damaged, lostBatches: map[int]bool{}}
		cells, err := check.cells(ctx, group)
		if err != nil {
			return nil, err
		}
		if len(check.lostBatches) == 0 {
			return cells, w.finalizeAll(ctx, cells, extents.fileOf)
		}
		for batch := range check.lostBatches {
			if _, err := w.fill(ctx, batch, new(tasks.Progress), func(other int) bool { return other == group }); err != nil {
				return nil, err
			}
		}
	}
	return nil, errors.New("the files keep losing rows that are written to them")
}

// groupCheck works out what a group's files should hold, and which batches'
// rows in them are missing or wrong.
type groupCheck struct {
	*inPlace
	fileOf []*plannedFile
	// distrusts reads even the rows that this process wrote.
	distrusts   bool
	lostBatches map[int]bool
}

func (c *groupCheck) cells(ctx context.Context, group int) (cells []writtenCell, err error) {
	for cell := range c.cellsOf(group) {
		written := writtenCell{Cell: cell}
		for _, lanes := range c.plan.LanesOfFiles(cell) {
			file, err := c.file(ctx, lanes)
			if err != nil {
				return nil, err
			}
			written.Files = append(written.Files, file)
		}
		cells = append(cells, written)
	}
	return cells, nil
}

// filledExtent is one batch's rows of one lane.
type filledExtent struct {
	checkpoint.Blob
	batch int
	ours  bool
}

func (c *groupCheck) file(ctx context.Context, lanes []shuffle.Lane) (output.File, error) {
	planned, count := c.fileOf[lanes[0]], c.plan.Counts[lanes[0].Cell()]
	file := output.File{Location: planned.location}
	_, _ = file.Write(c.Codec.Table().Header)
	var extents []filledExtent
	for _, lane := range lanes {
		if lane.IsMargin() {
			file.MarginRows = count.Margin.Rows
		} else {
			file.Rows = count.Own.Rows
		}
		for batch := range c.Bounds.Batches {
			filled, err := c.loadBatch(ctx, batch, new(tasks.Progress))
			if err != nil {
				return file, err
			}
			if sum, found := filled.Lanes[lane]; found {
				blob := checkpoint.Blob{Location: file.Location, Offset: file.Size, Size: sum.Size, CRC: sum.CRC}
				extents = append(extents, filledExtent{blob, batch, filled.ours})
				file.Append(sum)
			}
		}
	}
	if file.Size != planned.size {
		return file, fmt.Errorf("%s was given %d bytes, not the %d that were planned", file.Location, file.Size, planned.size)
	}
	return file, c.findLosses(ctx, planned, extents)
}

func (c *groupCheck) findLosses(ctx context.Context, planned *plannedFile, extents []filledExtent) error {
	// Opening the file shows whether it is still there, and whole.
	if err := c.patch(ctx, planned, func(storage.Patch) error { return nil }); err != nil {
		return err
	}
	memory := c.Buffers.Get()
	defer c.Buffers.Put(memory)
	// Another process may be on another machine, whose cache could write over the ends of our extents.
	allOurs := !slices.ContainsFunc(extents, func(e filledExtent) bool { return !e.ours })
	for _, extent := range extents {
		if extent.ours && (allOurs || c.Job.Spec.Service == "") && !c.distrusts && !planned.suspect.Load() {
			continue
		}
		var err error
		memory.Data, err = extent.Read(ctx, c.Store, memory.Data)
		if errors.Is(err, checkpoint.ErrLost) {
			c.lostBatches[extent.batch] = true
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (w *inPlace) finalizeAll(ctx context.Context, cells []writtenCell, fileOf []*plannedFile) error {
	for _, cell := range cells {
		for i, lanes := range w.plan.LanesOfFiles(cell.Cell) {
			version, err := w.finalize(ctx, fileOf[lanes[0]])
			if err != nil {
				return err
			}
			cell.Files[i].Version = version
		}
	}
	return nil
}

// finalize adds the header and syncs. The version that it returns shows
// whether anything touches the file later.
func (w *inPlace) finalize(ctx context.Context, file *plannedFile) (version string, err error) {
	err = w.patch(ctx, file, func(patch storage.Patch) error {
		if patch.Resized() {
			return checkpoint.Lost(file.location)
		}
		if _, err := patch.WriteAt(w.Codec.Table().Header, 0); err != nil {
			return err
		}
		return patch.Sync()
	})
	if err != nil {
		// The kernel reports a failed write once, so a second sync would pass on lost rows.
		file.suspect.Store(true)
		_ = w.Lease.Delete(ctx, file.location)
		return "", err
	}
	info, err := w.Store.Stat(ctx, file.location)
	return info.Version, err
}
