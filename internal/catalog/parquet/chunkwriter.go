package parquet

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"math/bits"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"skyshard/internal/columnar"
)

// A page has about pageBytes of plain values, and at most about pageEntries of them.
const (
	pageBytes   = 1 << 20
	pageEntries = 1 << 18
)

// chunkWriter writes the pages of one column chunk after another.
type chunkWriter struct {
	sink *bufio.Writer
	// offset is the size of the file so far.
	offset     int64
	compressor compressor
	dictionary dictionary
	// These describe the current chunk.
	leaf *schema.Column
	info metadata.ChunkMetaInfo

	page, header []byte
}

func (w *chunkWriter) write(content []byte) error {
	w.offset += int64(len(content))
	_, err := w.sink.Write(content)
	return err
}

func (w *chunkWriter) writeChunk(chunk *metadata.ColumnChunkMetaDataBuilder, entries *leafEntries) error {
	w.leaf, w.info = chunk.Descr(), metadata.ChunkMetaInfo{NumValues: int64(entries.count), IndexPageOffset: -1}
	start, distinct, encoding := w.offset, &entries.values, pq.Encodings.Plain
	pages := metadata.EncodingStats{}
	hasDictionary := w.choosesDictionary(&entries.values)
	if hasDictionary {
		distinct, encoding = &w.dictionary.values, pq.Encodings.RLEDict
		w.info.DictPageOffset, pages.DictEncodingStats = start, map[pq.Encoding]int32{pq.Encodings.Plain: 1}
		w.page = w.appendPlain(w.page[:0], distinct, 0, distinct.Len)
		if err := w.writePage(pageHeader{kind: dictionaryPage, values: distinct.Len}); err != nil {
			return err
		}
	}
	w.info.DataPageOffset = w.offset
	count, err := w.writeDataPages(entries, encoding)
	if err != nil {
		return err
	}
	pages.DataEncodingStats, w.info.CompressedSize = map[pq.Encoding]int32{encoding: count}, w.offset-start
	chunk.SetStats(statisticsOf(w.leaf, distinct, entries.count-entries.values.Len))
	return chunk.Finish(w.info, hasDictionary, false, pages)
}

// choosesDictionary builds the dictionary if there are few distinct values, and
// then tries both encodings on a sample: zstd alone does better on some, such
// as long runs with noise between them.
func (w *chunkWriter) choosesDictionary(values *columnar.Vector) bool {
	const trialValues = 1024
	if w.leaf.PhysicalType() == pq.Types.Boolean || !w.dictionary.build(values) {
		return false
	}
	if values.Width == columnar.Variable {
		return true
	}
	count := min(values.Len, trialValues)
	first := (values.Len - count) / 2
	w.page = w.appendPlain(w.page[:0], values, first, first+count)
	// The indexes have to pay for their share of the dictionary.
	asPlain := len(w.compressor.compress(w.page)) - len(w.dictionary.values.Data)*count/values.Len
	w.page = w.dictionary.appendIndexes(w.page[:0], first, first+count)
	return len(w.page) <= asPlain || len(w.compressor.compress(w.page)) <= asPlain
}

func (w *chunkWriter) writeDataPages(entries *leafEntries, encoding pq.Encoding) (pages int32, err error) {
	values := &entries.values
	step := min(pageEntries, 1+entries.count/(1+len(values.Data)/pageBytes))
	for first, firstValue := 0, 0; first < entries.count && err == nil; pages++ {
		end := min(first+step, entries.count)
		for end < len(entries.repetitions) && entries.repetitions[end] > 0 { // a page has whole rows
			end++
		}
		endValue := firstValue + w.startPage(entries, first, end)
		if encoding == pq.Encodings.Plain {
			w.page = w.appendPlain(w.page, values, firstValue, endValue)
		} else {
			w.page = w.dictionary.appendIndexes(w.page, firstValue, endValue)
		}
		err = w.writePage(pageHeader{kind: dataPage, values: end - first, encoding: encoding})
		first, firstValue = end, endValue
	}
	return pages, err
}

// startPage puts the levels of some entries in the page, and counts their values.
func (w *chunkWriter) startPage(entries *leafEntries, first, end int) (values int) {
	w.page = w.page[:0]
	if len(entries.definitions) > 0 {
		w.appendLevels(entries.repetitions[first:end], w.leaf.MaxRepetitionLevel())
		w.appendLevels(entries.definitions[first:end], w.leaf.MaxDefinitionLevel())
		return bytes.Count(entries.definitions[first:end], []byte{byte(w.leaf.MaxDefinitionLevel())})
	}
	values = end - first
	if len(entries.nulls) > 0 {
		values -= columnar.CountNulls(entries.nulls[first:end])
	}
	w.appendSized(func(to []byte) []byte {
		if values == 0 || values == end-first {
			return appendRepeated(to, uint32(min(values, 1)), end-first, 1)
		}
		return appendFlags(appendPackedHead(to, end-first), entries.nulls[first:end], 1)
	})
	return values
}

func (w *chunkWriter) appendLevels(levels []byte, highest int16) {
	if highest > 0 {
		w.appendSized(func(to []byte) []byte { return appendHybrid(to, levels, bits.Len(uint(highest))) })
	}
}

func (w *chunkWriter) appendSized(appendContent func(to []byte) []byte) {
	start := len(w.page)
	w.page = appendContent(append(w.page, 0, 0, 0, 0))
	binary.LittleEndian.PutUint32(w.page[start:], uint32(len(w.page)-start-4))
}

func (w *chunkWriter) appendPlain(to []byte, values *columnar.Vector, first, end int) []byte {
	switch physical := w.leaf.PhysicalType(); {
	case physical == pq.Types.Boolean:
		return appendFlags(to, values.Data[first:end], 0)
	case values.Width != columnar.Variable:
		return append(to, values.Data[first*values.Width:end*values.Width]...)
	default:
		for row := first; row < end; row++ {
			value := values.Bytes(row)
			if physical == pq.Types.ByteArray {
				to = binary.LittleEndian.AppendUint32(to, uint32(len(value)))
			}
			to = append(to, value...)
		}
		return to
	}
}

func (w *chunkWriter) writePage(header pageHeader) error {
	compress := w.compressor.compress
	if physical := w.leaf.PhysicalType(); header.encoding == pq.Encodings.Plain && (physical == pq.Types.Float || physical == pq.Types.Double) {
		compress = w.compressor.compressFloats
	}
	stored := compress(w.page)
	header.size, header.storedSize = len(w.page), len(stored)
	w.header = header.appendTo(w.header[:0])
	w.info.UncompressedSize += int64(len(w.header) + len(w.page))
	if err := w.write(w.header); err != nil {
		return err
	}
	return w.write(stored)
}
