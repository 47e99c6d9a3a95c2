package parquet

import (
	"fmt"
	"slices"
	"sort"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/catalog/astropy"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/columnar"
)

// BatchReader implements format.BatchReader.
//
// It decodes flat columns in the usual encodings straight into vectors. The
// others, such as lists, it takes from the rows of a Reader.
type BatchReader struct {
	*File

	groups []rowGroup
	// starts has the number of each group's first row, and then the count of all.
	starts []int64
	// flat is nil for a column that comes from rows.
	flat   []*flatColumn
	source *pageSource
	// held is the memory that the columns keep between reads.
	held int
	mask columnar.Vector

	// rows gives the columns marked in rowColumns, and is at row rowsNext of group rowsGroup.
	rows       *Reader
	rowColumns []bool
	rowsGroup  int
	rowsNext   int64
}

// flatColumn has a mask if astropy gave it one.
type flatColumn struct{ data, mask *leafReader }

type leafReader struct {
	leaf int
	// group is the one that the chunkReader is in, or -1.
	group int
	chunkReader
}

const (
	// maxHeldBytes bounds the pages that are kept for the next read. The columns
	// past it inflate theirs again.
	maxHeldBytes = 48 << 20
	// maxReplayedBytes is the largest row group that is read from its start to reach a row.
	maxReplayedBytes = 256 << 20
)

// Batches is Read in columns.
func (f *File) Batches(start, end int64, needed []bool) (*BatchReader, error) {
	rows, err := f.Read(start, end, needed)
	if err != nil {
		return nil, err
	}
	r := &BatchReader{File: f, groups: rows.groups, starts: []int64{0}, source: &pageSource{file: f.source, size: f.size}}
	return r, f.source.guard(func() error {
		for i, group := range r.groups {
			r.starts = append(r.starts, r.starts[i]+max(0, f.file.MetaData().RowGroups[group.number].NumRows))
		}
		r.flat = make([]*flatColumn, len(f.Columns))
		for i, source := range f.sources {
			if needed == nil || needed[i] {
				r.flat[i] = r.flatColumnOf(source, typed.WidthOf(&f.Columns[i]))
			}
		}
		return nil
	})
}

// seeksCheaply reports whether reading from the middle is worthwhile for these columns.
func (r *BatchReader) seeksCheaply(needed []bool) bool {
	for i := range r.sources {
		if r.flat[i] == nil && (needed == nil || needed[i]) {
			return !slices.ContainsFunc(r.groups, func(g rowGroup) bool { return r.file.MetaData().RowGroups[g.number].TotalByteSize > maxReplayedBytes })
		}
	}
	return true
}

func (r *BatchReader) flatColumnOf(source astropy.Source, width int) *flatColumn {
	c := &flatColumn{data: r.leafReaderOf(source.Data, width)}
	if source.Mask != astropy.NoMask {
		if c.mask = r.leafReaderOf(source.Mask, 1); c.mask == nil {
			return nil
		}
	}
	if c.data == nil {
		return nil
	}
	return c
}

func leafTypeOf(leaf *schema.Column) leafType {
	t := leafType{physical: leaf.PhysicalType(), optional: leaf.MaxDefinitionLevel() > 0}
	switch t.physical {
	case pq.Types.Boolean, pq.Types.ByteArray:
	case pq.Types.FixedLenByteArray:
		t.size = leaf.TypeLength()
	default:
		t.size = t.physical.ByteSize()
	}
	return t
}

func (r *BatchReader) leafReaderOf(field, width int) *leafReader {
	footer, leaf := r.file.MetaData(), r.fields[field].leaves[0]
	t := leafTypeOf(footer.Schema.Column(leaf))
	if r.fields[field].nested || t.vectorWidth() != width {
		return nil
	}
	for _, group := range r.groups {
		stored := footer.RowGroups[group.number]
		chunk := stored.Columns[leaf].MetaData
		if chunk == nil || stored.Columns[leaf].IsSetCryptoMetadata() || chunk.NumValues != stored.NumRows {
			return nil
		}
		hasRLE := false
		for _, encoding := range chunk.Encodings {
			switch pq.Encoding(encoding) {
			case pq.Encodings.RLE:
				hasRLE = true
			case pq.Encodings.Plain, pq.Encodings.PlainDict, pq.Encodings.RLEDict, pq.Encodings.BitPacked:
			default:
				return nil
			}
		}
		if t.optional && !hasRLE {
			return nil
		}
	}
	return &leafReader{leaf: leaf, group: -1, chunkReader: chunkReader{pageSource: r.source, decoder: pageDecoder{leafType: t}}}
}

// Len implements format.BatchReader.
func (r *BatchReader) Len() int64 { return r.starts[len(r.groups)] }

func (r *BatchReader) groupOf(row int64) int {
	return sort.Search(len(r.groups), func(group int) bool { return r.starts[group+1] > row })
}

// NullShares implements format.BatchReader, from the statistics of a row group.
func (r *BatchReader) NullShares(row int64) (shares []float64, end int64) {
	group := r.groupOf(row)
	stored := r.file.MetaData().RowGroups[r.groups[group].number]
	shares = make([]float64, len(r.Columns))
	for i, c := range r.flat {
		if c == nil {
			continue
		}
		if statistics := stored.Columns[c.data.leaf].MetaData.Statistics; statistics != nil {
			shares[i] = min(1, max(0, float64(statistics.GetNullCount())/float64(stored.NumRows)))
		}
	}
	return shares, r.starts[group+1]
}

