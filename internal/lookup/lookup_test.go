package lookup_test

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/lookup"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// found returns one column of the rows with some ids, sorted.
func found(t *testing.T, store storage.Store, dir, name string, ids ...string) (search *lookup.Search, values []string) {
	search, err := lookup.New(t.Context(), store, dir, ids)
	require.NoError(t, err)
	var out strings.Builder
	_, err = search.WriteRows(t.Context(), &out)
	require.NoError(t, err)
	records, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		values = append(values, record[slices.Index(records[0], name)])
	}
	slices.Sort(values)
	return search, values
}

func TestLookupsEqualBruteForce(t *testing.T) {
	layouts := []spec.Settings{
		{}, {MarginFiles: true, Overload: spec.Overflow}, {Format: spec.Parquet}, {Format: spec.HATS}, {Kind: spec.Filter, Where: []string{"id >= 0"}},
	}
	for index, kind := range []jobtest.Sky{jobtest.Skies[1], jobtest.Skies[4]} {
		for number, layout := range layouts {
			t.Run(fmt.Sprint(kind.Name, " ", number), func(t *testing.T) {
				t.Parallel()
				random := testkit.Random(index)
				stars := kind.Stars(random, 900)
				// Names repeat, share long beginnings, and are sometimes null.
				for i := range stars {
					stars[i].Note = []string{"", "a", "Gaia DR3 ", strings.Repeat("long", 20)}[random.IntN(4)]
					if stars[i].Note != "" {
						stars[i].Note += fmt.Sprint(random.IntN(120))
					}
				}
				request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.csv", jobtest.CSV(stars, 0)))
				s := &request.Settings
				s.Format, s.MarginFiles, s.MaxRows, s.Margin = layout.Format, layout.MarginFiles, 70, sky.Margin{Degrees: kind.Size / 30}
				if s.Overload = cmp.Or(layout.Overload, s.Overload); layout.Kind != "" {
					*s = layout
				}
				s.Index, request.Shrink = "NOTE", 20_000
				m := jobtest.Must(t, request)
				require.Greater(t, len(m.Index.Files), 3)
				for _, file := range m.Index.Files {
					assert.LessOrEqual(t, file.Rows, cmp.Or(s.MaxRows, 900))
				}
				for range 25 {
					ids := []string{stars[random.IntN(900)].Note, stars[random.IntN(900)].Note, "Gaia DR3 500"}
					ids = slices.DeleteFunc(append(ids, ids[0]), func(id string) bool { return id == "" })
					var want, opened []string
					for row, star := range stars {
						if slices.Contains(ids, star.Note) {
							want = append(want, fmt.Sprint(row))
						}
					}
					search, got := found(t, jobtest.Hooked(func(op, location string, call func() error) error {
						if op == "open" && !strings.Contains(location, "index/") && !strings.HasSuffix(location, ".json") {
							opened = append(opened, location)
						}
						return call()
					}), request.Output, "id", ids...)
					require.Equal(t, slices.Sorted(slices.Values(want)), got, ids)
					assert.Equal(t, []string{"Gaia DR3 500"}, search.Missing)
					assert.LessOrEqual(t, len(search.Locations()), len(want))
					if len(want) > 0 {
						assert.Subset(t, search.Locations(), opened)
					}
				}

				again := jobtest.Request(t, request.Output)
				assert.EqualValues(t, 900, jobtest.Must(t, again).Rows.Placed, "an index is not read as rows")
			})
		}
	}
}

