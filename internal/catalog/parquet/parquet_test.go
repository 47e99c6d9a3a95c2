package parquet_test

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/extensions"
	"github.com/apache/arrow-go/v18/arrow/memory"
	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/text"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/catalog/typed/typedtest"
	"skyshard/internal/column"
)

// sample is a file for Arrow's own writer to make, in row groups of two rows unless it says otherwise.
type sample struct {
	fields []arrow.Field
	// rows is a JSON list of objects.
	rows      string
	footer    map[string]string
	codec     compress.Compression
	groupRows int64
	// withArrowSchema stores the fields' metadata and Arrow's types.
	withArrowSchema bool
}

func field(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

var (
	int64Type, float64Type = arrow.PrimitiveTypes.Int64, arrow.PrimitiveTypes.Float64
	boolType               = arrow.FixedWidthTypes.Boolean
)

func (s sample) bytes(t testing.TB) []byte {
	t.Helper()
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, arrow.NewSchema(s.fields, new(arrow.MetadataFrom(s.footer))), strings.NewReader(s.rows))
	require.NoError(t, err)
	var content bytes.Buffer
	properties := pqarrow.DefaultWriterProps()
	if s.withArrowSchema {
		properties = pqarrow.NewArrowWriterProperties(pqarrow.WithStoreSchema())
	}
	writer, err := pqarrow.NewFileWriter(record.Schema(), &content, pq.NewWriterProperties(pq.WithCompression(s.codec), pq.WithMaxRowGroupLength(cmp.Or(s.groupRows, 2))), properties)
	require.NoError(t, err)
	require.NoError(t, writer.Write(record))
	require.NoError(t, writer.Close())
	return content.Bytes()
}

func open(t testing.TB, content []byte) *parquet.File {
	t.Helper()
	f, err := parquet.Open(bytes.NewReader(content), int64(len(content)))
	require.NoError(t, err)
	return f
}

// rowsOf returns the rows that Arrow decodes, after checking that batches have the same.
func rowsOf(t testing.TB, f *parquet.File, start, end int64) (rows [][]byte) {
	t.Helper()
	reader, err := f.Read(start, end, nil)
	require.NoError(t, err)
	for {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			batches, err := f.Batches(start, end, nil)
			require.NoError(t, err)
			defer batches.Free()
			require.NoError(t, typedtest.CompareBatches(batches, f.Columns, rows))
			return rows
		}
		require.NoError(t, err)
		rows = append(rows, bytes.Clone(row))
	}
}

func asCSV(columns []column.Column, rows [][]byte) string {
	out, fields, all := text.CSVHeader(columns), typed.NewRow(columns), []int{}
	for i := range columns {
		all = append(all, i)
	}
	for _, row := range rows {
		_ = fields.Load(row)
		out = text.AppendCSV(out, fields, all)
	}
	return string(out)
}

func csvOf(t testing.TB, content []byte) string {
	t.Helper()
	f := open(t, content)
	return asCSV(f.Columns, rowsOf(t, f, 0, math.MaxInt64))
}

func write(t testing.TB, columns []column.Column, rows [][]byte) []byte {
	t.Helper()
	writer, err := parquet.NewWriter(columns, 1)
	require.NoError(t, err)
	var content bytes.Buffer
	require.NoError(t, writer.Start(&content))
	if len(rows) > 0 {
		_, err = writer.WriteGroup(typedtest.BatchOf(columns, rows))
		require.NoError(t, err)
	}
	require.NoError(t, writer.Finish())
	return content.Bytes()
}

func footerOf(t *testing.T, content []byte, key string) string {
	t.Helper()
	reader, err := file.NewParquetReader(bytes.NewReader(content))
	require.NoError(t, err)
	value := reader.MetaData().KeyValueMetadata().FindValue(key)
	require.NotNil(t, value, key)
	return *value
}

