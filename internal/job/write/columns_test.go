package write_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

var forms = []string{"parquet", "fits", "csv", "csv.gz", "fits.gz"}

func writeForm(t *testing.T, random *rand.Rand, form string, stars []jobtest.Star, files int) string {
	dir := testkit.TempDir(t)
	for file := range files {
		from, to := len(stars)*file/files, len(stars)*(file+1)/files
		var content string
		switch strings.TrimSuffix(form, ".gz") {
		case "parquet":
			content = jobtest.Parquet(t, stars[from:to], from,
				parquet.WithMaxRowGroupLength(pick[int64](random, 97, 1<<20)), parquet.WithDataPageSize(pick[int64](random, 300, 1<<20)), parquet.WithBatchSize(31),
				parquet.WithDictionaryDefault(random.IntN(2) == 0), parquet.WithDictionaryPageSizeLimit(1000),
				parquet.WithDataPageVersion(pick(random, parquet.DataPageV1, parquet.DataPageV2)),
				parquet.WithCompression(pick(random, compress.Codecs.Uncompressed, compress.Codecs.Snappy, compress.Codecs.Zstd)))
		case "fits":
			content = jobtest.FITS(stars[from:to], from)
		default:
			content = jobtest.CSV(stars[from:to], from)
		}
		if strings.HasSuffix(form, ".gz") {
			content = testkit.Pack(t, "gzip", content)
		}
		testkit.WriteFile(t, filepath.Join(dir, fmt.Sprintf("part-%02d.%s", file, form)), content)
	}
	return dir
}

// requireStars reads an output through Arrow, and finds each wanted star once, whole and in order.
func requireStars(t *testing.T, request spec.Spec, m *manifest.Manifest, stars []jobtest.Star, wanted []int64) {
	fields, names := m.Table.NewRow(), column.Names(m.Table.Columns)
	value := func(name string) column.Value { return fields.Value(slices.Index(names, name)) }
	var owned []int64
	for _, cell := range m.Cells {
		var last [2][]int64
		for _, file := range cell.Files {
			jobtest.EachRow(t, request.Output, file, func(row []byte, index int64) error {
				require.NoError(t, fields.Load(row))
				id, lane := value("id").Int, 1
				if index < file.Rows {
					owned, lane = append(owned, id), 0
				}
				order := []int64{fields.Value(0).Int, id}
				require.Positive(t, slices.Compare(order, last[lane]))
				last[lane] = order
				require.Equal(t, stars[id], jobtest.Star{RA: value("ra").Float, Dec: value("dec").Float, Note: string(value("note").Bytes)})
				if slices.Contains(names, "count") {
					require.True(t, value("count").Int == id%7 && (value("count").Kind == column.Null) == (id%7 == 0))
				}
				return nil
			})
		}
	}
	slices.Sort(owned)
	require.Equal(t, wanted, owned)
}

func TestColumnsKeepEveryValueInAnyOrderFormAndMemory(t *testing.T) {
	for seed := range 60 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := testkit.Random(seed)
			kind, form := jobtest.Skies[pick(random, 0, 0, 1, 3, 4, 7)], forms[seed%len(forms)]
			stars := kind.Stars(random, pick(random, 3, 900, 2500))
			if random.IntN(3) > 0 {
				stars = jobtest.InSkyOrder(stars)
			}
			stars[1].Dec, stars[len(stars)/2].RA = 91, math.NaN()
			request := jobtest.Request(t, writeForm(t, random, form, stars, min(len(stars), pick(random, 1, 5))))
			s := &request.Settings
			s.Format, s.MaxSize, s.MaxRows = pick(random, spec.Parquet, spec.HATS), pick[int64](random, 30_000, 1<<20), pick[int64](random, 0, 400)
			s.Margin, s.Overload = pick(random, sky.Margin{}, sky.Margin{Degrees: kind.Size / 100}, sky.Margin{Degrees: kind.Size / 5}), pick(random, spec.Split, spec.Split, spec.Keep)
			s.Where, s.Columns = pick(random, nil, nil, []string{"id < 300 or id > 1700 or dec > 3"}), pick(random, nil, nil, []string{"id", "note", "dec", "ra"})
			request.Shrink, request.MaxRejects = pick[spec.Shrink](random, 0, 1<<11, 1<<15), "5"
			var wanted []int64
			for id, star := range stars {
				if id != 1 && id != len(stars)/2 && (s.Where == nil || id < 300 || id > 1700 || star.Dec > 3) {
					wanted = append(wanted, int64(id))
				}
			}
			t.Logf("%d stars of %s in %s, shrunk %d: %+v", len(stars), kind.Name, form, request.Shrink, *s)
			requireStars(t, request, jobtest.Must(t, request), stars, wanted)

			// Other ranges join small files, which stages them, and may make another method the cheaper.
			again := jobtest.Elsewhere(t, request)
			again.RangeBytes = int64(3000 + random.IntN(20_000))
			jobtest.Must(t, again)
			jobtest.RequireSame(t, jobtest.Files(t, request.Output), jobtest.Files(t, again.Output))
		})
	}
}

