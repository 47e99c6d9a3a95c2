package catalog_test

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/parquet"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/catalog/typed/typedtest"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// parquetOf makes a file from columns such as "ra:float64:deg v:[]int32" and
// rows such as "1.5|2,3". An empty value is a null.
func parquetOf(t *testing.T, header string, rows ...string) string {
	var columns []column.Column
	for declared := range strings.FieldsSeq(header) {
		parts := append(strings.Split(declared, ":"), "", "")
		element, isList := strings.CutPrefix(parts[1], "[]")
		c := column.Column{Name: parts[0], Type: column.Type(element), Unit: parts[2]}
		if parts[3] != "" {
			c.Frame = &column.Frame{System: parts[3]}
		}
		if isList {
			c = typed.ListOf(c)
		}
		columns = append(columns, c)
	}
	field := func(value string, of column.Type) []byte {
		if value == "" {
			return typed.AppendNull(nil)
		}
		parsed, err := typed.AppendParsed(nil, []byte(value), of)
		require.NoError(t, err)
		return parsed
	}
	var content bytes.Buffer
	writer, err := parquet.NewWriter(columns, 1)
	require.NoError(t, err)
	require.NoError(t, writer.Start(&content))
	var encoded [][]byte
	for _, spelled := range rows {
		var row []byte
		for i, value := range strings.Split(spelled, "|") {
			if !columns[i].Nested {
				row = append(row, field(value, columns[i].Type)...)
				continue
			}
			var list typed.List
			for element := range strings.SplitSeq(value, ",") {
				list.Add(field(element, columns[i].Type))
			}
			row = list.AppendTo(row)
		}
		encoded = append(encoded, row)
	}
	if encoded != nil {
		_, err = writer.WriteGroup(typedtest.BatchOf(columns, encoded))
		require.NoError(t, err)
	}
	require.NoError(t, writer.Finish())
	return content.String()
}

// writeInputs writes files named 0, 1, ... and returns their directory.
func writeInputs(t *testing.T, contents ...string) string {
	dir := testkit.TempDir(t)
	for i, content := range contents {
		testkit.WriteFile(t, fmt.Sprintf("%s/%03d", dir, i), content)
	}
	return dir
}

func describeInputs(t *testing.T, dir string, wantPosition bool) (*catalog.Input, []storage.Info) {
	inputs, err := storage.Expand(t.Context(), router.New(), []string{dir})
	require.NoError(t, err)
	in, err := catalog.Describe(t.Context(), router.New(), inputs.Files, catalog.Options{}, wantPosition)
	require.NoError(t, err)
	return in, inputs.Files
}

func spellTypedRows(t *testing.T, in *catalog.Input, files []storage.Info) (all []string) {
	for _, file := range files {
		rows, err := in.Open(t.Context(), router.New(), catalog.Range{File: file, End: math.MaxInt64}, nil)
		require.NoError(t, err)
		spelled, err := typedtest.Spell(rows, in.Columns)
		rows.Close()
		require.NoError(t, err)
		all = append(all, spelled...)
	}
	return all
}

func TestTypesAreWidenedWithoutLossInEitherOrder(t *testing.T) {
	extremes := map[string]string{
		"int8": "-128", "uint8": "255", "int16": "-32768", "uint16": "65535", "int32": "-2147483648", "uint32": "4294967295",
		"int64": "-9223372036854775807", "uint64": "18446744073709551615", "float32": "0.5", "float64": "0.1",
		"string": "é", "binary": "b", "bool": "true", "[]int16": "1,,-3", "[]float32": "0.5,2.5",
	}
	for _, c := range [][3]string{
		{"int32", "int64", "int64"}, {"int8", "uint8", "int16"}, {"uint32", "int16", "int64"}, {"uint32", "uint64", "uint64"},
		{"uint16", "int32", "int32"}, {"uint16", "float32", "float32"}, {"int32", "float32", "float64"}, {"uint32", "float64", "float64"},
		{"float32", "float64", "float64"}, {"string", "binary", "binary"}, {"[]int16", "[]float32", "float32"},
		{"bool", "int8"}, {"string", "int32"}, {"[]int16", "int16"},
	} {
		for _, pair := range [][2]string{{c[0], c[1]}, {c[1], c[0]}} {
			t.Run(pair[0]+" "+pair[1], func(t *testing.T) {
				in, files := describeInputs(t, writeInputs(t,
					parquetOf(t, "id:int8 x:"+pair[0], "1|"+extremes[pair[0]]), parquetOf(t, "x:"+pair[1]+" id:int8", extremes[pair[1]]+"|2")), false)
				if c[2] == "" {
					assert.Regexp(t, `column "x" is .* in .*/000 but .* in .*/001, and no type holds both`, in.Use([]int{0, 1}))
					require.NoError(t, in.Use([]int{0}))
					assert.Equal(t, []string{"1|null", "2|null"}, spellTypedRows(t, in, files))
					return
				}
				assert.EqualValues(t, c[2], in.Columns[1].Type)
				rows := spellTypedRows(t, in, files)
				for i, row := range rows {
					plain := strings.NewReplacer(".0", "", "[", "", "]", "", "null", "").Replace(row)
					assert.Equal(t, fmt.Sprintf("%d|%s", i+1, extremes[pair[i]]), plain)
				}
				assert.Len(t, rows, 2)
				assert.Empty(t, in.Warnings)
			})
		}
	}
}

