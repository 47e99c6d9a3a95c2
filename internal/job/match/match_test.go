package match_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

// inFiles writes stars to a few files of a random format.
func inFiles(t *testing.T, random *rand.Rand, stars []jobtest.Star) string {
	dir, format, parts := testkit.TempDir(t), random.IntN(4), 1+random.IntN(3)
	for part := range parts {
		first, name := part*len(stars)/parts, fmt.Sprint(dir, "/", part)
		switch some := stars[first : (part+1)*len(stars)/parts]; format {
		case 0:
			testkit.WriteFile(t, name+".parquet", jobtest.Parquet(t, some, first))
		case 1:
			testkit.WriteFile(t, name+".fits", jobtest.FITS(some, first))
		default:
			testkit.WriteFile(t, name+".csv", jobtest.CSV(some, first))
		}
	}
	return dir
}

func plainStars(s jobtest.Sky, random *rand.Rand, count int) []jobtest.Star {
	stars := s.Stars(random, count)
	for i := range stars {
		stars[i].Note = "n" + strings.Repeat("x", random.IntN(9))
	}
	return stars
}

func TestEveryModeEqualsBruteForce(t *testing.T) {
	all := modes()
	for seed := range 4 * len(all) {
		s, mode := jobtest.Skies[seed%len(jobtest.Skies)], all[seed%len(all)]
		t.Run(fmt.Sprint(seed, " ", s.Name, " ", mode.Kind, " ", mode.Find, " ", mode.Join), func(t *testing.T) {
			t.Parallel()
			random := testkit.Random(seed)
			left, right := plainStars(s, random, 50+random.IntN(150)), plainStars(s, random, 50+random.IntN(150))
			if seed%3 == 0 {
				left = jobtest.InSkyOrder(left)
			}
			request := newRequest(t, mode, s.Size*(0.03+0.4*random.Float64()), inFiles(t, random, left), inFiles(t, random, right))
			settings := &request.Settings
			settings.Format, settings.MaxRows = []spec.Format{"", spec.CSV, spec.Parquet, spec.HATS}[random.IntN(4)], int64(500+random.IntN(3000))
			settings.Margin = sky.Margin{Degrees: float64(random.IntN(2)) * s.Size / 100}
			request.Shrink, request.FanOut, request.RangeBytes = spec.Shrink(2000+random.IntN(6000)), 3*random.IntN(2), int64(2000*random.IntN(3))
			_, err := jobtest.Run(t.Context(), router.New(), request, 1+random.IntN(4))
			require.NoError(t, err)
			requireBruteForce(t, request, left, right)
		})
	}
}

func TestRowsExactlyTheRadiusApartAreCloseAndTieByInputOrder(t *testing.T) {
	left := []jobtest.Star{{RA: 0, Dec: 0}, {RA: 45, Dec: 0}, {RA: 200.1, Dec: 30.3}}
	right := []jobtest.Star{{RA: 359.9}, {RA: 0.1}, {Dec: 0.1}, {RA: 45, Dec: -0.1}, {RA: 44.9}, {RA: 45.1}, {RA: 200.1, Dec: 30.4}, {RA: 200.1, Dec: 30.2}}
	for _, want := range [][]string{{"0 0", "1 3", "2 6"}, {"0 5", "1 2", "2 0"}} {
		request := newRequest(t, matchOf(spec.Nearest, spec.Inner), 0.1, csvFile(t, jobtest.CSV(left, 0)), csvFile(t, jobtest.CSV(right, 0)))
		jobtest.Must(t, request)
		assert.ElementsMatch(t, want, spelled(table(t, request.Output, "id", "id_2")))
		slices.Reverse(right)
	}
}