var (
	masked = sample{
		fields: []arrow.Field{
			field("n", int64Type), field("n.mask", boolType), field("flux", float64Type), field("flux.mask", boolType),
			field("v", arrow.FixedSizeListOf(2, int64Type)), field("v.mask", arrow.FixedSizeListOf(2, boolType)), field("own.mask", boolType),
		},
		rows: `[{"n": 9007199254740993, "n.mask": false, "flux": 1e20, "flux.mask": true, "v": [1, 2], "v.mask": [false, true], "own.mask": true},
			{"n": 999999, "n.mask": true, "flux": 1.5, "flux.mask": false, "v": [3, 4], "v.mask": [false, false], "own.mask": false}]`,
		footer: map[string]string{"table_meta_yaml": `
datatype:
- {name: flux, unit: mJy, datatype: float64, description: "\u03B1: 'x'", meta: !!omap [{ucd: phot.flux}]}
meta: !!omap
- {RADESYS: FK4}
- __serialized_columns__:
    n: {__class__: &masked astropy.table.column.MaskedColumn, data: !astropy.table.SerializedColumn {name: n}, mask: !astropy.table.SerializedColumn {name: n.mask}}
    v: {__class__: *masked, data: !astropy.table.SerializedColumn {name: v}, mask: !astropy.table.SerializedColumn {name: v.mask}}
    dropped: {__class__: *masked, data: !astropy.table.SerializedColumn {name: dropped}, mask: !astropy.table.SerializedColumn {name: dropped.mask}}
    flux:
      __class__: astropy.units.quantity.Quantity
      value: !astropy.table.SerializedColumn
        __class__: astropy.utils.masked.core.MaskedNDArray
        data: !astropy.table.SerializedColumn {name: flux}
        mask: !astropy.table.SerializedColumn {name: flux.mask}
`},
		withArrowSchema: true,
	}
	indexed = sample{
		fields: []arrow.Field{field("x", int64Type)}, rows: `[{"x": 1}, {"x": 2}, {"x": 3}, {"x": 4}, {"x": 5}]`,
		footer: map[string]string{"pandas": `{"index_columns": [{"kind": "range", "name": "id", "start": 1001, "stop": 992, "step": -2}],
			"columns": [{"name": "x", "field_name": "x", "pandas_type": "int64", "numpy_type": "Int64", "metadata": null}]}`},
	}
	annotated = sample{
		fields: []arrow.Field{
			{Name: "flux", Type: float64Type, Metadata: arrow.MetadataFrom(map[string]string{"Units": "Jy", "doc": "A flux", "ucd": "phot.flux"})},
			field("at", &arrow.TimestampType{Unit: arrow.Millisecond, TimeZone: "Asia/Tokyo"}), field("u", extensions.NewUUIDType()),
		},
		rows:            `[{"flux": 1, "at": 1000, "u": "550e8400-e29b-41d4-a716-446655440000"}]`,
		withArrowSchema: true,
	}
	virtualObservatory = sample{
		fields: []arrow.Field{field("a", float64Type), field("b", float64Type)}, rows: `[{"a": 10, "b": 2}]`,
		footer: map[string]string{"IVOA.VOTable-Parquet.content": `<?xml version="1.0"?><VOTABLE><RESOURCE><COOSYS ID="c" system="eq_FK4" equinox="B1950"/><TABLE>
			<FIELD name="a" datatype="double" unit="h" ucd="pos.eq.ra;meta.main" ref="c"><DESCRIPTION>x &lt; y</DESCRIPTION></FIELD>
			<FIELD name="Dec (B1950)" datatype="double" unit="deg" ucd="pos.eq.dec;meta.main" ref="c"/></TABLE></RESOURCE></VOTABLE>`},
	}
)

func TestAstropysMasksBecomeNulls(t *testing.T) {
	content := masked.bytes(t)
	assert.Equal(t, "n,flux,v,own.mask\n9007199254740993,,\"[1,null]\",true\n,1.5,\"[3,4]\",false\n", csvOf(t, content))
	assert.Equal(t, column.Column{
		Name: "flux", Type: column.Float64, Unit: "mJy", Description: "α: 'x'", UCD: "phot.flux",
		Frame: &column.Frame{System: "FK4", Equinox: "1950"}, Hints: column.Hints{Nulls: column.Masked},
	}, open(t, content).Columns[1])
}

func TestWhatIsWrittenReadsBackAlike(t *testing.T) {
	for _, s := range []sample{masked, indexed, annotated, virtualObservatory} {
		input := open(t, s.bytes(t))
		rows := rowsOf(t, input, 0, math.MaxInt64)
		content := write(t, input.Columns, rows)
		output := open(t, content)
		assert.Equal(t, input.Columns, output.Columns)
		assert.Equal(t, rows, rowsOf(t, output, 0, math.MaxInt64))
		assert.Empty(t, output.Warnings)
		assert.Equal(t, content, write(t, output.Columns, rows), "the bytes are reproducible")
	}
}