func TestAFilterKeepsColumnsInInputOrder(t *testing.T) {
	random := testkit.Random(1)
	stars := jobtest.WholeSky.Stars(random, 5000)
	var wanted []int64
	for id, star := range stars {
		if star.Dec > 0 {
			wanted = append(wanted, int64(id))
		}
	}
	for _, form := range forms {
		request := jobtest.Request(t, writeForm(t, random, form, stars, 2))
		request.Settings, request.Shrink = spec.Settings{Kind: spec.Filter, Format: spec.Parquet, MaxSize: 50_000, Where: []string{"dec > 0"}}, 1<<12
		m := jobtest.Must(t, request)
		assert.Greater(t, len(m.Cells), 2)
		requireStars(t, request, m, stars, wanted)
	}
}

func sizeOf(t *testing.T, dir string) (size int64) {
	entries, err := router.New().List(t.Context(), dir)
	require.NoError(t, err)
	for _, entry := range entries {
		size += entry.Size
	}
	return size
}

func hatsOf(t *testing.T, input string) spec.Spec {
	request := jobtest.Request(t, input)
	request.Settings.Format, request.Settings.MaxRows, request.Settings.Margin, request.RangeBytes = spec.HATS, 2000, sky.Margin{Degrees: 0.1}, 100_000
	return request
}

func TestOnlyWhatCannotBeReadAgainTakesScratchSpace(t *testing.T) {
	random := testkit.Random(1)
	scattered := jobtest.WholeSky.Stars(random, 40_000)
	ordered := jobtest.InSkyOrder(scattered)
	for _, form := range []string{"parquet", "fits"} {
		input := writeForm(t, random, form, ordered, 4)
		peak := usageOf(t, hatsOf(t, input)).peak
		assert.Positive(t, peak, "the margins are spilled")
		assert.Less(t, peak, sizeOf(t, input)/20, form)
	}
	for _, stars := range [][]jobtest.Star{ordered, scattered} {
		input := writeForm(t, random, "csv.gz", stars, 10)
		assert.Less(t, usageOf(t, hatsOf(t, input)).peak, sizeOf(t, input)*3/2)
	}
}

func TestFilesAndSpillsOfAnEarlierAttemptAreCheckedWhenWritingDirectly(t *testing.T) {
	random := testkit.Random(2)
	request := hatsOf(t, writeForm(t, random, "parquet", jobtest.InSkyOrder(jobtest.WholeSky.Stars(random, 4000)), 2))
	want := jobtest.Undisturbed(t, request)
	for _, pattern := range []string{"files/*", "assign/*.spill*", "scan/*.index*"} {
		request = jobtest.Elsewhere(t, request)
		jobtest.StopAt(t, request, "create", "write/group-000000")
		lost, err := filepath.Glob(request.Output + "/_work/*/*/" + pattern)
		require.NoError(t, err)
		require.NotEmpty(t, lost)
		for _, location := range lost {
			testkit.WriteFile(t, location, "x"+testkit.ReadFile(t, location)[1:])
		}
		jobtest.Must(t, request)
		jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
	}
}