// PageBytes implements format.BatchReader, from the first pages of the longest row group.
func (r *BatchReader) PageBytes(columns []int, limit int64) (sizes []int64, err error) {
	group := 0
	for i := range r.groups {
		if r.starts[i+1]-r.starts[i] > r.starts[group+1]-r.starts[group] {
			group = i
		}
	}
	stored := r.file.MetaData().RowGroups[r.groups[group].number]
	sizes = make([]int64, len(columns))
	var total int64
	err = r.File.source.guard(func() error {
		for i, index := range columns {
			if stored.TotalByteSize <= limit || index < 0 || r.flat[index] == nil {
				continue
			}
			l := r.flat[index].data
			if err := r.enter(l, group); err != nil {
				return err
			}
			for l.header.values == 0 {
				if err := l.nextPage(); err != nil {
					return fmt.Errorf("column %q: %w", r.Columns[index].Name, err)
				}
			}
			// A writer gives up on a dictionary that is full, so in a long chunk it serves few of the rows.
			dictionary := int64(l.dictionaryHeader.size)
			sizes[i] = int64(l.header.size) + dictionary*min(1, 4*dictionary/max(1, stored.Columns[l.leaf].MetaData.TotalUncompressedSize))
			total += sizes[i]
		}
		return nil
	})
	if total <= limit {
		return nil, err
	}
	return sizes, err
}

// Read implements format.BatchReader.
func (r *BatchReader) Read(first int64, count int, into []*columnar.Vector) error {
	return r.File.source.guard(func() error {
		for count > 0 {
			group := r.groupOf(first)
			rows := int(min(int64(count), r.starts[group+1]-first))
			if err := r.readGroup(group, first-r.starts[group], rows, into); err != nil {
				return err
			}
			first, count = first+int64(rows), count-rows
		}
		return nil
	})
}

func (r *BatchReader) readGroup(group int, row int64, count int, into []*columnar.Vector) error {
	var fromRows []bool
	for i, v := range into {
		switch {
		case v == nil:
		case i >= len(r.sources):
			index, values := &r.indexes[i-len(r.sources)], columnar.As[int64](v.Extend(count))
			for at := range values {
				values[at] = index.Start + (r.groups[group].firstRow+row+int64(at))*index.Step
			}
		case r.flat[i] != nil:
			if err := r.readFlat(r.flat[i], v, group, row, count); err != nil {
				return fmt.Errorf("column %q: %w", r.Columns[i].Name, err)
			}
		default:
			if fromRows == nil {
				fromRows = make([]bool, len(into))
			}
			fromRows[i] = true
		}
	}
	if fromRows == nil {
		return nil
	}
	return r.readFromRows(fromRows, group, row, count, into)
}

func (r *BatchReader) readFlat(c *flatColumn, into *columnar.Vector, group int, row int64, count int) error {
	if err := r.readLeaf(c.data, into, group, row, count); err != nil || c.mask == nil {
		return err
	}
	r.mask.Reset(1)
	if err := r.readLeaf(c.mask, &r.mask, group, row, count); err != nil {
		return err
	}
	into.Mask(r.mask.Data)
	return nil
}

// enter puts a leaf at the start of a row group.
func (r *BatchReader) enter(l *leafReader, group int) (err error) {
	chunk := r.file.MetaData().RowGroups[r.groups[group].number].Columns[l.leaf].MetaData
	r.held -= l.held()
	l.free()
	l.group, l.codec, l.start, l.dictionaryHeader = -1, nil, chunk.DataPageOffset, pageHeader{}
	if offset := chunk.GetDictionaryPageOffset(); offset > 0 && offset < l.start {
		l.start = offset
	}
	if name := compress.Compression(chunk.Codec); name != compress.Codecs.Uncompressed {
		if l.codec, err = compress.GetCodec(name); err != nil {
			return err
		}
	}
	l.group, l.end = group, l.start+chunk.TotalCompressedSize
	l.rewind()
	return nil
}

func (r *BatchReader) readLeaf(l *leafReader, into *columnar.Vector, group int, row int64, count int) error {
	if l.group != group {
		if err := r.enter(l, group); err != nil {
			return err
		}
	}
	r.held -= l.held()
	err := l.read(into, row, count)
	if isLast := r.starts[group]+row+int64(count) == r.starts[group+1]; isLast || err != nil || r.held+l.held() > maxHeldBytes {
		l.free()
	}
	r.held += l.held()
	return err
}

func (r *BatchReader) readFromRows(columns []bool, group int, row int64, count int, into []*columnar.Vector) (err error) {
	if r.rows == nil || r.rowsGroup != group || r.rowsNext > row || !slices.Equal(r.rowColumns, columns) {
		if r.rows, err = r.File.Read(0, 0, columns); err != nil {
			return err
		}
		r.rows.groups, r.rowColumns, r.rowsGroup, r.rowsNext = r.groups[group:group+1], columns, group, 0
	}
	for ; r.rowsNext < row+int64(count); r.rowsNext++ {
		fields, err := r.rows.Next()
		if err != nil {
			return err
		}
		for i := 0; r.rowsNext >= row && i < len(columns); i++ {
			var payload []byte
			if payload, fields = typed.Cut(fields); columns[i] {
				if err := into[i].CheckRoom(len(payload)); err != nil {
					r.rows = nil
					return err
				}
				into[i].Append(payload)
			}
		}
	}
	return nil
}

// Free implements format.BatchReader.
func (r *BatchReader) Free() {
	r.held = 0
	for _, c := range r.flat {
		if c == nil {
			continue
		}
		if c.data.free(); c.mask != nil {
			c.mask.free()
		}
	}
}