func TestAMaskedColumnKeepsItsNullsForReadersThatKnowNoMasks(t *testing.T) {
	input := open(t, masked.bytes(t))
	content := write(t, input.Columns, rowsOf(t, input, 0, math.MaxInt64))
	assert.Equal(t, "n,n.mask,n.data,flux,flux.mask,v,v.mask,v.data,own.mask\n"+
		`9007199254740993,false,9007199254740993,,true,"[1,null]","[false,true]","[1,0]",true`+"\n"+
		`,true,0,1.5,false,"[3,4]","[false,false]","[3,4]",false`+"\n",
		csvOf(t, bytes.ReplaceAll(content, []byte("table_meta_yaml"), []byte("not_for_astropy"))))
}

func TestOnlyIntegersThatMayBeNullAreNullableInPandas(t *testing.T) {
	input := open(t, sample{fields: []arrow.Field{field("whole", int64Type), field("gaps", int64Type)}, rows: `[{"whole": 1}, {"whole": 1, "gaps": 2}, {"whole": 1, "gaps": 2}]`}.bytes(t))
	assert.JSONEq(t, `{"index_columns": [], "columns": [
		{"name": "whole", "field_name": "whole", "pandas_type": "int64", "numpy_type": "int64", "metadata": null},
		{"name": "gaps", "field_name": "gaps", "pandas_type": "int64", "numpy_type": "Int64", "metadata": null}]}`,
		footerOf(t, write(t, input.Columns, nil), "pandas"))
}

func TestANamedRangeIndexIsAColumnWhereverTheFileIsCut(t *testing.T) {
	content := indexed.bytes(t)
	f := open(t, content)
	for cut := int64(0); cut < int64(len(content)); cut += 20 {
		assert.Equal(t, "x,id\n1,1001\n2,999\n3,997\n4,995\n5,993\n", asCSV(f.Columns, append(rowsOf(t, f, 0, cut), rowsOf(t, f, cut, math.MaxInt64)...)))
	}
	for edit, want := range map[[2]string][]string{
		{`"id"`, `null`}: {"x"}, {`"id"`, `"x"`}: {"x", "__index_level_0__"}, {`992`, `990`}: {"x"},
		{`[{"kind"`, `["x", {"kind"`}: {"x", "id"},
	} {
		edited := indexed
		edited.footer = map[string]string{"pandas": strings.Replace(indexed.footer["pandas"], edit[0], edit[1], 1)}
		f := open(t, edited.bytes(t))
		assert.Equal(t, want, column.Names(f.Columns), edit)
		assert.Equal(t, edit[0] == "992", len(f.Warnings) == 1, "an index that does not fit the rows is reported")
	}
}

func TestArrowsMetadataAndUUIDs(t *testing.T) {
	content := annotated.bytes(t)
	columns := open(t, content).Columns
	assert.Equal(t, []string{"Jy", "A flux", "phot.flux", "Asia/Tokyo"}, []string{columns[0].Unit, columns[0].Description, columns[0].UCD, columns[1].Hints.Zone})
	assert.Equal(t, "flux,at,u\n1.0,1970-01-01T00:00:01,550e8400-e29b-41d4-a716-446655440000\n", csvOf(t, content))
}

func TestVOParquet(t *testing.T) {
	columns := open(t, virtualObservatory.bytes(t)).Columns
	assert.Equal(t, []string{"h", "x < y", "b", "pos.eq.dec;meta.main"}, []string{columns[0].Unit, columns[0].Description, columns[1].Name, columns[1].UCD})
	assert.Equal(t, &column.Frame{System: "eq_FK4", Equinox: "B1950"}, columns[1].Frame)
}

var footerKeys = []string{"table_meta_yaml", "IVOA.VOTable-Parquet.content", "ARROW:schema", "pandas"}

func TestADescriptionThatCannotBeReadIsReported(t *testing.T) {
	for _, key := range footerKeys {
		for _, value := range []string{"{[", "AAAA", strings.Repeat(" ", 17<<20)} {
			if key == "table_meta_yaml" && value == "AAAA" {
				continue // which is YAML that says nothing
			}
			content := sample{fields: indexed.fields, rows: `[{"x": 1}]`, footer: map[string]string{key: value}}.bytes(t)
			require.Len(t, open(t, content).Warnings, 1, key)
			assert.Contains(t, open(t, content).Warnings[0], key)
			assert.Equal(t, "x\n1\n", csvOf(t, content))
		}
	}
}

