package parquet

import (
	"encoding/binary"
	"io"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
)

// Reader implements column.Reader, giving rows in the typed encoding.
type Reader struct {
	*File

	groups []rowGroup
	// columns has a decoder for each column but the indexes, which cost too little to leave out.
	columns []columnDecoder
	// rowInFile is the number of the next row, counting from 0.
	rowsLeft, next, rowInFile int64
	origin                    column.Origin

	row, payload, entries, data, mask []byte
}

type rowGroup struct {
	number   int
	firstRow int64
}

type columnDecoder = astropy.Decoders[fieldDecoder]

// fieldDecoder has a cursor for each of a field's leaves.
type fieldDecoder struct {
	storedField
	cursors []cursor
}

// Read reads the row groups that start from offset start up to end.
// Columns that are not needed may come as nulls; nil needs them all.
func (f *File) Read(start, end int64, needed []bool) (*Reader, error) {
	r := &Reader{File: f}
	decoder := func(index int) *fieldDecoder {
		return &fieldDecoder{f.fields[index], make([]cursor, len(f.fields[index].leaves))}
	}
	var err error
	r.columns, err = astropy.DecodersOf(f.Columns, f.sources, needed, decoder)
	if err != nil {
		return nil, err
	}
	return r, f.source.guard(func() error { return r.findGroups(start, end) })
}

func (r *Reader) findGroups(start, end int64) error {
	var offset, firstRow int64
	for number := range r.file.NumRowGroups() {
		group := r.file.MetaData().RowGroup(number)
		chunk, err := group.ColumnChunk(0)
		if err != nil {
			return err
		}
		// Kept rising and inside the file, so that ranges see each group once, in order.
		offset = min(max(offset, chunk.DataPageOffset()), r.size-1)
		if offset >= start && offset < end {
			r.groups = append(r.groups, rowGroup{number, firstRow})
		}
		firstRow += group.NumRows()
	}
	return nil
}

// Origin implements column.Reader. Parquet rows have no byte offset.
func (r *Reader) Origin() column.Origin { return r.origin }

// Next implements column.Reader.
func (r *Reader) Next() ([]byte, error) {
	r.origin.Line = r.next
	for r.rowsLeft <= 0 {
		if len(r.groups) == 0 {
			return nil, io.EOF
		}
		if err := r.source.guard(r.openGroup); err != nil {
			return nil, err
		}
	}
	err := r.source.guard(r.assemble)
	r.rowsLeft--
	r.next++
	r.rowInFile++
	return r.row, err
}

func (r *Reader) openGroup() error {
	// Whole column chunks are the cheapest to fetch, unless they would not fit in memory.
	const wholeGroupLimit = 256 << 20
	group := r.file.RowGroup(r.groups[0].number)
	r.properties.BufferedStreamEnabled = group.ByteSize() > wholeGroupLimit
	r.properties.BufferSize = min(4<<20, int64(wholeGroupLimit/group.NumColumns()))
	r.groups, r.rowInFile, r.rowsLeft = r.groups[1:], r.groups[0].firstRow, group.NumRows()
	for _, c := range r.columns {
		for _, d := range []*fieldDecoder{c.Data, c.Mask} {
			if d == nil || r.rowsLeft == 0 {
				continue
			}
			for i, leaf := range d.leaves {
				chunk, err := group.Column(leaf)
				if err != nil {
					return err
				}
				d.cursors[i].open(chunk)
			}
		}
	}
	return nil
}

func (r *Reader) assemble() (err error) {
	row := r.row[:0]
	for _, c := range r.columns {
		switch {
		case c.Data == nil:
			row = typed.AppendNull(row)
		case c.Mask != nil:
			row, err = r.appendMasked(row, c)
		case c.Data.nested:
			row, err = r.appendField(row, c.Data)
		default: // the commonest field, with no call
			leaf := &c.Data.cursors[0]
			if err := leaf.need(); err != nil {
				return err
			}
			row = leaf.take(row)
		}
		if err != nil {
			return err
		}
	}
	for i := range r.indexes {
		row = typed.Append64(row, uint64(r.indexes[i].Start+r.rowInFile*r.indexes[i].Step))
	}
	r.row = row
	return nil
}

func (r *Reader) appendMasked(to []byte, c columnDecoder) (_ []byte, err error) {
	r.data, err = r.appendField(r.data[:0], c.Data)
	if err != nil {
		return nil, err
	}
	r.mask, err = r.appendField(r.mask[:0], c.Mask)
	if err != nil {
		return nil, err
	}
	return typed.AppendMasked(to, r.data, r.mask, c.Data.nested), nil
}

func (r *Reader) appendField(to []byte, d *fieldDecoder) ([]byte, error) {
	r.payload = r.payload[:0]
	for i := range d.cursors {
		leaf := &d.cursors[i]
		if err := leaf.need(); err != nil {
			return nil, err
		}
		if !d.nested {
			return leaf.take(to), nil
		}
		if err := r.takeEntries(d, leaf); err != nil {
			return nil, err
		}
	}
	return typed.AppendBytes(to, r.payload), nil
}

// takeEntries adds one row's entries from a nested leaf to the payload.
func (r *Reader) takeEntries(d *fieldDecoder, c *cursor) error {
	count := uint64(0)
	r.entries = r.entries[:0]
	for ; count == 0 || c.at < c.levels && c.repetitions[c.at] > 0; count++ {
		level := c.definitions[c.at]
		if level == c.valueLevel {
			level += d.valueShift
		}
		r.entries = c.take(append(r.entries, byte(c.repetitions[c.at]), byte(level+d.shift)))
		if err := c.refill(); err != nil {
			return err
		}
	}
	r.payload = append(binary.AppendUvarint(r.payload, count), r.entries...)
	return nil
}
