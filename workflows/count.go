package workflows

import (
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// Count counts the rows that meet each condition, in stage 1's one pass.
func Count(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return executeStages(ctx, request, stage{name: spec.StageBounds, title: "1 Read", steps: 1, execute: scanInput})
}
