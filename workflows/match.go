package workflows

import (
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// Match finds the rows of one table that are close to those of another.
func Match(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return findCloseRows(ctx, request, "2 Match")
}

// Pairs finds the close pairs within a table.
func Pairs(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return findCloseRows(ctx, request, "2 Pair")
}

// Groups links the close rows of a table into groups.
func Groups(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return findCloseRows(ctx, request, "2 Group")
}

func findCloseRows(ctx workflow.Context, request spec.Spec, title string) (*spec.Result, error) {
	sides := len(request.Sides())
	return executeStages(ctx, request,
		stage{name: spec.StageBounds, title: "1 Bounds", steps: sides, execute: func(e *execution) error { return e.onSides(e.sides, scanInput) }},
		stage{name: spec.StageMatch, title: title, steps: 3 + sides, execute: sortAndJoin},
		stage{name: spec.StagePlan, title: "3 Plan", steps: 2, execute: planCells},
		stage{name: spec.StageWrite, title: "4 Write", steps: 2, execute: assignAndWrite},
	)
}

// onSides runs some steps on input tables, one after another, in place of the result.
func (e *execution) onSides(sides []spec.Side, steps func(*execution) error) (err error) {
	for i := 0; i < len(sides) && err == nil; i++ {
		e.ref.Side = sides[i]
		err = steps(e)
	}
	e.ref.Side = ""
	return err
}

// sortAndJoin sorts the tables into the same cells, and finds the close rows in each.
func sortAndJoin(e *execution) error {
	if err := e.onSides(e.sides[:1], planCells); err != nil {
		return err
	}
	if err := e.onSides(e.sides, routeRows); err != nil {
		return err
	}
	links, err := e.fanOutIfNeeded(linkCells, 0)
	if links && err == nil {
		err = e.call("settle the links", nil, activity.SettleLinks, e.ref)
	}
	if err != nil {
		return err
	}
	if err := e.fanOut(joinCells, 0); err != nil {
		return err
	}
	return mergeBounds(e, "merge the cells")
}
