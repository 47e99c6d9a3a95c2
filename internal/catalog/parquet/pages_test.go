package parquet_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/catalog/typed/typedtest"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
)

// kinds are columns that call for each way of storing one.
var kinds = []struct {
	column.Column
	field func(random *rand.Rand, row int) []byte
	// bytes is the most that a value should take, or 0 if it calls for a dictionary.
	bytes float64
}{
	{column.Column{Name: "noise", Type: column.Uint64}, func(r *rand.Rand, _ int) []byte { return typed.Append64(nil, r.Uint64()) }, 8.01},
	{column.Column{Name: "magnitude", Type: column.Float32}, func(r *rand.Rand, _ int) []byte {
		return typed.Append32(nil, math.Float32bits(float32(17+2*r.NormFloat64())))
	}, 3.45},
	// Rounded numbers have the same low bytes as others, though they seldom repeat whole.
	{column.Column{Name: "rounded", Type: column.Float64}, func(r *rand.Rand, _ int) []byte {
		return typed.Append64(nil, math.Float64bits(float64(r.IntN(864_000))/2400))
	}, 5.5},
	{column.Column{Name: "rising", Type: column.Int64}, func(_ *rand.Rand, row int) []byte { return typed.Append64(nil, uint64(row-1000)) }, 2},
	{column.Column{Name: "count", Type: column.Int16}, func(r *rand.Rand, _ int) []byte { return typed.Append32(nil, uint32(r.IntN(50)-9)) }, 0},
	{column.Column{Name: "band", Type: column.String}, func(r *rand.Rand, row int) []byte {
		return typed.AppendBytes(nil, []byte([]string{"", "g", "r", "é"}[row/5000%2*r.IntN(4)]))
	}, 0},
	{column.Column{Name: "name", Type: column.String}, func(r *rand.Rand, _ int) []byte {
		return typed.AppendBytes(nil, fmt.Appendf(nil, "J%d", r.Int64()))
	}, 13},
	{column.Column{Name: "flag", Type: column.Bool}, func(r *rand.Rand, _ int) []byte { return typed.AppendBool(nil, r.IntN(9) == 0) }, 0.13},
	{typed.ListOf(column.Column{Name: "curve", Type: column.Int32}), func(r *rand.Rand, _ int) []byte {
		var list typed.List
		for range r.IntN(6) {
			list.Add([][]byte{{0}, typed.Append32(nil, r.Uint32())}[min(1, r.IntN(9))])
		}
		return list.AppendTo(nil)
	}, 11},
}

func tableOfKinds(count int, nullShare float64) (columns []column.Column, rows [][]byte) {
	random := rand.New(rand.NewPCG(1, uint64(count)))
	rows = make([][]byte, count)
	for _, kind := range kinds {
		columns = append(columns, kind.Column)
		null, _ := parquet.NullField(kind.Column)
		for i := range rows {
			if field := kind.field(random, i); random.Float64() < nullShare {
				rows[i] = append(rows[i], null...)
			} else {
				rows[i] = append(rows[i], field...)
			}
		}
	}
	return columns, rows
}

func TestArrowReadsEveryKindOfPage(t *testing.T) {
	for _, count := range []int{1, 9, 70, 140, 5000, 70_000} {
		for _, nullShare := range []float64{0, 0.3, 0.999, 1} {
			columns, rows := tableOfKinds(count, nullShare)
			got := rowsOf(t, open(t, write(t, columns, rows)), 0, math.MaxInt64)
			require.True(t, slices.EqualFunc(rows, got, bytes.Equal), "%d rows, %v null", count, nullShare)
		}
	}
}

func TestEachColumnGetsTheEncodingThatSuitsIt(t *testing.T) {
	const count = 280_000 // several pages
	columns, rows := tableOfKinds(count, 0)
	content := write(t, columns, rows)
	require.True(t, slices.EqualFunc(rows, rowsOf(t, open(t, content), 0, math.MaxInt64), bytes.Equal))
	reader, err := file.NewParquetReader(bytes.NewReader(content))
	require.NoError(t, err)
	for i, kind := range kinds {
		chunk, err := reader.MetaData().RowGroup(0).ColumnChunk(i)
		require.NoError(t, err)
		assert.Equal(t, kind.bytes == 0, slices.Contains(chunk.Encodings(), pq.Encodings.RLEDict), kind.Name)
		if kind.bytes > 0 {
			assert.Less(t, float64(chunk.TotalCompressedSize())/count, kind.bytes, kind.Name)
		}
	}
}