func TestChainsFarLongerThanACell(t *testing.T) {
	// Each gap is a little wider than the last, so that every one-to-one pair depends on the one before it.
	var chain, left, right []jobtest.Star
	for i, ra := 0, 300.0; i < 600; i++ {
		ra += 0.4 + float64(i)*1e-4
		chain = append(chain, jobtest.Star{RA: math.Mod(ra, 360), Note: "n"})
		if i%2 == 0 {
			left = append(left, chain[i])
		} else {
			right = append(right, chain[i])
		}
	}
	testkit.Random(1).Shuffle(len(chain), func(i, j int) { chain[i], chain[j] = chain[j], chain[i] })
	for _, c := range []struct {
		mode spec.Settings
		left []jobtest.Star
	}{{spec.Settings{Kind: spec.Groups}, chain}, {matchOf(spec.OneToOne, spec.LeftJoin), left}, {matchOf(spec.OneToOne, spec.LeftJoin), left[1:]}} {
		request := newRequest(t, c.mode, 0.5, csvFile(t, jobtest.CSV(c.left, 0)), csvFile(t, jobtest.CSV(right, 0)))
		request.Shrink = 20_000
		found := jobtest.Must(t, request).Match
		requireBruteForce(t, request, c.left, right)
		assert.GreaterOrEqual(t, found.Rows, int64(299))
	}
}

func TestTheSameBytesAfterAStopAtAnyStep(t *testing.T) {
	random := testkit.Random(2)
	left, right := plainStars(jobtest.Skies[1], random, 120), plainStars(jobtest.Skies[1], random, 120)
	request := newRequest(t, matchOf(spec.OneToOne, spec.LeftJoin), 0.5, csvFile(t, jobtest.CSV(left, 0)+"bad,,,row\n"), inFiles(t, testkit.Random(0), right))
	request.Settings.Format, request.Shrink, request.Lock = spec.Parquet, 8000, "one"
	want := jobtest.Undisturbed(t, request)
	for part, stage := range map[string]spec.Stage{
		"right/bounds": spec.StageBounds, "plan/final": spec.StageMatch, "right/assign/batch": spec.StageMatch, "link/cell": spec.StageMatch,
		"link/settled": spec.StageMatch, "scan/item": spec.StageMatch, "write/group": spec.StageWrite,
	} {
		request = jobtest.Elsewhere(t, request)
		jobtest.StopAt(t, request, "commit", part)
		status, err := job.NewRunner(router.New()).Status(t.Context(), request.Output)
		require.NoError(t, err)
		assert.Equal(t, stage, status.Stage, part)
		jobtest.Must(t, status.Spec)
		jobtest.RequireSame(t, want, jobtest.Files(t, request.Output), part)
	}
	status, err := job.NewRunner(router.New()).Status(t.Context(), request.Output)
	require.NoError(t, err)
	status.Spec.From, status.Spec.Shrink = spec.StageMatch, request.Shrink
	jobtest.Must(t, status.Spec)
	jobtest.RequireSame(t, want, jobtest.Files(t, request.Output))
}

func TestPartitionedInputsAreReadOnlyNearTheOtherSide(t *testing.T) {
	random := testkit.Random(3)
	whole, field := plainStars(jobtest.WholeSky, random, 6000), plainStars(jobtest.Skies[1], random, 200)
	for _, format := range []spec.Format{spec.CSV, spec.Parquet, spec.HATS} {
		catalogue, targets := partitioned(t, whole, format, 100), csvFile(t, jobtest.CSV(field, 0))
		for _, isRight := range []bool{true, false} {
			request, left, right := newRequest(t, matchOf(spec.All, spec.Inner), 3, targets, catalogue), field, whole
			if !isRight {
				request.Inputs, request.RightInputs, left, right = request.RightInputs, request.Inputs, right, left
			}
			opened := map[string]bool{}
			_, err := jobtest.Run(t.Context(), jobtest.Hooked(func(op, location string, call func() error) error {
				if op == "open" && strings.HasPrefix(location, catalogue) {
					opened[location] = true
				}
				return call()
			}), request, 2)
			require.NoError(t, err)
			requireBruteForce(t, request, left, right)
			assert.Greater(t, len(jobtest.Verified(t, catalogue).Cells), 60)
			assert.InDelta(t, 10, len(opened), 8, format)
		}
		// Every left row is wanted, however far from the right's.
		request := newRequest(t, matchOf(spec.Nearest, spec.Anti), 3, catalogue, targets)
		jobtest.Must(t, request)
		requireBruteForce(t, request, whole, field)
	}
}

