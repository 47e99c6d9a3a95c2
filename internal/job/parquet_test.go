package job_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sample"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestTypedInputsKeepEveryValueAndType(t *testing.T) {
	dir := testkit.TempDir(t)
	testkit.Oracle(t, "make_tables", dir, nil)
	packed := testkit.WriteFile(t, dir+"/types.fits.gz", testkit.Pack(t, "gzip", testkit.ReadFile(t, dir+"/types.fits")))
	for _, input := range []string{
		dir + "/types.fits", packed, dir + "/types.parquet", testkit.Shared(t, "catalogues/fermi_4lac_dr3_h.fits"), testkit.Shared(t, "catalogues/gcvs.parquet"),
	} {
		request := jobtest.Request(t, input)
		request.Settings.Grid, request.Settings.Margin, request.RangeBytes = [2]int{2, 2}, sky.Margin{Degrees: 2}, 50_000
		jobtest.Must(t, request)
		testkit.Oracle(t, "same_values", map[string]any{"input": input, "output": request.Output}, nil)
	}
	for file, message := range map[string]string{"complex.fits": "complex numbers", "image.fits": "no binary table"} {
		jobtest.MustFail(t, jobtest.Request(t, dir+"/"+file), message)
	}
	jobtest.MustFail(t, requestFor(t, testkit.ReadFile(t, dir+"/types.fits")[:100_000]), "cut short")

	request := jobtest.Request(t, dir+"/types.parquet")
	request.Settings = spec.Settings{Kind: spec.Filter, Format: spec.CSV, Where: []string{"id = 3 and huge > 1 and day = '2020-01-04' and price < -14.96"}}
	jobtest.MustFail(t, request, `"nest" is nested too deeply`)
	request.Settings.Columns = []string{"id", "small", "huge", "flag", "when", "day", "price", "nothing", "curve"}
	jobtest.Must(t, request)
	assert.Equal(t, "id,small,huge,flag,when,day,price,nothing,curve\n3,-47,18446744073709551612,false,2020-01-01T00:00:04.5,2020-01-04,-14.97,,\"[null,4.5,2.0]\"\n",
		testkit.ReadFile(t, request.Output+"/part-00000.csv"))
}

func TestTypesComeFromAllRowsOfAllFiles(t *testing.T) {
	header := "ra,dec,exact,mixed,sparse,zeros,long,flag\n"
	request := requestFor(t,
		header+"100,0,9007199254740993,1,,12,1,true\n100,0,,2,,13,2,\n",
		header+"200,0,-1,1.5,7,007,12345678901234567890,False\n")
	request.Settings.Format, request.Settings.Grid = spec.Parquet, [2]int{2, 1}
	m := jobtest.Must(t, request)
	var types []column.Type
	for _, c := range m.Table.Columns {
		types = append(types, c.Type)
	}
	assert.Equal(t, []column.Type{"float64", "float64", "int64", "float64", "int64", "string", "string", "bool"}, types)

	type file struct {
		Types []string
		Rows  [][]string
	}
	var got []file
	testkit.Oracle(t, "parquet_rows", []string{request.Output + "/cells/0.0.parquet", request.Output + "/cells/1.0.parquet"}, &got)
	arrow := []string{"double", "double", "int64", "double", "int64", "string", "string", "bool"}
	assert.Equal(t, []file{
		{arrow, [][]string{{"100.0", "0.0", "9007199254740993", "1.0", "None", "'12'", "'1'", "True"}, {"100.0", "0.0", "None", "2.0", "None", "'13'", "'2'", "None"}}},
		{arrow, [][]string{{"200.0", "0.0", "-1", "1.5", "7", "'007'", "'12345678901234567890'", "False"}}},
	}, got)
}

func TestAValueThatBreaksItsStatedTypeIsRejected(t *testing.T) {
	request := requestFor(t, "100,0,1\n100,0,40000\n100,0,x\n")
	request.Settings.Format, request.Settings.Schema = spec.Parquet, []column.Column{{Name: "ra"}, {Name: "dec"}, {Name: "n", Type: column.Int16}}
	assert.Equal(t, spec.Rows{Read: 3, Placed: 1, Rejected: 2}, jobtest.Must(t, request).Rows)
	assert.Contains(t, testkit.ReadFile(t, request.Output+"/rejected/reasons.jsonl"), `\"40000\" is not of type int16`)
}

func TestParquetFilesFitTheCapAndAreHalfFull(t *testing.T) {
	for _, options := range []sample.Options{{Shape: sample.Wide, Rows: 20_000}, {Shape: sample.Narrow, Rows: 150_000}} {
		input := testkit.TempDir(t)
		_, err := sample.Write(t.Context(), router.New(), input, options)
		require.NoError(t, err)
		for _, maxSize := range []int64{64 << 10, 1 << 20} {
			request := jobtest.Request(t, input)
			request.Settings.Format, request.Settings.MaxSize, request.Settings.Margin = spec.Parquet, maxSize, sky.Margin{Degrees: 1.0 / 60}
			m := jobtest.Must(t, request)
			result := m.Result("")
			fill := float64(result.Bytes) / float64(result.Files) / float64(maxSize)
			t.Logf("%s at %d bytes: %d files in %d cells, %.0f%% full", options.Shape, maxSize, result.Files, result.Cells, 100*fill)
			assert.LessOrEqual(t, result.LargestFile, maxSize)
			assert.GreaterOrEqual(t, fill, 0.5)
		}
	}
}