func TestATypedInputThatChangesUnseenIsNoticed(t *testing.T) {
	stars := jobtest.InSkyOrder(jobtest.WholeSky.Stars(testkit.Random(3), 500))
	location := testkit.WriteFile(t, testkit.TempDir(t)+"/stars.fits", jobtest.FITS(stars, 0))
	request := hatsOf(t, location)
	jobtest.StopAt(t, request, "create", "/files/")
	before, err := os.Stat(location)
	require.NoError(t, err)
	stars[100], stars[400] = stars[400], stars[100]
	testkit.WriteFile(t, location, jobtest.FITS(stars, 0))
	require.NoError(t, os.Chtimes(location, before.ModTime(), before.ModTime()))
	_, err = jobtest.Run(t.Context(), router.New(), request, 1)
	assert.Equal(t, fault.InputChanged, fault.KindOf(err), err)
}

func TestDamageThatStage1DoesNotReadIsNamedAndCanBeMended(t *testing.T) {
	stars := jobtest.InSkyOrder(jobtest.WholeSky.Stars(testkit.Random(4), 500))
	whole := jobtest.Parquet(t, stars, 0, parquet.WithCompression(compress.Codecs.Zstd))
	// The first page is of the ids.
	location := testkit.WriteFile(t, testkit.TempDir(t)+"/stars.parquet", whole[:100]+"damage"+whole[106:])
	request := hatsOf(t, location)
	jobtest.MustFail(t, request, `stars.parquet: the Parquet file is cut short, corrupt or encrypted (column "id"`)
	testkit.WriteFile(t, location, whole)
	assert.EqualValues(t, 500, jobtest.Must(t, request).Rows.Placed)
}

func TestATableWhosePagesDoNotFitInMemoryIsStagedInStrips(t *testing.T) {
	stars := jobtest.WholeSky.Stars(testkit.Random(5), 6000)
	content := jobtest.Parquet(t, stars, 0, parquet.WithCompression(compress.Codecs.Zstd))
	request := hatsOf(t, testkit.WriteFile(t, testkit.TempDir(t)+"/stars.parquet", content))
	request.Settings.Where, request.Shrink = []string{"dec > -50"}, 1<<11
	var wanted []int64
	for id, star := range stars {
		if star.Dec > -50 {
			wanted = append(wanted, int64(id))
		}
	}
	jobtest.StopAt(t, request, "create", "/plan/")
	strips, err := filepath.Glob(request.Output + "/_work/*/*/scan/*.strip-*")
	require.NoError(t, err)
	require.Greater(t, len(strips), 2)
	_, err = jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
		assert.False(t, op == "create" && strings.Contains(location, "/scan/"))
		return call()
	}), request, 1)
	require.NoError(t, err)
	requireStars(t, request, jobtest.Verified(t, request.Output), stars, wanted)

	request = jobtest.Elsewhere(t, request)
	jobtest.StopAt(t, request, "create", "/plan/")
	strips, _ = filepath.Glob(request.Output + "/_work/*/*/scan/*.strip-*")
	require.NoError(t, os.Remove(strips[1]))
	requireStars(t, request, jobtest.Must(t, request), stars, wanted)
}

func TestRejectedRowsDoNotInflateTheirPagesOneByOne(t *testing.T) {
	stars := jobtest.WholeSky.Stars(testkit.Random(6), 20_000)
	for i := 0; i < len(stars); i += 50 {
		stars[i].RA = math.NaN()
	}
	request := hatsOf(t, testkit.WriteFile(t, testkit.TempDir(t)+"/stars.parquet", jobtest.Parquet(t, stars, 0)))
	request.Shrink, request.RangeBytes = 1<<8, 0
	reads := 0
	_, err := jobtest.Attempt(t, jobtest.Hooked(func(op, location string, call func() error) error {
		if op == "read" && location == request.Inputs[0] {
			reads++
		}
		return call()
	}), request).Rows(t.Context())
	require.NoError(t, err)
	assert.Less(t, reads, 100)
	request = jobtest.Elsewhere(t, request)
	jobtest.Must(t, request)
	lines := strings.Split(testkit.ReadFile(t, request.Output+"/rejected/rows.csv"), "\n")
	require.Len(t, lines, 402)
	assert.Equal(t, fmt.Sprintf("19950,NaN,%v,%s,", stars[19950].Dec, stars[19950].Note), lines[400])
}