func TestNumbersThatNoTypeHoldsAreMergedWhileTheirValuesFit(t *testing.T) {
	for _, c := range []struct{ own, other, merged, fits, spelled, unfit string }{
		{"int64", "float64", "float64", "-9007199254740992", "-9.007199254740992e+15", "-9007199254740993"},
		{"int64", "float32", "float64", "16777217", "16777217.0", "9007199254740993"},
		{"uint64", "float64", "float64", "7", "7.0", "18446744073709551615"},
		{"uint64", "int8", "int64", "9223372036854775807", "9223372036854775807", "9223372036854775808"},
		{"[]int64", "[]float64", "float64", "1,,3", "[1.0,null,3.0]", "1,9007199254740993"},
	} {
		t.Run(c.own+" "+c.other, func(t *testing.T) {
			other := parquetOf(t, "x:"+c.other, "1")
			in, files := describeInputs(t, writeInputs(t, parquetOf(t, "x:"+c.own, c.fits), other, parquetOf(t, "x:"+c.own, c.unfit)), false)
			require.NoError(t, in.Use([]int{0}))
			assert.EqualValues(t, c.merged, in.Columns[0].Type)
			assert.Equal(t, c.spelled, spellTypedRows(t, in, files[:2])[0])

			rows, err := in.Open(t.Context(), router.New(), catalog.Range{File: files[2], End: math.MaxInt64}, nil)
			require.NoError(t, err)
			defer rows.Close()
			_, err = rows.Next()
			assert.ErrorContains(t, err, "cannot hold "+strings.TrimPrefix(c.unfit, "1,"))
			assert.Equal(t, fault.Permanent, fault.KindOf(err))
		})
	}
}

func TestAUnitMayBeSpelledOtherwiseInEachFile(t *testing.T) {
	const ecsv = "# %%ECSV 1.0\n# ---\n# datatype:\n# - {name: pm, unit: %s, datatype: float64}\n# - {name: n, datatype: int8}\npm n\n1.5 2\n"
	for _, dir := range []string{
		writeInputs(t, parquetOf(t, "pm:float64:mas/yr", "1"), parquetOf(t, "pm:float64:mas.yr**-1", "2")),
		writeInputs(t, fmt.Sprintf(ecsv, "mas / yr"), fmt.Sprintf(ecsv, "mas yr-1")),
	} {
		in, files := describeInputs(t, dir, false)
		require.NoError(t, in.Use([]int{0}))
		assert.Empty(t, in.Warnings)
		rows, err := in.Open(t.Context(), router.New(), catalog.Range{File: files[1], End: math.MaxInt64}, nil)
		require.NoError(t, err)
		rows.Close()
	}
}

func TestAColumnThatOneOfManyFilesHasIsNullElsewhere(t *testing.T) {
	contents := make([]string, 150)
	for i := range contents {
		contents[i] = parquetOf(t, "id:int32", fmt.Sprint(i))
	}
	contents[140] = parquetOf(t, "v:[]int32 id:int32 id:string", "7,8|140|twin")
	in, files := describeInputs(t, writeInputs(t, contents...), false)
	assert.Equal(t, []string{"139|null|null", "140|[7,8]|twin", "141|null|null"}, spellTypedRows(t, in, files[139:142]))
	require.Len(t, in.Warnings, 1)
	assert.Regexp(t, `null in their rows: "v" \(not in .*/000\)`, in.Warnings[0])
}

func TestUnitsOfOtherColumnsAreNeverMergedInSilence(t *testing.T) {
	in, _ := describeInputs(t, writeInputs(t,
		parquetOf(t, "a:float64:mJy b:float64 c:float64:deg", "1|2|3"), parquetOf(t, "a:float64:Jy b:float64:mag c:float64:degree", "1|2|3")), false)
	assert.Regexp(t, `column "a" is in mJy in .*/000 but in Jy in .*/001`, in.Use([]int{0}))
	require.NoError(t, in.Use([]int{1, 2}))
	require.Len(t, in.Warnings, 1)
	assert.Regexp(t, `"b" \(mag, but none in .*/000\)$`, in.Warnings[0])
}

