package shuffle

import (
	"fmt"

	"skyshard/internal/plan"
	"skyshard/internal/storage"
)

// Share is the stretch of its file that some of a lane's rows will fill.
type Share struct {
	Lane         Lane
	Offset, Size int64
}

// Emit is given bytes of a lane, in order, with their offset in its file.
type Emit func(lane Lane, offset int64, content []byte) error

// Dealer deals rows into a buffer for each lane, and emits a buffer when it is
// full. It reuses its memory.
//
// A large buffer lies as far into a page of memory as its bytes will into a
// page of the file, and ends with a page. So all but the ends of a share go to
// the disk as whole pages, with no further copy.
type Dealer struct {
	emit   Emit
	window []byte
	hands  []hand
}

// hand is a lane's buffer. buffer[from:to] is bound for offset.
type hand struct {
	buffer   []byte
	from, to int
	offset   int64
}

// maxHand is a write that is large enough to keep a disk at full speed.
const maxHand = 1 << 20

// Start prepares for rows that fill exactly these shares of a layout's lanes.
func (d *Dealer) Start(layout plan.Layout, shares []Share, emit Emit) {
	d.emit, d.hands = emit, zeroed(d.hands, 2*len(layout.Cells()))
	limit := maxHand
	for limit > 64 && d.lay(shares, limit, nil) > windowSize {
		limit -= limit / 8
	}
	d.window = storage.Window(d.window, d.lay(shares, limit, nil), windowSize)
	d.lay(shares, limit, d.window)
}

// lay returns the room for hands of about limit bytes, and puts them in window unless it is nil.
func (d *Dealer) lay(shares []Share, limit int, window []byte) (end int) {
	mask := storage.PageSize - 1
	for _, share := range shares {
		start, from, size := end, 0, int(min(share.Size, int64(limit)))
		if size >= storage.MinDirectWrite {
			start, from = (end+mask)&^mask, int(share.Offset)&mask
			size = (from + size + mask) &^ mask
		}
		if end = start + size; window != nil {
			d.hands[share.Lane] = hand{window[start:end], from, from, share.Offset}
		}
	}
	return end
}

// Deal takes the rows of the chunk whose bytes are data.
func (d *Dealer) Deal(index Index, data []byte, layout plan.Layout) (err error) {
	index.route(layout, func(trips []trip) {
		for i := 0; i < len(trips) && err == nil; i++ {
			t := &trips[i]
			if h, row := &d.hands[t.lane], data[t.offset:t.offset+t.length]; h.to+len(row) <= len(h.buffer) {
				h.to += copy(h.buffer[h.to:], row)
			} else {
				err = d.overflow(t.lane, row)
			}
		}
	})
	return err
}

func (d *Dealer) overflow(lane Lane, row []byte) error {
	h := &d.hands[lane]
	if len(h.buffer) == 0 {
		return fmt.Errorf("cell %d has a row that was not counted", lane.Cell())
	}
	for {
		taken := copy(h.buffer[h.to:], row)
		if h.to, row = h.to+taken, row[taken:]; len(row) == 0 {
			return nil
		}
		if err := d.empty(lane); err != nil {
			return err
		}
	}
}

func (d *Dealer) empty(lane Lane) error {
	h := &d.hands[lane]
	offset, content := h.offset, h.buffer[h.from:h.to]
	if h.from, h.to, h.offset = 0, 0, offset+int64(len(content)); len(content) == 0 {
		return nil
	}
	return d.emit(lane, offset, content)
}

// Finish emits what is left.
func (d *Dealer) Finish() error {
	for lane := range d.hands {
		if err := d.empty(Lane(lane)); err != nil {
			return err
		}
	}
	return nil
}
