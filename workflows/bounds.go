package workflows

import (
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// Bounds is stage 1 alone.
func Bounds(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return executeStages(ctx, request, stage{name: spec.StageBounds, title: "1 Bounds", steps: 1, execute: scanInput})
}

// scanInput scans every file, or range of a large file, in parallel. Every job starts with it.
func scanInput(e *execution) error {
	if err := e.fanOut(scanRanges, 0); err != nil {
		return err
	}
	var found spec.Result
	err := e.call("merge the ranges", &found, activity.MergeBounds, e.ref)
	e.progress.Warnings = found.Warnings
	return err
}
