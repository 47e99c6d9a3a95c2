package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	pq "github.com/apache/arrow-go/v18/parquet"

	"skyshard/internal/columnar"
)

// leafType is how the values of a flat column are stored.
type leafType struct {
	physical pq.Type
	// size is the bytes of a plain value, or 0 for truth values and byte arrays.
	size     int
	optional bool
}

// vectorWidth is that of the vectors that hold the values.
func (t leafType) vectorWidth() int {
	switch t.physical {
	case pq.Types.Boolean:
		return 1
	case pq.Types.ByteArray, pq.Types.FixedLenByteArray, pq.Types.Int96:
		return columnar.Variable
	}
	return t.size
}

// pageDecoder goes through one data page of a flat column.
type pageDecoder struct {
	leafType
	encoding pq.Encoding
	// Values are in plain, from bit on if they are truth values, or else in runs.
	levels, runs hybridDecoder
	plain        []byte
	bit          int
}

// decoderScratch is shared by the columns of a file, which are read one at a time.
type decoderScratch struct {
	nulls   [decodeStep]byte
	indexes [decodeStep]uint32
}

// decodeStep is how many rows are decoded at once: few enough to stay in the processor's cache.
const decodeStep = 4096

func cutSized(content []byte) (sized, rest []byte, err error) {
	if len(content) < 4 || uint64(binary.LittleEndian.Uint32(content)) > uint64(len(content)-4) {
		return nil, nil, errTooFewValues
	}
	end := 4 + int(binary.LittleEndian.Uint32(content))
	return content[4:end], content[end:], nil
}

func (d *pageDecoder) start(h *pageHeader, page []byte) (err error) {
	*d = pageDecoder{leafType: d.leafType, encoding: h.encoding, levels: hybridDecoder{width: 1}}
	switch {
	case h.kind == dataPageV2:
		d.levels.rest, page = page[h.repetitionBytes:][:h.definitionBytes], page[h.repetitionBytes+h.definitionBytes:]
	case !d.optional:
	case h.levelEncoding != pq.Encodings.RLE:
		return fmt.Errorf("a page's levels have the undeclared encoding %s", h.levelEncoding)
	default:
		if d.levels.rest, page, err = cutSized(page); err != nil {
			return err
		}
	}
	switch {
	case d.encoding == pq.Encodings.Plain, len(page) == 0: // a page of nulls may have nothing more
		d.plain = page
	case d.usesDictionary() && page[0] <= 32:
		d.runs = hybridDecoder{width: int(page[0]), rest: page[1:]}
	case d.encoding == pq.Encodings.RLE && d.physical == pq.Types.Boolean:
		d.runs.width = 1
		d.runs.rest, _, err = cutSized(page)
	default:
		err = fmt.Errorf("a page has the undeclared or malformed encoding %s", d.encoding)
	}
	return err
}

func (d *pageDecoder) usesDictionary() bool {
	return d.encoding == pq.Encodings.RLEDict || d.encoding == pq.Encodings.PlainDict
}

// decode adds rows to a vector, or passes over them if that is nil.
func (d *pageDecoder) decode(into *columnar.Vector, count int, dictionary *columnar.Vector, scratch *decoderScratch) (err error) {
	for ; count > 0 && err == nil; count -= decodeStep {
		rows := min(count, decodeStep)
		var nulls []byte
		if d.optional {
			nulls = scratch.nulls[:rows]
			if err := d.levels.readFlags(nulls, 1); err != nil {
				return err
			}
		}
		switch present := rows - columnar.CountNulls(nulls); {
		case d.encoding == pq.Encodings.Plain:
			err = d.decodePlain(into, present)
		case into == nil:
			err = d.runs.skip(present)
		case d.usesDictionary():
			err = d.lookUp(into, dictionary, scratch.indexes[:present])
		default:
			err = d.runs.readFlags(into.Extend(present), 0)
		}
		if err == nil && into != nil {
			into.Spread(nulls)
		}
	}
	return err
}

// checkEnd is for a page whose rows have all been decoded. Levels or values that
// are left over show that the ones before were misread. Writers pad only with zeros.
func (d *pageDecoder) checkEnd() error {
	rest := d.plain
	if d.physical == pq.Types.Boolean {
		rest = rest[min(len(rest), (d.bit+7)/8):]
	}
	for _, leftOver := range [][]byte{rest, d.levels.rest, d.runs.rest} {
		if len(bytes.TrimLeft(leftOver, "\x00")) > 0 {
			return errors.New("a page has more values than it declares")
		}
	}
	return nil
}

func (d *pageDecoder) lookUp(into, dictionary *columnar.Vector, indexes []uint32) error {
	if err := d.runs.read(indexes); err != nil {
		return err
	}
	size := 0
	for i := 0; dictionary.Width == columnar.Variable && i < len(indexes); i++ {
		if int(indexes[i]) >= dictionary.Len {
			return errors.New("a page refers past the end of its dictionary")
		}
		size += len(dictionary.Bytes(int(indexes[i])))
	}
	if err := into.CheckRoom(size); err != nil {
		return err
	}
	into.Gather(dictionary, indexes) // it panics on a bad index, which the file's guard reports
	return nil
}

func (d *pageDecoder) decodePlain(into *columnar.Vector, count int) error {
	switch size := count * d.size; {
	case d.physical == pq.Types.ByteArray:
		return d.decodeByteArrays(into, count)
	case size > len(d.plain), d.physical == pq.Types.Boolean && d.bit+count > 8*len(d.plain):
		return errTooFewValues
	case into == nil:
	case d.physical == pq.Types.Boolean:
		unpackFlags(into.Extend(count), d.plain, d.bit, 0)
	case into.Width != columnar.Variable:
		copy(into.Extend(count), d.plain)
	default:
		for at := range count {
			into.Append(d.plain[at*d.size:][:d.size])
		}
	}
	d.plain, d.bit = d.plain[count*d.size:], d.bit+count
	return nil
}

func (d *pageDecoder) decodeByteArrays(into *columnar.Vector, count int) (err error) {
	var ends []uint32
	if into != nil {
		ends = into.ExtendVariable(count)
		// Growing by append's quarters would copy a large vector many times.
		if likely := min(len(d.plain), 64*count); cap(into.Data)-len(into.Data) < likely {
			into.Data = slices.Grow(into.Data, len(into.Data)+likely)
		}
	}
	for i := range count {
		var value []byte
		if value, d.plain, err = cutSized(d.plain); err != nil {
			return err
		}
		if into != nil {
			if err := into.CheckRoom(len(value)); err != nil {
				return err
			}
			into.Data = append(into.Data, value...)
			ends[i] = uint32(len(into.Data))
		}
	}
	return nil
}
