package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/spec"
	"skyshard/workflows"
)

func TestAMeterLeavesResumedWorkOutOfItsRate(t *testing.T) {
	var m meter
	start := time.Unix(0, 0)
	stage := workflows.StageProgress{StepName: spec.AssignRows, Step: 1, Steps: 2, Done: 50 << 20, Total: 100 << 20, Started: start}
	m.observe(stage, start)
	stage.Done = 70 << 20
	m.observe(stage, start.Add(2*time.Second))
	assert.Equal(t, "assign at 10 MiB/s, 14s left", m.status())
	assert.InDelta(t, 0.35, m.fraction, 1e-9)
}
