package cone_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/cone"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/testkit"
)

func TestConesEqualBruteForce(t *testing.T) {
	layouts := []spec.Settings{
		{Frame: sky.ICRS}, {Frame: sky.Galactic, MarginFiles: true}, {Frame: sky.Ecliptic, Format: spec.Parquet}, {Frame: sky.ICRS, Format: spec.HATS},
	}
	for index, kind := range jobtest.Skies {
		for _, layout := range layouts {
			t.Run(fmt.Sprint(kind.Name, " ", layout.Frame, " ", layout.Format), func(t *testing.T) {
				t.Parallel()
				random := testkit.Random(index)
				stars := kind.Stars(random, 400)
				request := jobtest.Request(t, testkit.WriteFile(t, t.TempDir()+"/stars.csv", jobtest.CSV(stars, 0)))
				s := &request.Settings
				s.Frame, s.Format, s.MarginFiles, s.MaxRows, s.Margin = layout.Frame, layout.Format, layout.MarginFiles, 60, sky.Margin{Degrees: kind.Size / 30}
				m := jobtest.Must(t, request)
				for i, centre := range append([]jobtest.Star{{Dec: 90}, {RA: 123, Dec: -90}, {}, {RA: 359.9999}}, stars[:12]...) {
					radius := []float64{kind.Size * random.Float64(), kind.Size * random.Float64() / 10, 180 * random.Float64(), 0}[i%4]
					search, err := cone.New(t.Context(), router.New(), request.Output, sky.At(centre.RA, centre.Dec), radius)
					require.NoError(t, err)
					var want []int
					for id, star := range stars {
						if testkit.Haversine(centre.RA, centre.Dec, star.RA, star.Dec) <= radius+1e-13 {
							want = append(want, id)
						}
					}
					require.Equal(t, want, foundIDs(t, search), "%v within %v", centre, radius)

					inFrame := m.Frame.FromICRS(sky.At(centre.RA, centre.Dec))
					for _, cell := range m.Cells {
						box := cell.Bounds
						if slices.Contains(search.Locations(), request.Output+"/"+cell.Files[0].Path) && !box.Owns(inFrame, box) {
							distance := testkit.DistanceToEdges(inFrame.Lon, inFrame.Lat, box.LonMin, box.LonMax, box.LatMin, box.LatMax)
							require.LessOrEqual(t, distance, math.Max(1.01*radius, 1e-6), "cell %s is opened in vain", cell.Name)
						}
					}
				}
			})
		}
	}
}

func foundIDs(t *testing.T, search cone.Search) (ids []int) {
	var out strings.Builder
	warnings, err := search.WriteRows(t.Context(), &out)
	require.NoError(t, err)
	require.Empty(t, warnings)
	records, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		id, err := strconv.Atoi(record[slices.Index(records[0], "id")])
		require.NoError(t, err)
		ids = append(ids, id)
	}
	slices.Sort(ids)
	return ids
}
