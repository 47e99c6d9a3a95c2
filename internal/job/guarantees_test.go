package job_test

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func writeStars(t *testing.T, stars []jobtest.Star, files int) string {
	dir := testkit.TempDir(t)
	for file := range files {
		from, to := len(stars)*file/files, len(stars)*(file+1)/files
		testkit.WriteFile(t, filepath.Join(dir, fmt.Sprintf("part-%03d", file)), jobtest.CSV(stars[from:to], from))
	}
	return dir
}

func TestGuaranteesOnHardSkiesUnderRandomFlags(t *testing.T) {
	for index, kind := range jobtest.Skies {
		for seed := range 8 {
			t.Run(fmt.Sprint(kind.Name, " ", seed), func(t *testing.T) {
				t.Parallel()
				random := testkit.Random(100*index + seed)
				stars := kind.Stars(random, pick(random, 1, 300, 500, 700, 700))
				request := jobtest.Request(t, writeStars(t, stars, 1+random.IntN(4)))
				s := &request.Settings
				s.MaxSize, s.MaxRows = pick[int64](random, 5200, 12000, 1<<20), pick[int64](random, 0, 25, 120)
				s.Margin = pick(random, sky.Margin{}, sky.Margin{Degrees: kind.Size / 20}, sky.Margin{Degrees: kind.Size / 3}, sky.Margin{Percent: 15})
				s.Grid, s.Overload = pick(random, [2]int{}, [2]int{}, [2]int{5, 2}, [2]int{1, 7}), pick(random, spec.Split, spec.Split, spec.Overflow, spec.Keep)
				s.MarginFiles, s.Frame = random.IntN(3) == 0, pick(random, sky.ICRS, sky.ICRS, sky.ICRS, sky.Galactic, sky.Ecliptic)
				if seed == 0 { // each sky meets the default mode, and the pairs a 5 arcsec margin
					stars = kind.Stars(random, 600)
					request.Inputs = []string{writeStars(t, stars, 2)}
					s.Margin, s.Frame, s.Overload, s.Grid, s.MaxRows = sky.Margin{Degrees: kind.Size / 20}, sky.ICRS, spec.Split, [2]int{}, 25
				}
				t.Logf("%d stars, %+v", len(stars), *s)
				jobtest.Must(t, request)
				checkByBruteForce(t, stars, request)

				// Other ranges, more workers and the cluster's way of writing give the same bytes.
				again := request
				again.Output, again.RangeBytes, again.Service = filepath.Join(testkit.TempDir(t), "out"), int64(1500+random.IntN(9000)), pick(random, "", "cluster")
				_, err := jobtest.Run(t.Context(), router.New(), again, 5)
				require.NoError(t, err)
				jobtest.RequireSame(t, jobtest.Files(t, request.Output), jobtest.Files(t, again.Output))
				require.Equal(t, testkit.ReadFile(t, request.Output+"/manifest.json"), testkit.ReadFile(t, again.Output+"/manifest.json"))
			})
		}
	}
}

// publicManifest is manifest.json as docs/output.md tells other programs to read it.
type publicManifest struct {
	Bounds map[string]float64
	Rows   map[string]int
	Cells  []struct {
		Name   string
		Bounds map[string]float64
		Files  []struct {
			Path, CRC32C string
			Rows, Bytes  int
			MarginRows   int `json:"margin_rows"`
		}
	}
}

// owns is the rule min <= x < max, closed at the region's outer edge.
func owns(cell, region map[string]float64, p sky.Position) bool {
	below := func(value float64, key string) bool {
		return value < cell[key] || value == cell[key] && cell[key] == region[key]
	}
	inLon := p.Lon >= cell["lon_min"] && below(p.Lon, "lon_max")
	if cell["lon_min"] > cell["lon_max"] {
		inLon = p.Lon >= cell["lon_min"] || below(p.Lon, "lon_max")
	}
	return inLon && p.Lat >= cell["lat_min"] && below(p.Lat, "lat_max")
}

// idsIn takes a file apart by matching the input's own bytes.
func idsIn(t *testing.T, stars []jobtest.Star, content string) (ids []int) {
	content, hasHeader := strings.CutPrefix(content, jobtest.Header)
	require.True(t, hasHeader)
	for content != "" {
		first, _, _ := strings.Cut(content, ",")
		id, err := strconv.Atoi(first)
		require.NoError(t, err)
		var intact bool
		content, intact = strings.CutPrefix(content, stars[id].Line(id))
		require.True(t, intact, "row %d", id)
		ids = append(ids, id)
	}
	return ids
}