func TestEachSideHasItsOwnFlagsAndRejectedRows(t *testing.T) {
	left := csvFile(t, "id,ra,dec,sep_arcsec\n007,10,20,1.50\n8,x,20,\n9,50,20,\n")
	right := csvFile(t, "ID;alpha;delta;mag\n1;10;20.0001;9\n2;10;20;30\n3;10;95;1\n4;;;1\n")
	request := newRequest(t, matchOf(spec.Nearest, spec.LeftJoin), 0.001, left, right)
	request.Settings.Right = &spec.TableFlags{Where: []string{"mag < 20"}}
	request.Settings.Right.RA = "gamma"
	request.Settings.Right.Dec = "delta"
	jobtest.MustFail(t, request, "--right-ra")
	request.Settings.Right.RA, request.RightMaxRejects = "alpha", "1"
	jobtest.MustFail(t, request, "raise --right-max-rejects")

	request.RightMaxRejects = "2"
	m := jobtest.Must(t, request)
	assert.Equal(t, spec.Rows{Read: 3, Placed: 2, Rejected: 1}, m.Match.Left)
	assert.Equal(t, &spec.Rows{Read: 4, Placed: 1, Filtered: 1, Rejected: 2}, m.Match.Right)
	files := jobtest.Files(t, request.Output)
	assert.Equal(t, "id,ra,dec,sep_arcsec\n8,x,20,\n", files["rejected/left/rows.csv"])
	assert.Equal(t, "ID;alpha;delta;mag\n3;10;95;1\n4;;;1\n", files["rejected/right/rows.csv"])
	assert.Regexp(t, `^id,ra,dec,sep_arcsec,ID_2,alpha,delta,mag,sep_arcsec_2\n9,50,20,,,,,,\n007,10,20,1.50,1,10,20.0001,9,0\.3(6|59999)\d*\n$`, files[m.Cells[0].Files[0].Path])
}

func TestGroupIDsCountRejectedAndFilteredRows(t *testing.T) {
	stars := []jobtest.Star{{RA: 1, Dec: 99}, {RA: 5}, {RA: 1}, {RA: 9, Dec: 99}, {RA: 7}, {RA: 1}, {RA: 7}, {RA: 8}}
	for seed := range 12 {
		request := newRequest(t, spec.Settings{Kind: spec.Groups}, 0, inFiles(t, testkit.Random(seed), stars), "")
		request.Settings.Where = []string{"ra != 5"}
		jobtest.Must(t, request)
		assert.ElementsMatch(t, []string{"2 2 2", "5 2 2", "4 4 2", "6 4 2", "7 7 1"}, spelled(table(t, request.Output, "id", "group_id", "group_size")), seed)
	}
}

func TestTypesAndUnitsAreKept(t *testing.T) {
	stars := plainStars(jobtest.WholeSky, testkit.Random(4), 10)
	left := testkit.WriteFile(t, testkit.TempDir(t)+"/a.parquet", jobtest.Parquet(t, stars, 0))
	right := testkit.WriteFile(t, testkit.TempDir(t)+"/b.ecsv", "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, unit: deg, datatype: float64}\n"+
		"# - {name: dec, unit: deg, datatype: float64}\n# - {name: flux, unit: mJy, datatype: int16}\nra dec flux\n1 2 3\n")
	var described []string
	for _, c := range jobtest.Must(t, newRequest(t, matchOf(spec.Nearest, spec.LeftJoin), 1, left, right)).Table.Columns[4:] {
		described = append(described, fmt.Sprint(c.Name, " ", c.Type, " ", c.Unit))
	}
	assert.Equal(t, []string{"count " + string(column.Int32) + " ", "ra_2 float64 deg", "dec_2 float64 deg", "flux int16 mJy", "sep_arcsec float64 arcsec"}, described)
}

