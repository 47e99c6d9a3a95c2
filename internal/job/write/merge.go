package write

import (
	"context"
	"errors"
	"slices"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/tasks"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
)

// writeGroup merges a group's rows from every spill into its files.
func (w *throughSpills) writeGroup(ctx context.Context, group int, _ bool, progress *tasks.Progress) (cells []writtenCell, err error) {
	memory := w.Buffers.Get()
	defer w.Buffers.Put(memory)
	memory.Index, memory.Sorter = nil, shuffle.Sorter{} // the encoder needs the room
	rowsOf := w.streamLanes(ctx, memory)
	if !w.list[group].isLone() {
		if rowsOf, err = w.loadLanes(ctx, group, memory); err != nil {
			return nil, err
		}
	}
	err = w.withWriter(func(writer *output.Writer) error {
		if settings := &w.Job.Spec.Settings; settings.Overload != spec.Keep {
			writer.Budget, writer.MaxBytes, writer.MaxRows = int64(w.plan.Limits.Bytes), settings.MaxSize, settings.MaxRows
		}
		for cell := range w.cellsOf(group) {
			files, err := w.writeCell(ctx, writer, cell, rowsOf)
			if err != nil {
				return err
			}
			cells = append(cells, writtenCell{cell, files})
			progress.Add(w.plan.Counts[cell].Total().Bytes)
		}
		return nil
	})
	return cells, err
}

// laneSource gives the rows of each lane of a group, in input order.
type laneSource func(shuffle.Lane) output.Rows

func (w *throughSpills) writeCell(ctx context.Context, writer *output.Writer, cell int, rowsOf laneSource) (files []output.File, err error) {
	largest := w.plan.Overhead + w.plan.Counts[cell].Total().Bytes
	if writer.MaxBytes > 0 {
		largest = min(2*largest, writer.MaxBytes)
	}
	for _, lanes := range w.plan.LanesOfFiles(cell) {
		own, margin := output.Rows(output.NoRows), output.Rows(output.NoRows)
		for _, lane := range lanes {
			if lane.IsMargin() {
				margin = rowsOf(lane)
			} else {
				own = rowsOf(lane)
			}
		}
		written, err := writer.Write(own, margin, w.creator(ctx, int(lanes[0]), largest))
		if err != nil {
			return nil, err
		}
		files = append(files, written...)
	}
	return files, nil
}

// streamLanes is for a lone cell, which may not fit in memory.
func (w *throughSpills) streamLanes(ctx context.Context, memory *shuffle.Buffers) laneSource {
	return func(lane shuffle.Lane) output.Rows {
		return func(visit func([]byte) error) error {
			return w.readSegment(ctx, w.segmentOf(lane), memory.Room, func(rows shuffle.LaneRows) error { return rows.EachRow(visit) })
		}
	}
}

// loadLanes reads all of a group's rows into memory.
func (w *throughSpills) loadLanes(ctx context.Context, group int, memory *shuffle.Buffers) (laneSource, error) {
	byLane := map[shuffle.Lane][]shuffle.LaneRows{}
	// A little more than the rows, for their lengths. A segment that does not fit gets a buffer of its own.
	free := memory.Room(int(w.list[group].bytes * 17 / 16))
	room := func(size int) (buffer []byte) {
		size = min(size, len(free))
		buffer, free = free[:size:size], free[size:]
		return buffer
	}
	err := w.readSegment(ctx, w.segmentOf(shuffle.OwnLane(w.list[group].first)), room, func(rows shuffle.LaneRows) error {
		byLane[rows.Lane] = append(byLane[rows.Lane], rows)
		return nil
	})
	return func(lane shuffle.Lane) output.Rows {
		return func(visit func([]byte) error) error {
			for _, rows := range byLane[lane] {
				if err := rows.EachRow(visit); err != nil {
					return err
				}
			}
			return nil
		}
	}, err
}

// readSegment visits the lanes of one segment in every spill, in input order.
// Each spill's is read into the buffer that room returns for its size.
func (w *throughSpills) readSegment(ctx context.Context, segment int, room func(size int) []byte, visit func(shuffle.LaneRows) error) error {
	for batch := range w.Bounds.Batches {
		spilled, err := w.loadBatch(ctx, batch, new(tasks.Progress))
		if err != nil {
			return err
		}
		for spill, segments := range spilled.Spills {
			at, found := slices.BinarySearchFunc(segments, segment, func(s shuffle.Segment, wanted int) int { return s.Group - wanted })
			if !found {
				continue
			}
			blob := checkpoint.Blob{Location: w.spillPath(batch, spill), Offset: segments[at].Offset, Size: segments[at].Size, CRC: segments[at].CRC}
			content, err := w.readSpill(ctx, batch, blob, room(int(blob.Size)))
			if err != nil {
				return err
			}
			for _, rows := range shuffle.ParseSegment(content) {
				if err := visit(rows); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// readSpill spills the batch again if the blob is lost.
func (w *throughSpills) readSpill(ctx context.Context, batch int, blob checkpoint.Blob, buffer []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	content, err := blob.Read(ctx, w.Store, buffer)
	if !errors.Is(err, checkpoint.ErrLost) {
		return content, err
	}
	if _, err := w.spill(ctx, batch, new(tasks.Progress)); err != nil {
		return nil, err
	}
	return blob.Read(ctx, w.Store, content)
}
