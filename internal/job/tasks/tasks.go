// Package tasks divides the work of a step among activities.
//
// A step works through numbered items: ranges, batches or groups. A task is a
// few consecutive items, and a page is as many tasks as one workflow may run.
package tasks

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"sync/atomic"

	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// PageSize is the most tasks in a page: half of Temporal's limit on pending activities.
const PageSize = 1000

// Progress counts the bytes that a task has got through. It may be read at any time.
type Progress = atomic.Int64

// Cost is how long an item takes, against the 10 ms that an activity costs.
type Cost int

// The costs.
const (
	// Ordinary items share a task only if there are very many.
	Ordinary Cost = iota
	// Light items take little longer than an activity's own overhead.
	Light
	// Unknown items may take any time, so each has a task of its own.
	Unknown
)

// Items describes the work of one step.
type Items struct {
	Count int
	Cost  Cost
	Bytes func(item int) int64
	// Label names the items from first to last, for the Temporal UI.
	Label func(first, last int) string
	// Checkpoint is where an item's result is kept, in one directory for all. If
	// it is nil, every item runs, and sees for itself what is left to do.
	Checkpoint func(item int) string
}

// Page lists the tasks that are still to do, from an item on.
func (items Items) Page(ctx context.Context, store storage.Store, from int) (*spec.Page, error) {
	done, err := items.finished(ctx, store)
	if err != nil {
		return nil, err
	}
	page := new(spec.Page)
	for item := range items.Count {
		page.Total += items.Bytes(item)
		if done[item] {
			page.Done += items.Bytes(item)
		}
	}
	maxItems, maxBytes := items.taskLimits()
	for item := from; item < items.Count && page.Next == 0; item++ {
		last := len(page.Tasks) - 1
		switch {
		case done[item]:
		case last >= 0 && page.Tasks[last].End == item && item-page.Tasks[last].First < maxItems && page.Tasks[last].Bytes < maxBytes:
			page.Tasks[last].End++
			page.Tasks[last].Bytes += items.Bytes(item)
		case len(page.Tasks) == PageSize:
			page.Next = item
		default:
			page.Tasks = append(page.Tasks, spec.Task{First: item, End: item + 1, Bytes: items.Bytes(item)})
		}
	}
	for i, task := range page.Tasks {
		page.Tasks[i].Label = fmt.Sprintf("%.150s", items.Label(task.First, task.End-1))
	}
	return page, nil
}

// taskLimits lets items share a task as long as there are tasks enough for
// these cores, and none takes long enough to deserve others.
func (items Items) taskLimits() (count int, bytes int64) {
	const most = 8
	cores := runtime.GOMAXPROCS(0)
	switch items.Cost {
	case Unknown:
		return 1, 0
	case Light:
		return min(most, items.Count/(2*cores)), 1 << 30
	default:
		return min(most, items.Count/max(16, 4*cores)), 256 << 20
	}
}

func (items Items) finished(ctx context.Context, store storage.Store) ([]bool, error) {
	done := make([]bool, items.Count)
	if items.Checkpoint == nil || items.Count == 0 {
		return done, nil
	}
	entries, err := store.List(ctx, storage.Dir(items.Checkpoint(0)))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	present := make(map[string]bool, len(entries))
	for _, entry := range entries {
		present[entry.Location] = true
	}
	for item := range done {
		done[item] = present[items.Checkpoint(item)]
	}
	return done, nil
}

// Span labels some consecutive things by the names of the first and the last.
func Span(first, last string) string {
	if first == last {
		return first
	}
	return first + " to " + last
}
