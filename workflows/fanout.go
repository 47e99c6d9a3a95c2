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
	// maxInlineLargeTasks is that for the steps of large jobs, of which there may be thirty more.
	maxInlineLargeTasks = 50
	// pagesAtOnce lets the next page start while the last tasks of one finish.
	pagesAtOnce = 2
)

// Batch is a page of one step's tasks, as a child workflow is given it. Despite
// its name, which histories hold, it has nothing to do with a batch of chunks.
type Batch struct {
	Step  spec.Step   `json:"step"`
	Tasks []spec.Task `json:"tasks"`
	// Title is the stage's, for the activities' summaries.
	Title            string        `json:"title"`
	HeartbeatTimeout time.Duration `json:"heartbeat_timeout,omitempty"`
}

// fanOut runs the tasks of a step that have no checkpoint yet. A large step
// runs a page at a time in child workflows, each with a history of its own.
func (e *execution) fanOut(s step, round int) error {
	which := spec.Step{Ref: e.ref, Name: s.name, Round: round}
	page, err := e.listTasks(which, 0)
	if err != nil {
		return err
	}
	return e.runStep(s, which, page, maxInlineTasks)
}

// fanOutIfNeeded is fanOut for a step that only a large job has. It reports whether this one does.
func (e *execution) fanOutIfNeeded(s step, round int) (needed bool, err error) {
	// Histories from before there were such steps do not look for them.
	if workflow.GetVersion(e.ctx, "steps of large jobs", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return false, nil
	}
	which := spec.Step{Ref: e.ref, Name: s.name, Round: round}
	page, err := e.listTasks(which, 0)
	if err != nil || page.Total == 0 {
		return false, err
	}
	e.current.Steps++
	return true, e.runStep(s, which, page, maxInlineLargeTasks)
}

func (e *execution) runStep(s step, which spec.Step, page *spec.Page, inlineTasks int) error {
	// Returning early cancels whatever is still under way.
	ctx, cancel := workflow.WithCancel(e.ctx)
	defer cancel()
	e.beginStep(s.name, page)
	if page.Next == 0 && len(page.Tasks) <= inlineTasks {
		return e.batchOf(which, page).runTasks(ctx, s, func(task spec.Task) { e.current.Done += task.Bytes })
	}
	return e.runPages(ctx, which, page)
}

func (e *execution) listTasks(step spec.Step, from int) (*spec.Page, error) {
	page := new(spec.Page)
	return page, e.call("list what to "+string(step.Name), page, activity.ListTasks, step, from)
}

func (e *execution) batchOf(step spec.Step, page *spec.Page) Batch {
	return Batch{step, page.Tasks, e.current.Title, e.request.HeartbeatTimeout}
}

// runPages runs a step's first page, and each later one, in a child workflow.
func (e *execution) runPages(ctx workflow.Context, step spec.Step, page *spec.Page) (err error) {
	children, running := workflow.NewSelector(ctx), 0
	onEnd := func(child workflow.Future) {
		var bytes int64
		err = child.Get(ctx, &bytes)
		e.current.Done += bytes
		running--
	}
	for err == nil {
		if len(page.Tasks) > 0 {
			running++
			children.AddFuture(e.batchOf(step, page).startChild(ctx), onEnd)
		}
		isLast := page.Next == 0
		for err == nil && (running == pagesAtOnce || isLast && running > 0) {
			children.Select(ctx)
		}
		if err != nil || isLast {
			break
		}
		page, err = e.listTasks(step, page.Next)
	}
	return err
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
	err = batch.runTasks(ctx, stepNamed(batch.Step.Name), func(task spec.Task) { bytes += task.Bytes })
	return bytes, err
}

func (b Batch) runTasks(ctx workflow.Context, s step, done func(spec.Task)) (failed error) {
	tasks := workflow.NewSelector(ctx)
	for _, task := range b.Tasks {
		options := activityOptions(b.HeartbeatTimeout, b.Title+": "+plainText(task.Label))
		tasks.AddFuture(workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), s.activity, b.Step, task), func(result workflow.Future) {
			failed = result.Get(ctx, nil)
			if failed == nil {
				done(task)
			}
		})
	}
	for i := 0; i < len(b.Tasks) && failed == nil; i++ {
		tasks.Select(ctx)
	}
	return failed
}
