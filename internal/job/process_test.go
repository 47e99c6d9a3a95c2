package job_test

import (
	"context"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"skyshard/internal/job"
	"skyshard/internal/job/jobtest"
	"skyshard/internal/job/workdir"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/storagetest"
)

// clock is a time that passes only when a test says so.
type clock struct{ lapses atomic.Int64 }

func (c *clock) now() time.Time {
	return time.Unix(1e9, 0).Add(time.Duration(c.lapses.Load()) * (workdir.LeaseLife + 2*time.Second))
}

// lapse lets every lease run out.
func (c *clock) lapse() { c.lapses.Add(1) }

// process is work on a runner of its own that can be frozen just before any
// storage call, and then thawed or killed. It starts frozen.
type process struct {
	runner *job.Runner
	// calls counts those that were let through, and last describes the one that waits.
	calls int
	last  string
	// result and err are set once the work has ended.
	result *spec.Result
	err    error

	oneCall sync.Mutex
	// stopsAt says whether to freeze before a call. It is nil once the process is killed.
	stopsAt      func(op, location string) bool
	frozen, thaw chan struct{}
	ended        chan struct{}
}

func newProcess(t *testing.T, c *clock) *process {
	p := &process{frozen: make(chan struct{}), thaw: make(chan struct{}), ended: make(chan struct{})}
	p.runner = job.NewRunner(storagetest.Hooked{Store: router.New(), Hook: p.intercept})
	p.runner.Now = c.now
	t.Cleanup(p.kill)
	return p
}

func (p *process) intercept(op, location string, call func() error) error {
	p.oneCall.Lock()
	defer p.oneCall.Unlock()
	if p.stopsAt != nil && p.stopsAt(op, location) {
		p.last = op + " " + location
		p.frozen <- struct{}{}
		<-p.thaw
	}
	if p.stopsAt == nil {
		return jobtest.ErrInjected
	}
	p.calls++
	return call()
}

func (p *process) start(work func()) *process {
	go func() {
		defer close(p.ended)
		<-p.thaw
		work()
	}()
	return p
}

func startRun(t *testing.T, c *clock, request spec.Spec) *process {
	p := newProcess(t, c)
	return p.start(func() {
		p.result, p.err = jobtest.RunOn(context.WithoutCancel(t.Context()), jobtest.One(p.runner), request, 1)
	})
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// runUntil reports whether the process froze again, and did not end.
func (p *process) runUntil(stopsAt func(op, location string) bool) bool {
	if p.hasEnded() {
		return false
	}
	p.stopsAt = stopsAt
	p.thaw <- struct{}{}
	select {
	case <-p.frozen:
		return true
	case <-p.ended:
		return false
	}
}

// runTo freezes the process before it first does op on a location that contains part.
func (p *process) runTo(t *testing.T, op, part string) *process {
	t.Helper()
	require.True(t, p.runUntil(func(did, location string) bool { return did == op && strings.Contains(location, part) }), "no %s of %s: %v", op, part, p.err)
	return p
}

// runFor freezes the process before one more than so many calls that list or change something.
func (p *process) runFor(changes int) bool {
	return p.runUntil(func(op, _ string) bool {
		// Nobody else sees a file that is not yet committed.
		if slices.Contains([]string{"stat", "open", "read", "sync", "sync file", "create", "write"}, op) {
			return false
		}
		changes--
		return changes < 0
	})
}

func (p *process) finish() *process {
	p.runFor(math.MaxInt)
	return p
}

func (p *process) kill() { p.runUntil(nil) }

// exhaustive reports whether tests should try every case, which takes many minutes.
func exhaustive() bool { return os.Getenv("SKYSHARD_EXHAUSTIVE") != "" }