func TestIdsOfEveryTypeAreFoundAsTheyArePrinted(t *testing.T) {
	const table = `# %ECSV 1.0
# ---
# delimiter: ','
# datatype:
# - {name: row, datatype: string}
# - {name: ra, datatype: float64}
# - {name: dec, datatype: float64}
# - {name: small, datatype: int8}
# - {name: signed, datatype: int64}
# - {name: wide, datatype: uint32}
# - {name: unsigned, datatype: uint64}
# - {name: single, datatype: float32}
# - {name: double, datatype: float64}
# - {name: cell, datatype: string}
row,ra,dec,small,signed,wide,unsigned,single,double,cell
a,1,1,-128,-9223372036854775808,4294967295,18446744073709551615,-0.1,-1e300,é
b,100,2,127,9007199254740993,0,9223372036854775808,0.1,0.0,12345678
c,200,3,0,9007199254740992,2147483648,7,16777216.0,2.5,123456789
d,300,4,,,,,nan,nan,
`
	records, err := csv.NewReader(strings.NewReader(table[strings.Index(table, "\nrow,")+1:])).ReadAll()
	require.NoError(t, err)
	for at, name := range records[0][3:] {
		request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.ecsv", table))
		request.Settings.Format, request.Settings.MaxRows, request.Settings.Index = spec.Parquet, 1, name
		require.Len(t, jobtest.Must(t, request).Index.Files, 3, name)
		for _, record := range records[1:4] {
			search, rows := found(t, router.New(), request.Output, "row", record[3+at], "5")
			assert.Equal(t, record[:1], rows, name)
			assert.Len(t, search.Locations(), 1)
		}
		for _, wrong := range map[string][]string{"signed": {"x", "1.5", "18446744073709551615"}, "unsigned": {"-1"}, "double": {"x", "nan"}}[name] {
			_, err := lookup.New(t.Context(), router.New(), request.Output, []string{wrong})
			assert.Equal(t, fault.Usage, fault.KindOf(err), wrong)
		}
	}
}

func TestTheResultOfAMatchCanBeIndexed(t *testing.T) {
	stars := testkit.WriteFile(t, t.TempDir()+"/stars.csv", jobtest.CSV(jobtest.WholeSky.Stars(testkit.Random(1), 50), 0))
	request := jobtest.Request(t, stars)
	request.Settings.Kind, request.RightInputs, request.Settings.Radius = spec.Match, request.Inputs, 0.001
	request.Settings.Index = "id_3"
	jobtest.MustFail(t, request, `--index: there is no column "id_3"; the nearest name is "id_2"`)
	assert.NoDirExists(t, request.Output)
	request.Settings.Index = "id_2"
	jobtest.Must(t, request)
	_, ids := found(t, router.New(), request.Output, "id", "7")
	assert.Equal(t, []string{"7"}, ids)

	request = jobtest.Elsewhere(t, request)
	request.Settings.Join, request.Settings.Index, request.Settings.Format = spec.Anti, "id", spec.HATS
	jobtest.Must(t, request)
	search, ids := found(t, router.New(), request.Output, "id", "7")
	assert.Empty(t, ids)
	assert.Equal(t, []string{"7"}, search.Missing)
}

func TestLostWorkOnAnIndexIsDoneAgain(t *testing.T) {
	request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.csv", jobtest.CSV(jobtest.WholeSky.Stars(testkit.Random(1), 300), 0)))
	request.Settings.MaxRows, request.Settings.Index, request.Shrink = 100, "id", 30_000
	want := jobtest.Undisturbed(t, request)
	for _, c := range [][3]string{
		{"create", "/index/range-", "index/*.run-*"}, {"create", "/index/batch-", "files/0*"},
		{"rename", "manifest.json", "files/index.*"}, {"rename", "_SUCCESS", "index/*"},
	} {
		request := jobtest.Elsewhere(t, request)
		jobtest.StopAt(t, request, c[0], c[1])
		damaged, err := filepath.Glob(request.Output + "/_work/skyshard/*/" + c[2])
		require.NoError(t, err)
		require.NotEmpty(t, damaged, c)
		for _, path := range damaged {
			testkit.WriteFile(t, path, strings.Repeat("x", len(testkit.ReadFile(t, path))))
		}
		jobtest.Must(t, request)
		jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), c)
	}

	jobtest.Must(t, request)
	require.NoError(t, os.Rename(request.Output+"/index/part.1.parquet", request.Output+"/index/part.0.parquet"))
	_, err := lookup.New(t.Context(), router.New(), request.Output, []string{"0"})
	assert.ErrorContains(t, err, "part.0.parquet: it is damaged")
}
