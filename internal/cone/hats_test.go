package cone_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/cone"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func requireBruteForce(t *testing.T, dir string, stars []jobtest.Star) {
	for _, circle := range [][3]float64{{0, 3, 1}, {359, 2, 0.4}, {200, -40, 1}, {stars[0].RA, stars[0].Dec, 0}, {0, 0, 180}} {
		search, err := cone.New(t.Context(), router.New(), dir, sky.At(circle[0], circle[1]), circle[2])
		require.NoError(t, err)
		var want []int
		for id, star := range stars {
			if testkit.Haversine(circle[0], circle[1], star.RA, star.Dec) <= circle[2] {
				want = append(want, id)
			}
		}
		require.Equal(t, want, foundIDs(t, search), "%s %v", dir, circle)
		assert.True(t, circle[2] > 0 || len(search.Locations()) == 1)
	}
}

func TestConesOnACatalogueThatLSDBWrote(t *testing.T) {
	stars, dir := jobtest.Skies[1].Stars(testkit.Random(3), 800), testkit.TempDir(t)
	input := testkit.WriteFile(t, dir+"/stars.csv", strings.Replace(jobtest.CSV(stars, 0), "ra,dec", "lon,lat", 1))
	testkit.Oracle(t, "write_hats", map[string]string{"input": input, "output": dir + "/hats"}, nil)
	// This serves as a bucket that may not be listed does.
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if file, err := os.Stat(dir + r.URL.Path); err != nil || file.IsDir() {
			w.WriteHeader(http.StatusForbidden)
		} else {
			http.ServeFile(w, r, dir+r.URL.Path)
		}
	}))
	defer server.Close()
	for _, location := range []string{dir + "/hats", dir + "/hats/stars", server.URL + "/hats"} {
		requireBruteForce(t, location, stars)
	}

	require.NoError(t, os.Remove(dir+"/hats/stars/partition_info.csv"))
	requireBruteForce(t, dir+"/hats", stars)
}

func TestConesOnPixelDirectoriesAndPartialCopies(t *testing.T) {
	stars := jobtest.Skies[1].Stars(testkit.Random(3), 300)
	for range 150 {
		stars = append(stars, jobtest.Star{RA: 200, Dec: -40, Note: "pile"})
	}
	request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.csv", jobtest.CSV(stars, 0)))
	request.Settings.Format, request.Settings.MaxRows, request.Settings.Margin = spec.HATS, 100, sky.Margin{Degrees: 0.1}
	jobtest.Must(t, request)
	requireBruteForce(t, request.Output+"/catalog", stars)

	require.NoError(t, os.RemoveAll(request.Output+"/catalog/dataset/Norder=0/Dir=0/Npix=10"))
	for dir, message := range map[string]string{"/catalog": "touches a partition that cannot be read", "/margin": `of type "margin"`, "/catalog/dataset": "not a HATS catalogue"} {
		_, err := cone.New(t.Context(), router.New(), request.Output+dir, sky.At(200, -40), 1)
		assert.ErrorContains(t, err, message)
	}
}