func TestStatisticsFollowEachTypesOrder(t *testing.T) {
	double := func(value float64) []byte { return binary.LittleEndian.AppendUint64(nil, math.Float64bits(value)) }
	low, high := []byte{1, 0, 0, 0}, []byte{255, 255, 255, 255}
	for _, c := range []struct {
		of          column.Type
		values      [][]byte
		least, most []byte
	}{
		{column.Int32, [][]byte{low, nil, high}, high, low},
		{column.Uint32, [][]byte{high, nil, low}, low, high},
		{column.Float64, [][]byte{double(math.NaN()), double(0), nil, double(2)}, double(math.Copysign(0, -1)), double(2)},
		{column.Float64, [][]byte{double(-1), nil, double(math.Copysign(0, -1))}, double(-1), double(0)},
		{column.Float64, [][]byte{double(math.NaN()), nil}, nil, nil},
		{column.String, [][]byte{[]byte("z"), nil, []byte("é"), []byte("a")}, []byte("a"), []byte("é")},
		{column.String, [][]byte{[]byte("a"), nil, bytes.Repeat([]byte("z"), 300)}, nil, nil},
	} {
		var rows [][]byte
		for _, value := range c.values {
			if rows = append(rows, typed.AppendBytes(nil, value)); value == nil {
				rows[len(rows)-1] = typed.AppendNull(nil)
			}
		}
		reader, err := file.NewParquetReader(bytes.NewReader(write(t, []column.Column{{Name: "x", Type: c.of}}, rows)))
		require.NoError(t, err)
		statistics := reader.MetaData().RowGroups[0].Columns[0].MetaData.Statistics
		assert.Equal(t, []any{c.least, c.most, int64(1)}, []any{statistics.MinValue, statistics.MaxValue, statistics.GetNullCount()}, c.values)
	}
}

func TestDamagedLevelsThatArrowRefusesAreNotMisread(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var rows []string
	for i := range 300 {
		rows = append(rows, fmt.Sprintf(`{"flag": %s}`, []string{"true", "false", "null"}[random.IntN(2+i/40%2)]))
	}
	s := sample{fields: []arrow.Field{field("flag", boolType)}, rows: "[" + strings.Join(rows, ",") + "]", groupRows: 1000}
	content := s.bytes(t)
	want, refused := rowsOf(t, open(t, content), 0, math.MaxInt64), 0
	for bit := 8 * len("PAR1"); bit < 8*(len(content)-8-int(binary.LittleEndian.Uint32(content[len(content)-8:]))); bit++ {
		damaged := bytes.Clone(content)
		damaged[bit/8] ^= 1 << (bit % 8)
		reader, err := open(t, damaged).Read(0, math.MaxInt64, nil)
		require.NoError(t, err)
		if _, err := typedtest.Spell(reader, reader.Columns); err == nil {
			continue
		}
		refused++
		batches, err := open(t, damaged).Batches(0, math.MaxInt64, nil)
		require.NoError(t, err)
		if err := typedtest.CompareBatches(batches, reader.Columns, want); err != nil {
			require.ErrorContains(t, err, "corrupt", "bit %d", bit)
		}
	}
	assert.Greater(t, refused, 50)
}

func TestRowsThatTurnOutLongAreReadFewerAtATime(t *testing.T) {
	columns, rows := []column.Column{{Name: "note", Type: column.String}}, slices.Repeat([][]byte{typed.AppendBytes(nil, []byte("a"))}, 4400)
	rows = append(rows, slices.Repeat([][]byte{typed.AppendBytes(nil, make([]byte, 20_000))}, 3000)...)
	batches, err := open(t, write(t, columns, rows)).Batches(0, math.MaxInt64, nil)
	require.NoError(t, err)
	var batch columnar.Batch
	var total int
	for first := int64(0); first < batches.Len(); first += int64(batch.Len) {
		require.NoError(t, batch.Refill(typed.WidthsOf(columns), batches.Len()-first, func(count int) error { return batches.Read(first, count, batch.Pointers()) }))
		require.LessOrEqual(t, batch.ValueBytes(), 16<<20)
		total += batch.ValueBytes()
	}
	assert.Equal(t, 4400+3000*20_000, total)
}

// FuzzPages damages a file's pages. Batches may refuse more than Arrow does, but must not read other values.
func FuzzPages(f *testing.F) {
	for _, s := range []sample{masked, {fields: masked.fields[2:3], rows: `[{"flux": 1}, {"flux": null}, {"flux": 1}]`}} {
		f.Add(s.bytes(f))
	}
	columns, rows := tableOfKinds(70, 0.2)
	f.Add(write(f, columns, rows))
	f.Fuzz(func(t *testing.T, content []byte) {
		input, err := parquet.Open(bytes.NewReader(content), int64(len(content)))
		if err != nil {
			return
		}
		batches, err := input.Batches(0, math.MaxInt64, nil)
		if err != nil || batches.Len() <= 0 || batches.Len() > 1000 {
			return
		}
		var all columnar.Batch
		all.Reset(typed.WidthsOf(input.Columns))
		if batches.Read(0, int(batches.Len()), all.Pointers()) != nil {
			return
		}
		reader, err := input.Read(0, math.MaxInt64, nil)
		require.NoError(t, err)
		var want [][]byte
		for range batches.Len() {
			row, err := reader.Next()
			if err != nil {
				return
			}
			want = append(want, bytes.Clone(row))
		}
		require.NoError(t, typedtest.CompareBatches(batches, input.Columns, want))
	})
}
