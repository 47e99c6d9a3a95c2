package match_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/testkit"
)

type pair struct {
	left, right int
	separation  float64
}

// closePairs tries every pair, and lists the close ones by separation, and then by input order.
func closePairs(left, right []jobtest.Star, radius float64) (pairs []pair) {
	for i, a := range left {
		for j, b := range right {
			if math.Abs(a.Dec-b.Dec) > radius+1e-9 {
				continue
			}
			if separation := testkit.Haversine(a.RA, a.Dec, b.RA, b.Dec); separation <= radius+1e-12 {
				pairs = append(pairs, pair{i, j, separation})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int {
		if math.Abs(a.separation-b.separation) < 1e-12 {
			return 0
		}
		return cmp.Compare(a.separation, b.separation)
	})
	return pairs
}

// bruteForce spells each row of a result as spelled does.
func bruteForce(left, right []jobtest.Star, settings *spec.Settings) (rows []string) {
	if settings.Kind != spec.Match {
		right = left
	}
	pairs := closePairs(left, right, settings.Radius)
	if settings.Kind == spec.Groups {
		return bruteGroups(len(left), pairs, settings.Keep == spec.KeepFirst)
	}
	ofLeft, ofRight := make([]int, len(left)), make([]int, len(right))
	for _, p := range pairs {
		switch {
		case settings.Kind == spec.Pairs && p.left >= p.right:
		case settings.Find == spec.Nearest && ofLeft[p.left] == settings.Neighbours:
		case settings.Find == spec.OneToOne && ofLeft[p.left]+ofRight[p.right] > 0:
		default:
			ofLeft[p.left]++
			if ofRight[p.right]++; settings.Join != spec.Anti {
				rows = append(rows, fmt.Sprint(p.left, " ", p.right))
			}
		}
	}
	for i, count := range ofLeft {
		if count == 0 && (settings.Join == spec.LeftJoin || settings.Join == spec.Anti) {
			rows = append(rows, strconv.Itoa(i))
		}
	}
	return rows
}

func bruteGroups(count int, pairs []pair, keepsFirst bool) (rows []string) {
	friends, isSeen := make([][]int, count), make([]bool, count)
	for _, p := range pairs {
		friends[p.left] = append(friends[p.left], p.right)
	}
	for first := range count {
		if isSeen[first] {
			continue
		}
		members := []int{first}
		isSeen[first] = true
		for i := 0; i < len(members); i++ {
			for _, friend := range friends[members[i]] {
				if !isSeen[friend] {
					isSeen[friend], members = true, append(members, friend)
				}
			}
		}
		for _, member := range members {
			if member == first || !keepsFirst {
				rows = append(rows, fmt.Sprint(member, " ", first, " ", len(members)))
			}
		}
	}
	return rows
}

// table returns some columns of an output's own rows, as text. Those that it lacks are empty, as nulls are.
func table(t *testing.T, output string, names ...string) (rows [][]string) {
	t.Helper()
	m := jobtest.Verified(t, output)
	fields, all := m.Table.NewRow(), column.Names(m.Table.Columns)
	for file := range m.CellFiles() {
		jobtest.EachRow(t, output, file, func(row []byte, index int64) error {
			if err := fields.Load(row); err != nil || index >= file.Rows {
				return err
			}
			values := make([]string, len(names))
			for i, name := range names {
				if at := slices.Index(all, name); at >= 0 {
					values[i] = string(fields.Value(at).AppendText(nil))
				}
			}
			rows = append(rows, values)
			return nil
		})
	}
	return rows
}

func spelled(rows [][]string) (lines []string) {
	for _, row := range rows {
		lines = append(lines, strings.TrimSpace(strings.Join(row, " ")))
	}
	return lines
}

// requireBruteForce checks which rows were joined, and that each came with its own values.
func requireBruteForce(t *testing.T, request spec.Spec, left, right []jobtest.Star) {
	t.Helper()
	names := []string{"id", "id_2"}
	if request.Settings.Kind == spec.Groups {
		names = []string{"id", "group_id", "group_size"}
	}
	want, got := bruteForce(left, right, &request.Settings), spelled(table(t, request.Output, names...))
	slices.Sort(want)
	slices.Sort(got)
	require.Equal(t, want, got)
	if request.Settings.Kind != spec.Match {
		right = left
	}
	requireStar := func(stars []jobtest.Star, values []string) jobtest.Star {
		star := stars[int(number(t, values[0]))]
		require.Equal(t, [2]float64{star.RA, star.Dec}, [2]float64{number(t, values[1]), number(t, values[2])})
		require.Len(t, values[3], len(star.Note))
		return star
	}
	for _, row := range table(t, request.Output, "id", "ra", "dec", "note", "id_2", "ra_2", "dec_2", "note_2", "sep_arcsec") {
		if a := requireStar(left, row); row[4] == "" {
			require.Empty(t, strings.Join(row[4:], ""))
		} else {
			b := requireStar(right, row[4:])
			require.InDelta(t, 3600*testkit.Haversine(a.RA, a.Dec, b.RA, b.Dec), number(t, row[8]), 1e-6)
		}
	}
}

func number(t *testing.T, text string) float64 {
	value, err := strconv.ParseFloat(text, 64)
	require.NoError(t, err)
	return value
}

// modes are all the ways to find close rows.
func modes() []spec.Settings {
	all := []spec.Settings{{Kind: spec.Pairs}, {Kind: spec.Groups}, {Kind: spec.Groups, Matching: spec.Matching{Keep: spec.KeepFirst}}}
	for _, join := range []spec.Join{spec.Inner, spec.LeftJoin, spec.Anti} {
		for _, m := range []spec.Matching{{Find: spec.Nearest, Neighbours: 1}, {Find: spec.Nearest, Neighbours: 3}, {Find: spec.All}, {Find: spec.OneToOne}} {
			m.Join = join
			all = append(all, spec.Settings{Kind: spec.Match, Matching: m})
		}
	}
	return all
}

func newRequest(t *testing.T, mode spec.Settings, radius float64, left, right string) spec.Spec {
	request := jobtest.Elsewhere(t, jobtest.Request(t, left))
	request.Settings.Kind, request.Settings.Matching = mode.Kind, mode.Matching
	if request.Settings.Radius = radius; mode.Kind == spec.Match {
		request.RightInputs = []string{right}
	}
	return request
}

func matchOf(find spec.Find, join spec.Join) spec.Settings {
	return spec.Settings{Kind: spec.Match, Matching: spec.Matching{Find: find, Join: join, Neighbours: 1}}
}

func csvFile(t *testing.T, content string) string {
	return testkit.WriteFile(t, testkit.TempDir(t)+"/stars.csv", content)
}

// partitioned returns an output of some stars, with a margin that is of no use.
func partitioned(t *testing.T, stars []jobtest.Star, format spec.Format, maxRows int64) string {
	request := jobtest.Elsewhere(t, jobtest.Stars(t, stars))
	request.Settings.Format, request.Settings.MaxRows, request.Settings.Margin = format, maxRows, sky.Margin{Degrees: 1e-3}
	jobtest.Must(t, request)
	return request.Output
}