func checkByBruteForce(t *testing.T, stars []jobtest.Star, request spec.Spec) {
	var m publicManifest
	require.NoError(t, json.Unmarshal([]byte(testkit.ReadFile(t, request.Output+"/manifest.json")), &m))
	settings, positions, owners := request.Settings, make([]sky.Position, len(stars)), make([]int, len(stars))
	for id, star := range stars {
		positions[id] = settings.Frame.FromICRS(sky.Position{Lon: star.RA, Lat: star.Dec})
	}
	margins := 0
	for _, cell := range m.Cells {
		var own, margin []int
		for _, file := range cell.Files {
			content := testkit.ReadFile(t, filepath.Join(request.Output, file.Path))
			ids := idsIn(t, stars, content)
			require.Equal(t, []any{file.Bytes, file.Rows + file.MarginRows, file.CRC32C},
				[]any{len(content), len(ids), fmt.Sprintf("%08x", crc32.Checksum([]byte(content), crc32.MakeTable(crc32.Castagnoli)))})
			require.Equal(t, settings.MarginFiles && file.MarginRows > 0, strings.HasPrefix(file.Path, "margins/"))
			if settings.Overload != spec.Keep {
				require.LessOrEqual(t, int64(len(content)), settings.MaxSize)
				require.True(t, settings.MaxRows == 0 || int64(len(ids)) <= settings.MaxRows)
			}
			own, margin = append(own, ids[:file.Rows]...), append(margin, ids[file.Rows:]...)
		}
		require.NotEmpty(t, own, "a cell that owns no row has no file")
		require.True(t, slices.IsSorted(own) && slices.IsSorted(margin), "rows keep input order")
		require.Len(t, slices.Compact(slices.Clone(margin)), len(margin))
		for _, id := range own {
			owners[id]++
		}
		margins += len(margin)
		for id, p := range positions {
			_, isOwn := slices.BinarySearch(own, id)
			_, inMargin := slices.BinarySearch(margin, id)
			require.Equal(t, owns(cell.Bounds, m.Bounds, p), isOwn, "star %d in cell %s", id, cell.Name)
			if must, may := marginRule(cell.Bounds, p, settings.Margin); isOwn && inMargin || !isOwn && (must && !inMargin || inMargin && !may) {
				t.Fatalf("star %d at %v and the margin of cell %s %v: is in it %v, must be %v, may be %v", id, p, cell.Name, cell.Bounds, inMargin, must, may)
			}
			if !isOwn && !inMargin && settings.Margin.Degrees > 0 && slices.ContainsFunc(own, func(other int) bool {
				return testkit.Haversine(stars[id].RA, stars[id].Dec, stars[other].RA, stars[other].Dec) <= settings.Margin.Degrees
			}) {
				t.Fatalf("star %d is a neighbour of a star in cell %s, which lacks it", id, cell.Name)
			}
		}
	}
	require.Equal(t, slices.Repeat([]int{1}, len(stars)), owners)
	require.Equal(t, map[string]int{"read": len(stars), "placed": len(stars), "filtered": 0, "rejected": 0, "margin": margins}, m.Rows)
}

// marginRule says whether a position outside a cell must be, and may be, in its margin.
func marginRule(cell map[string]float64, p sky.Position, margin sky.Margin) (must, may bool) {
	west, east, south, north := cell["lon_min"], cell["lon_max"], cell["lat_min"], cell["lat_max"]
	if margin.Percent > 0 {
		width := east - west
		if width < 0 {
			width += 360
		}
		grown := 0.5 + margin.Percent/100
		beyond := max(math.Abs(math.Remainder(p.Lon-west-width/2, 360))-grown*width, math.Abs(p.Lat-(south+north)/2)-grown*(north-south))
		return beyond < -1e-9, beyond < 1e-9
	}
	if margin.Degrees == 0 || max(south-p.Lat, p.Lat-north) > 1.01*margin.Degrees {
		return false, false
	}
	distance := testkit.DistanceToEdges(p.Lon, p.Lat, west, east, south, north)
	return distance <= margin.Degrees, distance <= 1.01*margin.Degrees
}

func TestFilesAreNearlyFull(t *testing.T) {
	random := testkit.Random(7)
	stars := jobtest.Skies[1].Stars(random, 400_000) // enough that the plan rests on a sample
	for _, maxRows := range []int64{0, 30_000} {
		request := jobtest.Request(t, writeStars(t, stars, 3))
		request.Settings.MaxSize, request.Settings.MaxRows = 2<<20, maxRows
		m := jobtest.Must(t, request)
		result := m.Result("")
		fewest := math.Ceil(float64(result.Bytes) / (2 << 20))
		if maxRows > 0 {
			fewest = math.Ceil(float64(len(stars)) / float64(maxRows))
		}
		require.LessOrEqual(t, float64(result.Files), 1.15*fewest)
	}
}

func TestCellsOfAnEvenFieldAreCompactOnTheSky(t *testing.T) {
	random, stars := testkit.Random(8), make([]jobtest.Star, 20_000)
	for i := range stars {
		// At this latitude a degree of RA is a sixth of a degree on the sky.
		stars[i] = jobtest.Star{RA: 100 + 60*random.Float64(), Dec: 79 + 2*random.Float64(), Note: "x"}
	}
	request := jobtest.Request(t, writeStars(t, stars, 1))
	request.Settings.MaxRows = 550
	for _, cell := range jobtest.Must(t, request).Cells {
		width, height := cell.Bounds.Width()*math.Cos(80*math.Pi/180), cell.Bounds.Height()
		require.Less(t, max(width, height)/min(width, height), 3.5, cell.Bounds)
	}
}

func TestGridCellsKeepTheirNamesUnlessSplit(t *testing.T) {
	stars := []jobtest.Star{{RA: 10, Dec: 0}, {RA: 30, Dec: 20}, {RA: 11, Dec: 1}, {RA: 12, Dec: 3}}
	for overload, want := range map[spec.Overload][]string{
		spec.Split:    {"0.0-0.csv", "0.0-1.csv", "1.1.csv"},
		spec.Overflow: {"0.0.csv", "0.0_1.csv", "1.1.csv"},
		spec.Keep:     {"0.0.csv", "1.1.csv"},
	} {
		request := jobtest.Request(t, writeStars(t, stars, 1))
		request.Settings.Grid, request.Settings.MaxRows, request.Settings.Overload, request.Settings.Unit = [2]int{2, 2}, 2, overload, "deg"
		m := jobtest.Must(t, request)
		var got []string
		for file := range m.CellFiles() {
			got = append(got, strings.TrimPrefix(file.Path, "cells/"))
		}
		require.Equal(t, want, got)
		require.Equal(t, overload == spec.Keep, len(m.Warnings) > 0)
	}
}