func TestAFileThatLacksThePositionIsRefusedBeforeAnyWork(t *testing.T) {
	for second, advice := range map[string]string{"RA:float64 DEC:float64": `it has "RA", but`, "x:float64 y:float64": "choose columns that all have"} {
		dir := writeInputs(t, parquetOf(t, positionColumns, "150|2"), parquetOf(t, second, "151|3"))
		_, files := describeInputs(t, dir, false)
		_, err := catalog.Describe(t.Context(), router.New(), files, catalog.Options{}, true)
		assert.ErrorContains(t, err, `/001: it has no column "ra", which holds the position in other files; `+advice)
	}
}

func TestAMaskMayBeNamedBesideItsColumn(t *testing.T) {
	in := &catalog.Input{Table: catalog.Table{Format: catalog.Parquet, Columns: []column.Column{
		{Name: "id"}, {Name: "flux", Hints: column.Hints{Nulls: column.Masked}},
	}}}
	rewrite, err := catalog.NewRewrite(in, []string{"flux.mask", "flux", "id"}, false)
	require.NoError(t, err)
	assert.Equal(t, []int{1, 0}, rewrite.Keep)
	_, err = catalog.NewRewrite(in, []string{"id", "flux.mask"}, false)
	assert.ErrorContains(t, err, `that mask is read as the nulls of "flux"`)
	_, err = catalog.NewRewrite(in, []string{"id", "id.mask"}, false)
	assert.ErrorContains(t, err, `there is no column "id.mask"; the nearest`)
}

func TestPositionsInDifferentUnitsBecomeDegrees(t *testing.T) {
	dir := writeInputs(t,
		parquetOf(t, "ra:float64:hourangle dec:float64:deg", "10|2", "|3"),
		parquetOf(t, "dec:float32:rad ra:float64:rad", fmt.Sprintf("%v|%v", math.Pi/2, math.Pi)),
		parquetOf(t, "ra:float32 dec:float32", "-10|5"))
	for _, wantPosition := range []bool{true, false} {
		in, files := describeInputs(t, dir, wantPosition)
		assert.Equal(t, []string{"150.0|2.0", "null|3.0", "180.0|90.0", "-10.0|5.0"}, spellTypedRows(t, in, files))
		assert.Equal(t, []string{"deg", "deg"}, []string{in.Columns[0].Unit, in.Columns[1].Unit})
		assert.Contains(t, in.Notes[0], "converted to degrees")
		require.Len(t, in.Warnings, 1)
		assert.Contains(t, in.Warnings[0], "/002 states no unit for its positions")
	}
}

func TestAPositionThatCannotBeMergedGetsAdviceThatWorks(t *testing.T) {
	radians := parquetOf(t, "RAJ2000:float64:rad DEJ2000:float64:rad", "1|1")
	twoPairs := parquetOf(t, "RAJ2000:float64:deg DEJ2000:float64:deg ra:float64 dec:float64", "150|2|150|2")
	dir := writeInputs(t, radians, twoPairs)
	_, err := tryJob(t, dir)
	assert.ErrorContains(t, err, "the files disagree on which columns hold the position")
	named := withSettings(func(s *spec.Settings) { s.RA, s.Dec = "RAJ2000", "DEJ2000" })
	assert.Equal(t, spec.Rows{Read: 2, Placed: 2}, runJob(t, dir, named).Rows)

	_, err = tryJob(t, writeInputs(t, parquetOf(t, positionColumns, "150|2"), parquetOf(t, "ra:string dec:string", "10:00:00|+02:00:00")))
	assert.ErrorContains(t, err, "no type holds both without loss; run the files apart")
}

func TestPositionsInDifferentFramesBecomeICRS(t *testing.T) {
	fk4, icrs := parquetOf(t, "ra:float64:deg:FK4 dec:float64:deg:FK4", "150|2"), parquetOf(t, "ra:float64 dec:float64", "150|2")
	for fk4Index, dir := range []string{writeInputs(t, fk4, icrs), writeInputs(t, icrs, fk4)} {
		in, files := describeInputs(t, dir, true)
		require.True(t, in.Position.InDegrees())
		rows := spellTypedRows(t, in, files)
		assert.Equal(t, "150.0|2.0", rows[1-fk4Index])
		assert.Regexp(t, `^150\.6451\d+\|1\.7581\d+$`, rows[fk4Index]) // as astropy has it
		assert.Contains(t, in.Warnings[0], "converted to ICRS")
	}
}

func TestAColumnWithNoValuesTakesItsTypeFromOtherFiles(t *testing.T) {
	empty, words := parquetOf(t, "id:int8 x:float64", "1|"), parquetOf(t, "id:int8 x:string", "2|a")
	in, files := describeInputs(t, writeInputs(t, empty, words, empty), false)
	require.NoError(t, in.Use([]int{0, 1}))
	assert.Equal(t, []string{"1|null", "2|a", "1|null"}, spellTypedRows(t, in, files))
}
