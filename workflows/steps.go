package workflows

import (
	"skyshard/activities"
	"skyshard/internal/spec"
)

// activity only names activities; a worker has the real value.
var activity *activities.Activities

// step is a part of a stage that fans out, with the activity that does each task.
type step struct {
	name     spec.StepName
	activity any
}

var (
	scanRanges  = step{spec.ScanRanges, activity.ScanRange}
	sampleRows  = step{spec.SampleRows, activity.SampleRows}
	sortSample  = step{spec.SortSample, activity.SortSample}
	splitCells  = step{spec.SplitCells, activity.SplitCells}
	countCells  = step{spec.CountCells, activity.CountCells}
	assignRows  = step{spec.AssignRows, activity.AssignRows}
	regroupRows = step{spec.RegroupRows, activity.RegroupRows}
	writeCells  = step{spec.WriteCells, activity.WriteCells}
	sortIDs     = step{spec.SortIDs, activity.SortIDs}
	writeIndex  = step{spec.WriteIndex, activity.WriteIndex}
	linkCells   = step{spec.LinkCells, activity.LinkCells}
	joinCells   = step{spec.JoinCells, activity.JoinCells}
)

// stepNamed is for a child workflow, which is given only the name.
func stepNamed(name spec.StepName) step {
	for _, s := range []step{scanRanges, sampleRows, sortSample, splitCells, countCells, assignRows, regroupRows, writeCells, sortIDs, writeIndex, linkCells, joinCells} {
		if s.name == name {
			return s
		}
	}
	return step{name: name}
}
