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
	return mergeBounds(e, "merge the ranges")
}

func mergeBounds(e *execution, summary string) error {
	var found spec.Result
	err := e.call(summary, &found, activity.MergeBounds, e.ref)
	// The result of a match has the warnings of its sides, under their names.
	if e.ref.Side == "" {
		e.progress.Warnings = found.Warnings
	}
	return err
}