// listFile holds a field of int64 with these levels. Its values are 1, 2 and so on.
func listFile(t *testing.T, node schema.Node, repetitions, definitions []int16) []byte {
	var content bytes.Buffer
	writer := file.NewParquetWriter(&content, schema.MustGroup(schema.NewGroupNode("root", pq.Repetitions.Required, schema.FieldList{node}, -1)))
	group, err := writer.AppendRowGroupChecked()
	require.NoError(t, err)
	chunk, err := group.NextColumn()
	require.NoError(t, err)
	_, err = chunk.(*file.Int64ColumnChunkWriter).WriteBatch([]int64{1, 2, 3, 4}, definitions, repetitions)
	require.NoError(t, err)
	require.NoError(t, errors.Join(chunk.Close(), group.Close(), writer.Close()))
	return content.Bytes()
}

func TestListsAreDescribedAlikeHoweverTheyAreSpelled(t *testing.T) {
	required, optional, repeated := pq.Repetitions.Required, pq.Repetitions.Optional, pq.Repetitions.Repeated
	group := func(name string, repetition pq.Repetition, child schema.Node) schema.Node {
		return schema.MustGroup(schema.NewGroupNode(name, repetition, schema.FieldList{child}, -1))
	}
	list := func(repetition pq.Repetition, child schema.Node) schema.Node {
		return schema.MustGroup(schema.NewGroupNodeLogical("v", repetition, schema.FieldList{child}, schema.ListLogicalType{}, -1))
	}
	leaf := func(name string, repetition pq.Repetition) schema.Node {
		return schema.NewInt64Node(name, repetition, -1)
	}
	for _, c := range []struct {
		node        schema.Node
		definitions []int16
		want        string
	}{
		{list(optional, group("list", repeated, leaf("item", optional))), []int16{3, 2, 1, 0}, `"[1,null]" [] ""`},
		{list(optional, group("bag", repeated, leaf("array_element", required))), []int16{2, 2, 1, 0}, `"[1,2]" [] ""`},
		{list(required, group("list", repeated, leaf("element", optional))), []int16{1, 2, 0, 2}, `"[null,1]" [] [2]`},
		{list(required, group("list", repeated, leaf("element", required))), []int16{1, 1, 0, 1}, `"[1,2]" [] [3]`},
		{list(optional, leaf("array", repeated)), []int16{2, 2, 1, 0}, `"[1,2]" [] ""`},
		{leaf("v", repeated), []int16{1, 1, 0, 1}, `"[1,2]" [] [3]`},
	} {
		content := listFile(t, c.node, []int16{0, 1, 0, 0}, c.definitions)
		f := open(t, content)
		assert.Equal(t, []column.Column{typed.ListOf(column.Column{Name: "v", Type: column.Int64})}, f.Columns)
		assert.Equal(t, "v "+c.want, strings.Join(strings.Fields(csvOf(t, write(t, f.Columns, rowsOf(t, f, 0, math.MaxInt64)))), " "))

		// Outputs of older versions hold such lists, and their digests cover the levels as stored.
		stored, err := parquet.OpenOwn(bytes.NewReader(content), int64(len(content)))
		require.NoError(t, err)
		assert.EqualValues(t, c.definitions[0], rowsOf(t, stored, 0, math.MaxInt64)[0][3])
	}
	structs := open(t, listFile(t, list(optional, group("array", repeated, leaf("x", required))), []int16{0}, []int16{2}))
	assert.Zero(t, structs.Columns[0].ElementLevel, "by the rules for old files, this is a list of structs")
}

