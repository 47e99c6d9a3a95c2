// Package workflows is the orchestration of Skyshard's jobs, and nothing else.
// Only small references pass through it: plans and lists are in checkpoints, so
// a new run of a workflow carries on wherever the last one stopped.
package workflows

import (
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// Partition cuts a catalogue into cells, in three stages.
func Partition(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	if request.DryRun {
		return runStages(ctx, request, findBounds, planCells)
	}
	return runStages(ctx, request, findBounds, planCells, assignAndWrite)
}

// Bounds is stage 1 alone.
func Bounds(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return runStages(ctx, request, findBounds)
}

// Count counts the rows that meet each condition, in stage 1's one pass.
func Count(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return runStages(ctx, request, readRows)
}

// Filter saves the rows that meet the conditions.
func Filter(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	return runStages(ctx, request, readRows, writeParts)
}

// findBounds scans every file, or range of a large file, in parallel.
var findBounds = stage{spec.StageBounds, "1 Bounds", 1, scan}

// readRows is stage 1 under the name that suits a job with no positions.
var readRows = stage{spec.StageBounds, "1 Read", 1, scan}

func scan(r *run) error {
	if err := r.fanOut(spec.ScanRanges, 0); err != nil {
		return err
	}
	var found spec.Result
	err := r.call("merge the ranges", &found, do.MergeBounds, r.ref)
	r.progress.Warnings = found.Warnings
	return err
}

// planCells cuts the sky by a sample, counts each cell exactly, and splits
// those that are over the cap until none is.
var planCells = stage{spec.StagePlan, "2 Plan", 2, func(r *run) error {
	if err := r.fanOut(spec.SampleRows, 0); err != nil {
		return err
	}
	for round := 0; ; round++ {
		var final bool
		if err := r.call("lay out and split cells", &final, do.RefinePlan, r.ref, round); err != nil || final {
			return err
		}
		if err := r.fanOut(spec.CountCells, round); err != nil {
			return err
		}
	}
}}

// assignAndWrite routes every row to its cells, and then completes each file.
var assignAndWrite = stage{spec.StageWrite, "3 Write", 2, func(r *run) error {
	if err := r.fanOut(spec.AssignRows, 0); err != nil {
		return err
	}
	return r.fanOut(spec.WriteCells, 0)
}}

// writeParts joins the rows that a filter kept into files.
var writeParts = stage{spec.StageWrite, "2 Write", 1, func(r *run) error { return r.fanOut(spec.WriteCells, 0) }}

// All lists the workflows, for registration.
func All() []any { return []any{Partition, Bounds, Count, Filter, RunBatch} }

// For returns the workflow that runs a kind of job.
func For(kind spec.Kind) any {
	return map[spec.Kind]any{spec.Partition: Partition, spec.Bounds: Bounds, spec.Count: Count, spec.Filter: Filter}[kind]
}
