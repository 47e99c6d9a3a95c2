package workflows

import (
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// Filter saves the rows that meet the conditions.
func Filter(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return executeStages(ctx, request,
		stage{name: spec.StageBounds, title: "1 Read", steps: 1, execute: scanInput},
		stage{name: spec.StageWrite, title: "2 Write", steps: 1, execute: writeFiles},
	)
}
