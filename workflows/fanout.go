package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"skyshard/internal/spec"
)

const (
	// maxInlineTasks is the most tasks that a step runs in the job's own
	// history, where they are easiest to see. Sixteen such steps stay well under
	// Temporal's limit of 51,200 events.
	maxInlineTasks = 300
	// pagesAtOnce lets the next page start while the last tasks of one finish.
	pagesAtOnce = 2
)

// Batch is a page of one step's tasks.
type Batch struct {
	Step  spec.Step   `json:"step"`
	Tasks []spec.Task `json:"tasks"`
	// Title is the stage's, for the activities' summaries.
	Title            string        `json:"title"`
	HeartbeatTimeout time.Duration `json:"heartbeat_timeout,omitempty"`
}

// fanOut runs the tasks of a step that have no checkpoint yet. A large step
// runs a page at a time in child workflows, each with a history of its own.
func (r *run) fanOut(name spec.StepName, round int) error {
	step := spec.Step{Ref: r.ref, Name: name, Round: round}
	// Returning early cancels whatever is still under way.
	ctx, cancel := workflow.WithCancel(r.ctx)
	defer cancel()
	children, running := workflow.NewSelector(ctx), 0
	var failed error
	for from := 0; ; {
		var page spec.Page
		if err := r.call("list what to "+string(name), &page, do.ListTasks, step, from); err != nil {
			return err
		}
		batch := Batch{step, page.Tasks, r.current.Title, r.request.HeartbeatTimeout}
		if from == 0 {
			if r.beginStep(name, &page); page.Next == 0 && len(page.Tasks) <= maxInlineTasks {
				return batch.run(ctx, func(task spec.Task) { r.current.Done += task.Bytes })
			}
		}
		if len(page.Tasks) > 0 {
			running++
			children.AddFuture(batch.startChild(ctx), func(child workflow.Future) {
				var bytes int64
				failed = child.Get(ctx, &bytes)
				running, r.current.Done = running-1, r.current.Done+bytes
			})
		}
		for from = page.Next; failed == nil && (running == pagesAtOnce || from == 0 && running > 0); {
			children.Select(ctx)
		}
		if failed != nil || from == 0 {
			return failed
		}
	}
}

func (b Batch) startChild(ctx workflow.Context) workflow.Future {
	summary := fmt.Sprintf("%s: %s, %d tasks", b.Title, b.Step.Name, len(b.Tasks))
	return workflow.ExecuteChildWorkflow(workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{StaticSummary: summary}), RunBatch, b)
}

// RunBatch is the child workflow that runs a page of tasks. It returns their bytes.
func RunBatch(ctx workflow.Context, batch Batch) (bytes int64, err error) {
	if err := workflow.SetQueryHandler(ctx, BatchBytesQuery, func() (int64, error) { return bytes, nil }); err != nil {
		return 0, err
	}
	err = batch.run(ctx, func(task spec.Task) { bytes += task.Bytes })
	return bytes, err
}

func (b Batch) run(ctx workflow.Context, done func(spec.Task)) (failed error) {
	activity := map[spec.StepName]any{
		spec.ScanRanges: do.ScanRange, spec.SampleRows: do.SampleRows, spec.CountCells: do.CountCells,
		spec.AssignRows: do.AssignRows, spec.WriteCells: do.WriteCells,
	}[b.Step.Name]
	tasks := workflow.NewSelector(ctx)
	for _, task := range b.Tasks {
		options := activityOptions(b.HeartbeatTimeout, b.Title+": "+plainText(task.Label))
		tasks.AddFuture(workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), activity, b.Step, task), func(result workflow.Future) {
			if failed = result.Get(ctx, nil); failed == nil {
				done(task)
			}
		})
	}
	for i := 0; i < len(b.Tasks) && failed == nil; i++ {
		tasks.Select(ctx)
	}
	return failed
}