func TestParquetHoldsTheCapWhereTheSampleMisleads(t *testing.T) {
	random := testkit.Random(1)
	stars := jobtest.WholeSky.Stars(random, 4000)
	for i := range stars {
		// Only one region is incompressible.
		stars[i].Note = strings.Repeat("a", 320)
		if stars[i].Dec > 60 {
			stars[i].Note = ""
			for range 20 {
				stars[i].Note += fmt.Sprintf("%016x", random.Uint64())
			}
		}
	}
	request := jobtest.Request(t, writeStars(t, stars, 1))
	request.Settings.Format, request.Settings.MaxSize = spec.Parquet, 12_000
	result := jobtest.Must(t, request).Result("")
	assert.LessOrEqual(t, result.LargestFile, int64(12_000))
	assert.Greater(t, result.Files, result.Cells)
}

func hatsRequest(t *testing.T, stars []jobtest.Star, margin float64) spec.Spec {
	request := requestFor(t, jobtest.CSV(stars, 0))
	request.Settings.Format, request.Settings.MaxRows, request.Settings.Margin = spec.HATS, 60, sky.Margin{Degrees: margin}
	return request
}

func TestHATSPixelsHoldEveryNeighbour(t *testing.T) {
	for index, kind := range jobtest.Skies {
		t.Run(kind.Name, func(t *testing.T) {
			t.Parallel()
			stars := kind.Stars(testkit.Random(index), 600)
			request := hatsRequest(t, stars, kind.Size/20)
			m := jobtest.Must(t, request)
			fields, owners := m.Table.NewRow(), 0
			for _, cell := range m.Cells {
				var own []int64
				held := map[int64]bool{}
				for _, file := range cell.Files {
					require.LessOrEqual(t, file.Rows+file.MarginRows, int64(60))
					jobtest.EachRow(t, request.Output, file, func(row []byte, _ int64) error {
						err := fields.Load(row)
						held[fields.Value(1).Int] = true
						if file.Rows > 0 {
							own = append(own, fields.Value(1).Int)
						}
						return err
					})
				}
				owners += len(own)
				for _, id := range own {
					for other, star := range stars {
						if !held[int64(other)] && testkit.Haversine(star.RA, star.Dec, stars[id].RA, stars[id].Dec) <= kind.Size/20 {
							t.Fatalf("pixel %s owns star %d but lacks its neighbour %d", cell.Name, id, other)
						}
					}
				}
			}
			require.Len(t, stars, owners)
			again := jobtest.Elsewhere(t, request)
			again.RangeBytes = 3000
			jobtest.Must(t, again)
			jobtest.RequireSame(t, jobtest.Files(t, request.Output), jobtest.Files(t, again.Output))
		})
	}
}

func TestLSDBOpensSearchesAndCrossMatchesOurOutputs(t *testing.T) {
	testkit.Python(t)
	const marginArcsec = 900
	random := testkit.Random(5)
	left := append(jobtest.Skies[1].Stars(random, 500), jobtest.Skies[3].Stars(random, 300)...)
	// The right side has a pile, which makes its pixels directories, and stars that border its empty pixels.
	var right []jobtest.Star
	for i, star := range left {
		star.Dec = math.Min(90, star.Dec+0.1*random.NormFloat64())
		if star.RA < 180 && i%5 > 0 {
			right = append(right, star)
		}
	}
	for range 150 {
		right = append(right, jobtest.Star{RA: 200, Dec: -40, Note: "pile"})
	}
	var cases []map[string]any
	for _, stars := range [][]jobtest.Star{left, right, {{RA: 45, Dec: 40, Note: "alone"}}} {
		request := hatsRequest(t, stars, marginArcsec/3600.0)
		m := jobtest.Must(t, request)
		cases = append(cases, map[string]any{"input": request.Inputs[0] + "/a.csv", "output": request.Output, "margin_rows": m.Rows.Margin})
	}
	assert.Zero(t, cases[2]["margin_rows"], "an empty margin is valid too")
	assert.DirExists(t, cases[1]["output"].(string)+"/catalog/dataset/Norder=0/Dir=0/Npix=10")
	var pairs int
	testkit.Oracle(t, "open_hats", map[string]any{
		"cases": cases, "margin_arcsec": marginArcsec, "cones": [][3]float64{{0, 3, 7200}, {10, 89.9, 3600}, {200, -40, 5}, {45, 40, 5}},
	}, &pairs)
	assert.Greater(t, pairs, 500)
}
