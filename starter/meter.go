package main

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"

	"skyshard/workflows"
)

// meter turns looks at one stage into a fraction, a rate and the time left.
type meter struct {
	title    string
	fraction float64
	printed  time.Time
	// text is read by the goroutine that draws the bars.
	text atomic.Pointer[string]

	// The rate is measured from the first look at the current step, which
	// leaves out the work that a resumed run found done.
	step      int
	firstLook time.Time
	firstDone int64
}

func (m *meter) status() string {
	if text := m.text.Load(); text != nil {
		return *text
	}
	return "waiting"
}

func (m *meter) finish(took time.Duration) {
	m.fraction = 1
	m.text.Store(new(fmt.Sprintf("done in %.1f s", took.Round(time.Millisecond).Seconds())))
}

func (m *meter) observe(stage workflows.StageProgress, now time.Time) {
	if !stage.Ended.IsZero() {
		m.finish(stage.Ended.Sub(stage.Started))
	}
	if !stage.Ended.IsZero() || stage.Step == 0 {
		return
	}
	if stage.Step != m.step {
		m.step, m.firstLook, m.firstDone = stage.Step, now, stage.Done
	}
	m.fraction = max(m.fraction, (float64(stage.Step-1)+float64(stage.Done)/float64(max(stage.Total, 1)))/float64(stage.Steps))
	text := fmt.Sprintf("%s %s", stage.StepName, humanize.IBytes(uint64(stage.Total)))
	if done := stage.Done - m.firstDone; done > 0 {
		rate := float64(done) / now.Sub(m.firstLook).Seconds()
		left := float64(stage.Total*int64(stage.Steps-stage.Step+1)-stage.Done) / rate
		text = fmt.Sprintf("%s at %s/s, %s left", stage.StepName, humanize.IBytes(uint64(rate)), time.Duration(left+1)*time.Second)
	}
	m.text.Store(&text)
}
