package parsed

import (
	"bytes"
	"fmt"
	"slices"

	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// Parser gathers rows into batches. It checks the columns whose types are
// stated, and takes evidence on the others.
type Parser struct {
	// Evidence and Censuses cover the batches that have been taken.
	Evidence []column.Evidence
	Censuses []column.Census

	columns []column.Column
	// stated lists the columns in which a value can be wrong.
	stated []int
	// largest is, for each column, a whole number up to which all are of its type.
	largest []uint64
	point   byte
	// row reads fields with their commas, for the rows that come unloaded.
	row *text.Row

	// Field i of row r is at i*stride+r in tags and digits.
	tags             []byte
	digits           []uint64
	stride, capacity int
	batch            columnar.Batch
	textBytes        int
	// hasOthers marks the columns of the batch that may have words or text.
	hasOthers []bool

	list    typed.List
	scratch []byte
	room    [32]byte
}

// A batch stays in the processor's cache until it is packed.
const (
	maxBatchRows  = 4096
	maxBatchBytes = 4 << 20
)

// NewParser prepares for the rows of a table.
func NewParser(dialect text.Dialect, columns []column.Column) *Parser {
	count := len(columns)
	p := &Parser{
		Evidence: make([]column.Evidence, count), Censuses: make([]column.Census, count), columns: columns,
		point: pointOf(dialect.DecimalComma), capacity: min(maxBatchRows, maxBatchBytes/(9*count)),
	}
	p.stride = p.capacity + 72 // keeps the same row of each column out of one cache set
	p.tags, p.digits = make([]byte, count*p.stride), make([]uint64, count*p.stride)
	p.batch.Reset(Widths(count))
	p.largest, p.hasOthers = make([]uint64, count), make([]bool, count)
	asWritten := slices.Clone(columns)
	for i, c := range columns {
		if c.Nested || !isInferred(&c) {
			p.stated = append(p.stated, i)
		}
		if bits, _ := c.Type.Integer(); bits > 0 {
			p.largest[i] = 1<<(bits-1) - 1
		}
		if c.Type != column.Binary {
			asWritten[i].Type = column.String
		}
	}
	p.row = text.NewRow(dialect, asWritten)
	return p
}

// isInferred is true of strings too, which may yet turn out not to be UTF-8.
func isInferred(c *column.Column) bool { return c.Type == "" || c.Type == column.String }

// Add takes in a line, or says why it cannot be stored. If loaded is not nil, it has the line.
func (p *Parser) Add(line []byte, loaded *text.Row) error {
	if loaded == nil || p.point != '.' {
		loaded = p.row
		if err := loaded.Load(line); err != nil {
			return err
		}
	}
	row := p.batch.Len
	line, ends := loaded.Ends()
	for i, at, start := 0, row, uint32(0); i < len(p.columns); i, at = i+1, at+p.stride {
		var field []byte
		if ends == nil {
			field = loaded.Text(i)
		} else {
			field, start = line[start:ends[i]], ends[i]+1
		}
		if len(field) == 0 {
			p.tags[at], p.digits[at] = nullTag, 0
		} else if number, isPlain := column.SplitDecimal(field, p.point); isPlain {
			p.tags[at], p.digits[at] = tagOf(number), number.Digits
		} else {
			p.tags[at], p.digits[at] = p.addOther(i, row, field, ends != nil)
		}
	}
	for _, i := range p.stated {
		if err := p.check(i, row); err != nil {
			p.dropTexts(row)
			return fmt.Errorf("column %d: %w", i+1, err)
		}
	}
	p.batch.Len++
	return nil
}

func (p *Parser) textsOf(index int) *columnar.Vector {
	return &p.batch.Vectors[index*vectorsPerColumn+2]
}

// addOther takes a field that is not a plain decimal as it stands. If it is raw, it may yet be padded, or a null.
func (p *Parser) addOther(index, row int, field []byte, isRaw bool) (tag byte, digits uint64) {
	if length := len(field); isRaw {
		if field = text.Cleaned(field); field == nil {
			return nullTag, 0
		}
		if len(field) < length {
			if number, isPlain := column.SplitDecimal(field, p.point); isPlain {
				return tagOf(number), number.Digits
			}
		}
	}
	p.hasOthers[index] = true
	for i := 0; len(field) <= 5 && i < len(words); i++ {
		if words[i][0] == field[0] && bytes.Equal(words[i], field) {
			return firstWordTag + byte(i), 0
		}
	}
	texts := p.textsOf(index)
	if texts.Len < row {
		texts.AppendEmpty(row - texts.Len)
	}
	texts.Append(field)
	p.textBytes += len(field)
	return textTag, 0
}

func (p *Parser) dropTexts(row int) {
	for i := range p.columns {
		if texts := p.textsOf(i); texts.Len > row {
			p.textBytes -= len(texts.Bytes(row))
			texts.Truncate(row)
		}
	}
}

// fieldsAt returns the first rows of a column, which may not be in the batch yet.
func (p *Parser) fieldsAt(index, count int) fields {
	return fields{p.tags[index*p.stride:][:count], p.digits[index*p.stride:][:count], p.textsOf(index), p.point}
}

func (p *Parser) check(index, row int) (err error) {
	c, tag := &p.columns[index], p.tags[index*p.stride+row]
	switch {
	case c.Nested:
	case tag == nullTag, c.Type == column.Binary, tag < nullTag && (c.Type == column.Float64 || c.Type == column.Float32):
		return nil
	case tag == 0 && p.digits[index*p.stride+row] <= p.largest[index]:
		return nil
	}
	f := p.fieldsAt(index, row+1)
	if field := f.spelling(row, p.room[:]); c.Nested {
		p.scratch, err = p.list.AppendArray(p.scratch[:0], field, c.Type)
	} else {
		p.scratch, err = typed.AppendParsed(p.scratch[:0], withPoint(field, p.point), c.Type)
	}
	return err
}

// Len is the number of rows since the last Take.
func (p *Parser) Len() int { return p.batch.Len }

// IsFull reports whether Take must come before the next Add.
func (p *Parser) IsFull() bool { return p.batch.Len == p.capacity || p.textBytes >= maxBatchBytes }

// Take lends the rows that have been added to use, which may spoil them, and then forgets them.
func (p *Parser) Take(use func(*columnar.Batch)) {
	count := p.batch.Len
	if count == 0 {
		return
	}
	for i := range p.columns {
		vectors := p.batch.Vectors[i*vectorsPerColumn:]
		tags, digits, texts := &vectors[0], &vectors[1], &vectors[2]
		tags.Len, tags.Data = count, p.tags[i*p.stride:][:count]
		digits.Len, digits.Data = count, columnar.BytesOf(p.digits[i*p.stride:][:count])
		texts.AppendEmpty(count - texts.Len)
		if nulls := bytes.Count(tags.Data, []byte{nullTag}); p.observe(i, p.fieldsAt(i, count), nulls) || nulls > 0 {
			nulls := digits.LastNulls(count)
			for row, tag := range tags.Data {
				nulls[row] = tag / nullTag
			}
		}
	}
	use(&p.batch)
	p.batch.Reset(Widths(len(p.columns)))
	p.textBytes = 0
	clear(p.hasOthers)
}

// observe takes the evidence of one column, and reports whether it may have words or text.
func (p *Parser) observe(index int, f fields, nulls int) (hasOthers bool) {
	c, evidence, census := &p.columns[index], &p.Evidence[index], &p.Censuses[index]
	if !p.hasOthers[index] && c.Type != "" {
		return false
	}
	integers := bytes.Count(f.tags, []byte{0}) + bytes.Count(f.tags, []byte{negative})
	if !p.hasOthers[index] && (integers == 0 || census.LongInteger != "" || slices.Max(f.digits) <= column.MaxExactInteger) {
		evidence.ObserveNumbers(integers, len(f.tags)-nulls-integers, census)
		return false
	}
	var seen [256]bool
	var repeats [256]int64
	for row, tag := range f.tags {
		// Most fields say no more than the first with their tag did.
		if seen[tag] && (f.digits[row] <= column.MaxExactInteger || tag&^negative != 0 || census.LongInteger != "") {
			repeats[tag]++
			continue
		}
		seen[tag] = tag != textTag
		switch field := f.spelling(row, p.room[:]); {
		case field == nil || c.Nested:
		case c.Type == column.String:
			evidence.Observe(field)
		case c.Type == "", column.IsPlaceholder(field):
			evidence.ObserveAndCount(withPoint(field, p.point), census)
		}
	}
	for tag, count := range repeats {
		switch {
		case count == 0 || c.Type != "" || tag == nullTag:
		case tag >= firstWordTag:
			census.AddAlike(words[tag-firstWordTag], count)
		default:
			census.Numbers += count
		}
	}
	return p.hasOthers[index]
}
