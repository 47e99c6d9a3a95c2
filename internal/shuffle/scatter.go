package shuffle

import (
	"fmt"

	"skyshard/internal/plan"
	"skyshard/internal/storage"
)

// Extent is the bytes of its file that some of a lane's rows will fill.
type Extent struct {
	Lane         Lane
	Offset, Size int64
}

// Emit is given bytes of a lane, in order, with their offset in its file.
type Emit func(lane Lane, offset int64, content []byte) error

// Scatterer copies rows into a buffer for each lane, and emits a buffer when it
// is full. It reuses its memory.
//
// A large buffer lies as far into a page of memory as its bytes will into a
// page of the file, and ends with a page. So all but the ends of an extent go to
// the disk as whole pages, with no further copy.
type Scatterer struct {
	emit   Emit
	window []byte
	lanes  []laneBuffer
}

// laneBuffer holds bytes[from:to], which are bound for offset.
type laneBuffer struct {
	bytes    []byte
	from, to int
	offset   int64
}

// maxLaneBuffer is a write that is large enough to keep a disk at full speed.
const maxLaneBuffer = 1 << 20

// Start prepares for rows that fill exactly these extents of a layout's lanes.
func (s *Scatterer) Start(layout plan.Layout, extents []Extent, emit Emit) {
	s.emit, s.lanes = emit, zeroed(s.lanes, 2*len(layout.Cells()))
	limit := maxLaneBuffer
	for limit > 64 && s.allocate(extents, limit, nil) > windowSize {
		limit -= limit / 8
	}
	s.window = storage.Window(s.window, s.allocate(extents, limit, nil), windowSize)
	s.allocate(extents, limit, s.window)
}

// allocate returns the room for buffers of about limit bytes, and puts them in window unless it is nil.
func (s *Scatterer) allocate(extents []Extent, limit int, window []byte) (end int) {
	mask := storage.PageSize - 1
	for _, extent := range extents {
		start, from, size := end, 0, int(min(extent.Size, int64(limit)))
		if size >= storage.MinDirectWrite {
			start, from = (end+mask)&^mask, int(extent.Offset)&mask
			size = (from + size + mask) &^ mask
		}
		end = start + size
		if window != nil {
			s.lanes[extent.Lane] = laneBuffer{window[start:end], from, from, extent.Offset}
		}
	}
	return end
}

// Scatter takes the rows of the chunk whose bytes are data.
func (s *Scatterer) Scatter(index Index, data []byte, layout plan.Layout) (err error) {
	index.route(layout, byByte, func(assignments []assignment) {
		for i := 0; i < len(assignments) && err == nil; i++ {
			a := &assignments[i]
			buffer, row := &s.lanes[a.lane], data[a.offset:a.offset+a.length]
			if buffer.to+len(row) <= len(buffer.bytes) {
				buffer.to += copy(buffer.bytes[buffer.to:], row)
			} else {
				err = s.overflow(a.lane, row)
			}
		}
	})
	return err
}

func (s *Scatterer) overflow(lane Lane, row []byte) error {
	buffer := &s.lanes[lane]
	if len(buffer.bytes) == 0 {
		return fmt.Errorf("cell %d has a row that was not counted", lane.Cell())
	}
	for {
		taken := copy(buffer.bytes[buffer.to:], row)
		buffer.to, row = buffer.to+taken, row[taken:]
		if len(row) == 0 {
			return nil
		}
		if err := s.flush(lane); err != nil {
			return err
		}
	}
}

func (s *Scatterer) flush(lane Lane) error {
	buffer := &s.lanes[lane]
	offset, content := buffer.offset, buffer.bytes[buffer.from:buffer.to]
	buffer.from, buffer.to, buffer.offset = 0, 0, offset+int64(len(content))
	if len(content) == 0 {
		return nil
	}
	return s.emit(lane, offset, content)
}

// Finish emits what is left.
func (s *Scatterer) Finish() error {
	for lane := range s.lanes {
		if err := s.flush(Lane(lane)); err != nil {
			return err
		}
	}
	return nil
}
