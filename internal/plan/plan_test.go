package plan_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/plan"
	"skyshard/internal/sky"
	"skyshard/internal/testkit"
)

func TestASampleDoesNotDependOnHowRowsAreDivided(t *testing.T) {
	const rows = 200_000
	size := func(i int) int { return 50 + 5000*(i%100/99) }
	var total plan.Load
	for i := range rows {
		total = total.Plus(plan.Load{Rows: 1, Bytes: int64(size(i))})
	}
	sampling := plan.NewSampling(total, plan.Limits{Bytes: float64(total.Bytes) / 3})
	sampleIn := func(pieces int) (points plan.Points) {
		var before plan.Load
		for piece := range pieces {
			sampler := sampling.From(before)
			for i := rows * piece / pieces; i < rows*(piece+1)/pieces; i++ {
				sampler.Add(sky.Position{Lon: float64(i) / 1000}, size(i))
				before = before.Plus(plan.Load{Rows: 1, Bytes: int64(size(i))})
			}
			points = append(points, sampler.Points...)
		}
		return points
	}
	whole := sampleIn(1)
	require.Less(t, len(whole), rows/4)
	require.Equal(t, whole, sampleIn(977))
	var estimate [2]float64
	for _, p := range whole {
		estimate[0], estimate[1] = estimate[0]+float64(p.Rows), estimate[1]+float64(p.Bytes)
	}
	assert.InEpsilonSlice(t, []float64{rows, float64(total.Bytes)}, estimate[:], 0.02)
}

func TestASampleLargerThanTheBudgetIsPlannedInPieces(t *testing.T) {
	random, points := testkit.Random(1), make([]plan.Point, 60_000)
	for i := range points {
		points[i] = plan.Point{Position: sky.At(testkit.Anywhere(random)), Rows: 1, Bytes: 100}
	}
	for name, layout := range map[string]plan.Layout{
		"grid": plan.NewGrid(sky.Box{LonMax: 360, LatMin: -90, LatMax: 90}, 0, 0, sky.Margin{}), "quadtree": plan.NewQuadtree(sky.Margin{}),
	} {
		passes := 0
		refiner := plan.Refiner{Limits: plan.Limits{Bytes: 10_000}, Budget: 4000, Each: func(visit func([]plan.Point)) error {
			passes++
			visit(points)
			return nil
		}}
		_, err := refiner.Refine(layout, nil)
		require.NoError(t, err)
		counts := make([]int, len(layout.Cells()))
		for _, p := range points {
			owner, _ := layout.Route(p.Position, nil)
			counts[owner]++
			require.LessOrEqual(t, counts[owner], 100, name)
		}
		assert.Greater(t, passes, len(points)/refiner.Budget, name)
		assert.LessOrEqual(t, len(counts), map[string]int{"grid": 690, "quadtree": 1000}[name], name)
	}
}

func TestTilesAgreeWithRoute(t *testing.T) {
	random, points := testkit.Random(2), make([]plan.Point, 200_000)
	for i := range points {
		points[i] = plan.Point{Position: sky.At(testkit.Anywhere(random)), Rows: 1, Bytes: 1}
	}
	for _, margin := range []sky.Margin{{}, {Degrees: 0.02}, {Degrees: 2}} {
		for _, layout := range []plan.Layout{plan.NewGrid(sky.Box{LonMax: 360, LatMin: -90, LatMax: 90}, 0, 0, margin), plan.NewQuadtree(margin)} {
			refiner := plan.Refiner{Limits: plan.Limits{Bytes: 10_000}, Budget: plan.DefaultBudget, Each: func(visit func([]plan.Point)) error {
				visit(points)
				return nil
			}}
			_, err := refiner.Refine(layout, nil)
			require.NoError(t, err)
			answered := 0
			for _, p := range points {
				if cell := layout.Tiles().LookUp(p.Position); cell >= 0 {
					answered++
					if owner, margins := layout.Route(p.Position, nil); owner != cell || len(margins) > 0 {
						t.Fatalf("%T: %v is in cell %d and margins %v, not just %d", layout, p.Position, owner, margins, cell)
					}
				}
			}
			assert.Greater(t, answered, len(points)/4, "%T with margin %s", layout, margin)
		}
	}
}
