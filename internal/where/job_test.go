package where_test

import (
	"bytes"
	"path/filepath"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// timesFile writes six rows, at 09:00 to 14:00 on 2024-01-01, whose UUIDs end in 0 to 5.
func timesFile(t *testing.T) string {
	node := func(name string, logical schema.LogicalType, physical parquet.Type, length int) schema.Node {
		return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(name, parquet.Repetitions.Required, logical, physical, length, -1))
	}
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{
		node("ra", schema.NoLogicalType{}, parquet.Types.Double, -1), node("dec", schema.NoLogicalType{}, parquet.Types.Double, -1),
		node("t", schema.NewTimestampLogicalType(true, schema.TimeUnitMicros), parquet.Types.Int64, -1),
		node("u", schema.UUIDLogicalType{}, parquet.Types.FixedLenByteArray, 16),
	}, -1))
	var times []int64
	var ids []parquet.FixedLenByteArray
	for i := range 6 {
		times = append(times, time.Date(2024, 1, 1, 9+i, 0, 0, 0, time.UTC).UnixMicro())
		ids = append(ids, append(bytes.Repeat([]byte{0xab}, 15), byte(i)))
	}
	var content bytes.Buffer
	writer := file.NewParquetWriter(&content, root)
	group, err := writer.AppendRowGroupChecked()
	require.NoError(t, err)
	for range root.NumFields() {
		next, err := group.NextColumn()
		require.NoError(t, err)
		switch next := next.(type) {
		case *file.Float64ColumnChunkWriter:
			_, err = next.WriteBatch([]float64{30, 31, 32, 33, 34, 35}, nil, nil)
		case *file.Int64ColumnChunkWriter:
			_, err = next.WriteBatch(times, nil, nil)
		case *file.FixedLenByteArrayColumnChunkWriter:
			_, err = next.WriteBatch(ids, nil, nil)
		}
		require.NoError(t, err)
	}
	require.NoError(t, writer.Close())
	return testkit.WriteFile(t, filepath.Join(testkit.TempDir(t), "times.parquet"), content.Bytes())
}

func TestRunsFilterOnTimesAndUUIDs(t *testing.T) {
	const lastID = "abababab-abab-abab-abab-ababababab05"
	input := timesFile(t)
	for _, format := range []spec.Format{spec.CSV, spec.Parquet, spec.HATS} {
		request := jobtest.Request(t, input)
		request.Settings.Format, request.Settings.Where = format, []string{"t >= '2024-01-01 12:00:00'"}
		m := jobtest.Must(t, request)
		assert.Equal(t, spec.Rows{Read: 6, Placed: 3, Filtered: 3}, m.Rows, format)

		count := jobtest.Request(t, filepath.Join(request.Output, m.Cells[0].Files[0].Path))
		count.Settings.Kind, count.Scratch, count.Output = spec.Count, count.Output, ""
		count.Settings.Where = []string{"t >= '2024-01-01 14:00+01:00'", "u = '" + lastID + "'"}
		result, err := jobtest.Run(t.Context(), router.New(), count, 1)
		require.NoError(t, err)
		assert.Equal(t, []int64{2, 1}, result.Matches, format)
	}

	request := jobtest.Request(t, input)
	request.Settings.Where = []string{"t >= 'yesterday'"}
	_, err := jobtest.Run(t.Context(), router.New(), request, 1)
	assert.Equal(t, 2, fault.ExitCode(err), err)
	assert.NoDirExists(t, request.Output)
}
