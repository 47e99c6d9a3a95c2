package workflows

import (
	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

// Partition cuts a catalogue into cells, in three stages.
func Partition(ctx workflow.Context, request spec.Spec) (*spec.Result, error) {
	stages := []stage{
		{name: spec.StageBounds, title: "1 Bounds", steps: 1, execute: scanInput},
		{name: spec.StagePlan, title: "2 Plan", steps: 2, execute: planCells},
		{name: spec.StageWrite, title: "3 Write", steps: 2, execute: assignAndWrite},
	}
	if request.DryRun {
		stages = stages[:2]
	}
	return executeStages(ctx, request, stages...)
}

// planCells cuts the sky by a sample, counts each cell exactly, and splits
// those that are over the cap until none is.
func planCells(e *execution) error {
	if err := e.fanOut(sampleRows, 0); err != nil {
		return err
	}
	for round := 0; ; round++ {
		if err := splitRegions(e, round); err != nil {
			return err
		}
		var final bool
		if err := e.call("lay out and split cells", &final, activity.RefinePlan, e.ref, round); err != nil || final {
			return err
		}
		if err := e.fanOut(countCells, round); err != nil {
			return err
		}
	}
}

// splitRegions does a round's splitting in parallel, if the sample is too large for one task.
func splitRegions(e *execution, round int) error {
	needed, err := e.fanOutIfNeeded(sortSample, round)
	if needed && err == nil {
		_, err = e.fanOutIfNeeded(splitCells, round)
	}
	return err
}

// assignAndWrite routes every row to its cells, and then completes each file.
func assignAndWrite(e *execution) error {
	if err := routeRows(e); err != nil {
		return err
	}
	return writeFiles(e)
}

// writeFiles completes each file, and then builds any index of their ids.
func writeFiles(e *execution) error {
	if e.request.Settings.Index == "" {
		return e.fanOut(writeCells, 0)
	}
	e.current.Steps += 2
	for _, s := range []step{writeCells, sortIDs, writeIndex} {
		if err := e.fanOut(s, 0); err != nil {
			return err
		}
	}
	return nil
}

func routeRows(e *execution) error {
	if err := e.fanOut(assignRows, 0); err != nil {
		return err
	}
	for level, needed := 1, true; needed; level++ {
		var err error
		if needed, err = e.fanOutIfNeeded(regroupRows, level); err != nil {
			return err
		}
	}
	return nil
}