func TestSidesThatDoNotOverlapGiveAnEmptyResult(t *testing.T) {
	here, there := csvFile(t, "ra,dec\n10,20\n"), csvFile(t, "ra,dec\n200,-20\n")
	for _, format := range []spec.Format{spec.CSV, spec.Parquet, spec.HATS} {
		request := newRequest(t, matchOf(spec.OneToOne, spec.Inner), 1, here, there)
		request.Settings.Format = format
		m := jobtest.Must(t, request)
		assert.Zero(t, m.Rows.Placed)
		assert.Len(t, slices.Collect(m.CellFiles()), 1, "it gives the columns")
		assert.Contains(t, strings.Join(m.Warnings, ""), "do not overlap")
	}
}

func TestASideWithNoRowsIsNoFault(t *testing.T) {
	stars := csvFile(t, "id,ra,dec\n1,10,20\n")
	for _, format := range []spec.Format{spec.CSV, spec.Parquet, spec.HATS} {
		empty := newRequest(t, matchOf(spec.Nearest, spec.Anti), 1, stars, stars)
		empty.Settings.Format = format
		jobtest.Must(t, empty)
		for _, mode := range modes()[:7] {
			for _, right := range []string{stars, empty.Output} {
				m := jobtest.Must(t, newRequest(t, mode, 1, empty.Output, right))
				assert.Zero(t, m.Rows.Placed)
				assert.Contains(t, strings.Join(m.Warnings, ""), "rows to use")
			}
		}
	}
	request := newRequest(t, matchOf(spec.Nearest, spec.LeftJoin), 1, stars, inFiles(t, testkit.Random(0), make([]jobtest.Star, 3)))
	request.Settings.Right = &spec.TableFlags{Where: []string{"id < 0"}}
	jobtest.Must(t, request)
	assert.Equal(t, [][]string{{"1", ""}}, table(t, request.Output, "id", "id_2"))
}

func TestTheRightsPositionNeedNotBeKept(t *testing.T) {
	left := csvFile(t, "id,ra,dec\n1,10,20\n2,90,0\n")
	for seed := range 6 {
		request := newRequest(t, matchOf(spec.Nearest, spec.LeftJoin), 1, left, inFiles(t, testkit.Random(seed), []jobtest.Star{{}, {}, {RA: 10, Dec: 20, Note: "it"}}))
		request.Settings.Right = &spec.TableFlags{Columns: []string{"note", "dec"}}
		assert.Equal(t, []string{"id", "ra", "dec", "note", "dec_2", "sep_arcsec"}, column.Names(jobtest.Must(t, request).Table.Columns))
		assert.ElementsMatch(t, []string{"1 it", "2"}, spelled(table(t, request.Output, "id", "note")))
	}
}

func TestAResultWarnsIfItsFilesAloneWouldGiveAnotherPosition(t *testing.T) {
	galactic, plain := csvFile(t, "glon,glat\n0,0\n"), csvFile(t, "ra,dec\n266.4,-28.9\n")
	assert.Regexp(t, "without its manifest, give --ra glon", jobtest.Must(t, newRequest(t, matchOf(spec.All, spec.Inner), 1, galactic, plain)).Warnings)
	assert.Empty(t, jobtest.Must(t, newRequest(t, matchOf(spec.All, spec.Inner), 1, plain, galactic)).Warnings)
	assert.Empty(t, jobtest.Must(t, newRequest(t, matchOf(spec.All, spec.Inner), 1, plain, plain)).Warnings)
}