func TestAnyColumnCanBeNull(t *testing.T) {
	f := open(t, sample{
		fields: []arrow.Field{{Name: "s", Type: arrow.StructOf(field("a", int64Type), arrow.Field{Name: "b", Type: arrow.ListOf(boolType)})}, field("x", int64Type)},
		rows:   `[{"s": {"a": null, "b": [true]}, "x": 1}]`,
	}.bytes(t))
	var nulls []byte
	for _, c := range f.Columns {
		null, err := parquet.NullField(c)
		require.NoError(t, err)
		nulls = append(nulls, null...)
	}
	content := write(t, f.Columns, append(rowsOf(t, f, 0, math.MaxInt64), nulls))
	table, err := pqarrow.ReadTable(t.Context(), bytes.NewReader(content), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
	require.NoError(t, err)
	spelled, err := table.Column(0).Data().Chunk(0).MarshalJSON()
	require.NoError(t, err)
	assert.JSONEq(t, `[{"a": null, "b": [true]}, null]`, string(spelled))
}

// hadoopWriter frames a page as Hadoop does, in frames of two blocks.
type hadoopWriter struct{ compress.Codec }

func (h hadoopWriter) EncodeLevel(_, page []byte, _ int) (stored []byte) {
	for frame := range slices.Chunk(page, 20) {
		stored = binary.BigEndian.AppendUint32(stored, uint32(len(frame)))
		for part := range slices.Chunk(frame, 12) {
			block := h.Encode(nil, part)
			stored = append(binary.BigEndian.AppendUint32(stored, uint32(len(block))), block...)
		}
	}
	return stored
}

func lz4Codec(t testing.TB) compress.Codec {
	codec, err := compress.GetCodec(compress.Codecs.Lz4)
	require.NoError(t, err)
	return codec
}

func TestBothKindsOfLZ4(t *testing.T) {
	s := sample{fields: []arrow.Field{field("s", arrow.BinaryTypes.String)}, rows: `[{"s": "` + strings.Repeat("star", 30) + `"}, {"s": "b"}]`, codec: compress.Codecs.Lz4}
	bare, codec := s.bytes(t), lz4Codec(t)
	compress.RegisterCodec(compress.Codecs.Lz4, hadoopWriter{codec})
	framed := s.bytes(t)
	compress.RegisterCodec(compress.Codecs.Lz4, codec)
	require.NotEqual(t, bare, framed)
	for _, content := range [][]byte{bare, framed} {
		assert.Equal(t, "s\n"+strings.Repeat("star", 30)+"\nb\n", csvOf(t, content))
	}
	page := bytes.Repeat([]byte("star"), 30)
	_, err := compress.Decode(codec, make([]byte, len(page)-1), hadoopWriter{codec}.EncodeLevel(nil, page, 0))
	assert.Error(t, err, "a page may not hold more than its header declares")
}

func TestAPageOfNoValuesMayHaveNoBytes(t *testing.T) {
	codecs := compress.Codecs
	for _, name := range []compress.Compression{codecs.Snappy, codecs.Gzip, codecs.Brotli, codecs.Zstd, codecs.Lz4, codecs.Lz4Raw} {
		codec, err := compress.GetCodec(name)
		require.NoError(t, err)
		page, err := compress.Decode(codec, []byte{}, nil)
		require.NoError(t, err, name)
		assert.Empty(t, page)
	}
}

// FuzzFooter tries any text as each description in a footer, and as an LZ4 page.
func FuzzFooter(f *testing.F) {
	codec, fields := lz4Codec(f), slices.Concat(masked.fields, annotated.fields[1:2])
	for _, s := range []sample{masked, indexed, annotated, virtualObservatory} {
		reader, err := file.NewParquetReader(bytes.NewReader(s.bytes(f)))
		require.NoError(f, err)
		for i, key := range footerKeys {
			if value := reader.MetaData().KeyValueMetadata().FindValue(key); value != nil {
				f.Add(uint8(i), decodedSeed(f, key, *value))
			}
		}
	}
	f.Add(uint8(len(footerKeys)), hadoopWriter{codec}.EncodeLevel(nil, bytes.Repeat([]byte("star"), 25), 0))
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		if int(kind) >= len(footerKeys) {
			page, err := compress.Decode(codec, make([]byte, 100), data)
			require.True(t, err != nil || len(page) <= 100)
			return
		}
		key, value := footerKeys[kind], strings.ToValidUTF8(string(data), "?")
		if key == "ARROW:schema" {
			value = base64.StdEncoding.EncodeToString(data)
		}
		input := open(t, sample{fields: fields, rows: masked.rows, footer: map[string]string{key: value}}.bytes(t))
		rows := rowsOf(t, input, 0, math.MaxInt64)
		output := open(t, write(t, input.Columns, rows))
		require.Empty(t, output.Warnings)
		require.Equal(t, asCSV(input.Columns, rows), asCSV(output.Columns, rowsOf(t, output, 0, math.MaxInt64)))
	})
}

// decodedSeed undoes base64, which would turn most mutations away.
func decodedSeed(f *testing.F, key, value string) []byte {
	if key != "ARROW:schema" {
		return []byte(value)
	}
	message, err := base64.StdEncoding.DecodeString(value)
	require.NoError(f, err)
	return message
}
