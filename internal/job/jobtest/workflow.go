package jobtest

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"skyshard/activities"
	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/workflows"
)

// Run takes a job through its workflow, with some activities at once. Nothing
// is retried: a transient error ends the run as a kill would.
func Run(ctx context.Context, store storage.Store, request spec.Spec, workers int) (*spec.Result, error) {
	return RunOn(ctx, One(job.NewRunner(store)), request, workers)
}

// Activity is one call of an activity, which any runner can carry out.
type Activity func(*job.Runner) (any, error)

// Dispatcher stands in for Temporal's workers: it gets an activity carried out.
type Dispatcher func(Activity) (any, error)

// One is the dispatcher that gives every activity to one runner.
func One(runner *job.Runner) Dispatcher {
	return func(call Activity) (any, error) { return call(runner) }
}

// RunOn is Run with a say in where each activity runs.
func RunOn(ctx context.Context, dispatch Dispatcher, request spec.Spec, workers int) (*spec.Result, error) {
	for {
		result, err := execute(&fakeWorker{ctx: ctx, dispatch: dispatch, slots: make(chan struct{}, workers)}, request)
		restart, restarts := errors.AsType[*workflow.ContinueAsNewError](err)
		if !restarts {
			return result, plainError(err)
		}
		if err := converter.GetDefaultDataConverter().FromPayloads(restart.Input, &request); err != nil {
			return nil, err
		}
	}
}

func execute(w *fakeWorker, request spec.Spec) (*spec.Result, error) {
	const patience = time.Hour
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(slog.New(slog.DiscardHandler)))
	env := suite.NewTestWorkflowEnvironment().SetTestTimeout(patience)
	env.SetWorkerOptions(worker.Options{Interceptors: []interceptor.WorkerInterceptor{w}, DeadlockDetectionTimeout: patience})
	for _, definition := range workflows.All() {
		env.RegisterWorkflow(definition)
	}
	env.RegisterActivity(activities.New(nil))
	request.HeartbeatTimeout = patience
	env.ExecuteWorkflow(workflows.For(request.Settings.Kind), request)
	w.drain()
	var result *spec.Result
	err := env.GetWorkflowResult(&result)
	return result, err
}

// plainError gives a workflow's failure the message and kind that it started with.
func plainError(err error) error {
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		return fault.Mark(fault.Kind(cause.Type()), errors.New(cause.Message()))
	}
	return err
}

// IsTransient reports whether Temporal would retry an Activity that failed so.
func IsTransient(err error) bool {
	return err != nil && fault.KindOf(plainError(err)) == fault.Transient
}

// fakeWorker runs the activities of one execution of a workflow.
type fakeWorker struct {
	interceptor.WorkerInterceptorBase
	ctx      context.Context
	dispatch Dispatcher
	slots    chan struct{}

	mu sync.Mutex
	// failure is the first, after which no further work starts.
	failure *temporal.ApplicationError
}

// drain waits for the activities that a failed workflow left running.
func (w *fakeWorker) drain() {
	for range cap(w.slots) {
		w.slots <- struct{}{}
	}
	for range cap(w.slots) {
		<-w.slots
	}
}

func (w *fakeWorker) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &fakeActivity{ActivityInboundInterceptorBase: interceptor.ActivityInboundInterceptorBase{Next: next}, worker: w}
}

func (w *fakeWorker) run(name string, call Activity) (any, error) {
	recordsFailure := name == "RecordFailure"
	if recordsFailure {
		w.drain()
	}
	w.slots <- struct{}{}
	defer func() { <-w.slots }()
	if failure := w.note(nil); failure != nil && (!recordsFailure || failure.Type() == string(fault.Transient)) {
		return nil, failure
	}
	result, err := w.dispatch(call)
	if err != nil {
		return nil, w.note(err)
	}
	return result, nil
}

// note takes in an error, if there is one, and returns the first.
func (w *fakeWorker) note(err error) *temporal.ApplicationError {
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil && w.failure == nil {
		err = plainError(err)
		errors.As(temporal.NewNonRetryableApplicationError(err.Error(), string(fault.KindOf(err)), nil), &w.failure)
	}
	return w.failure
}

type fakeActivity struct {
	interceptor.ActivityInboundInterceptorBase
	worker *fakeWorker
}

func (a *fakeActivity) Init(outbound interceptor.ActivityOutboundInterceptor) error {
	return a.Next.Init(&noHeartbeats{interceptor.ActivityOutboundInterceptorBase{Next: outbound}})
}

func (a *fakeActivity) ExecuteActivity(ctx context.Context, input *interceptor.ExecuteActivityInput) (any, error) {
	name := activity.GetInfo(ctx).ActivityType.Name
	return a.worker.run(name, func(runner *job.Runner) (any, error) {
		// Like a frozen worker, this does not hear that the workflow has moved on.
		ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
		defer cancel()
		defer context.AfterFunc(a.worker.ctx, cancel)()
		args := []reflect.Value{reflect.ValueOf(ctx)}
		for _, arg := range input.Args {
			args = append(args, reflect.ValueOf(arg))
		}
		results := reflect.ValueOf(activities.New(runner)).MethodByName(name).Call(args)
		err, _ := results[len(results)-1].Interface().(error)
		if len(results) == 1 {
			return nil, err
		}
		return results[0].Interface(), err
	})
}

// noHeartbeats lets an activity outlive the workflow's environment.
type noHeartbeats struct {
	interceptor.ActivityOutboundInterceptorBase
}

func (*noHeartbeats) RecordHeartbeat(context.Context, ...any) {}
