package activities

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/dustin/go-humanize"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"skyshard/internal/fault"
	"skyshard/internal/spec"
)

// Heartbeat is an activity's progress, as the Temporal UI and the starter show it.
type Heartbeat struct {
	Progress string `json:"progress"`
	// Bytes is how much of the task is done.
	Bytes int64 `json:"bytes"`
}

func newHeartbeat(task spec.Task, done int64) Heartbeat {
	done = min(done, task.Bytes)
	return Heartbeat{fmt.Sprintf("%s: %d%% of %s", task.Label, 100*done/max(task.Bytes, 1), humanize.IBytes(uint64(task.Bytes))), done}
}

// working is the heartbeat of an activity that has no measure of its progress.
func working() Heartbeat { return Heartbeat{Progress: "working"} }

// withHeartbeats runs work while sending heartbeats, which are also how a cancellation
// arrives. They show that the process lives; stuck storage has its own timeouts.
func withHeartbeats(ctx context.Context, report func() Heartbeat, work func() error) error {
	beating, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		ticker := time.NewTicker(500 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-beating.Done():
				return
			case <-ticker.C:
			}
			activity.RecordHeartbeat(ctx, report())
		}
	}()
	started := time.Now()
	err := recoverPanic(work)
	if err == nil {
		activity.GetLogger(ctx).Info("Activity finished.", "seconds", time.Since(started).Seconds())
	}
	return classify(ctx, err)
}

// recoverPanic keeps a bug from being retried: the same input would meet it again.
func recoverPanic(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fault.Permanentf("this is a bug in Skyshard: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}

func classify(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	kind := fault.KindOf(err)
	return temporal.NewApplicationErrorWithOptions(fmt.Sprintf("%.3000s", err), string(kind), temporal.ApplicationErrorOptions{NonRetryable: kind != fault.Transient})
}