func TestAPileIsRefusedOnlyWhereItsPairsAreWanted(t *testing.T) {
	const rows = 200_000
	pile := csvFile(t, "ra,dec\n"+strings.Repeat("12.5,-3\n", rows))
	for _, mode := range []spec.Settings{{Kind: spec.Pairs}, matchOf(spec.All, spec.Inner), matchOf(spec.OneToOne, spec.Inner)} {
		request := newRequest(t, mode, 1.0/3600, pile, pile)
		jobtest.MustFail(t, request, "more than 1000 close rows, and such a crowd gives too many pairs; lower --radius or raise --max-neighbours")
		assert.NoDirExists(t, request.Output)
	}
	assert.EqualValues(t, rows, jobtest.Must(t, newRequest(t, matchOf(spec.Nearest, spec.Inner), 1.0/3600, pile, pile)).Match.Pairs)
	assert.EqualValues(t, rows, jobtest.Must(t, newRequest(t, spec.Settings{Kind: spec.Groups}, 1.0/3600, pile, "")).Match.LargestGroup)

	request := newRequest(t, spec.Settings{Kind: spec.Pairs}, 0, csvFile(t, "ra,dec\n"+strings.Repeat("1,1\n", 11)), "")
	request.Settings.MaxNeighbours = 9
	jobtest.MustFail(t, request, "more than 9 close rows")
	request.Settings.MaxNeighbours = 10
	assert.EqualValues(t, 55, jobtest.Must(t, request).Rows.Placed)
}

func TestUnrelatedSkiesMatchAsOftenAsChanceSays(t *testing.T) {
	random := testkit.Random(5)
	for _, s := range jobtest.Skies[:3] {
		left, right := s.Stars(random, 20_000), s.Stars(random, 20_000)
		found := jobtest.Must(t, newRequest(t, matchOf(spec.Nearest, spec.Inner), s.Size/150, csvFile(t, jobtest.CSV(left, 0)), csvFile(t, jobtest.CSV(right, 0)))).Match
		assert.InEpsilon(t, found.Rows, found.Chance, 0.15, s.Name)
		var pairs int64
		for _, count := range found.Separations {
			pairs += count
		}
		assert.Equal(t, found.Pairs, pairs)
		assert.Greater(t, found.Separations[spec.SeparationBins-1], 5*found.Separations[0], "wider rings hold more")
	}
}

func TestRealCataloguesAgreeWithAstropyAndScipy(t *testing.T) {
	bright, variable := testkit.Shared(t, "catalogues/hyg_mag65.csv"), testkit.Shared(t, "catalogues/gcvs.parquet")
	const radius = 120.0 / 3600
	var want struct{ Nearest, All, Groups [][3]float64 }
	testkit.Oracle(t, "close_rows", []any{bright, variable, radius}, &want)
	requireRows := func(want [][3]float64, output string, names ...string) {
		var got [][3]float64
		for _, row := range table(t, output, names...) {
			got = append(got, [3]float64{number(t, row[0]), number(t, row[1]), number(t, row[2])})
		}
		slices.SortFunc(got, func(a, b [3]float64) int { return slices.Compare(a[:], b[:]) })
		require.Greater(t, len(want), 1000)
		require.Equal(t, want, got)
	}
	for find, pairs := range map[spec.Find][][3]float64{spec.Nearest: want.Nearest, spec.All: want.All} {
		request := newRequest(t, matchOf(find, spec.Inner), radius, bright, variable)
		request.Settings.RA, request.Settings.Dec, request.Settings.Unit = "ra", "dec", "hour"
		jobtest.Must(t, request)
		requireRows(pairs, request.Output, "id", "ra_2", "dec_2")
	}
	request := newRequest(t, spec.Settings{Kind: spec.Groups}, radius, variable, "")
	assert.Greater(t, jobtest.Must(t, request).Match.LargestGroup, int64(10))
	requireRows(want.Groups, request.Output, "ra", "group_id", "group_size")
}
