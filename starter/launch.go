package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/service"
	"skyshard/workflows"
)

// launcher runs a request as a workflow: in this process, or on a service.
type launcher struct {
	service.Flags
	asJSON, quiet, verbose, detach bool
	heartbeatTimeout               time.Duration
}

func (l *launcher) addFlags(flags *pflag.FlagSet, detachable bool) {
	flags.BoolVar(&l.asJSON, "json", false, "print the result as JSON")
	flags.BoolVar(&l.quiet, "quiet", false, "print no progress; warnings still show")
	flags.BoolVar(&l.verbose, "verbose", false, "log to stderr instead of the run's log file")
	l.Add(flags)
	if detachable {
		flags.BoolVar(&l.detach, "detach", false, "start the run and return at once (needs --address)")
	}
	flags.DurationVar(&l.heartbeatTimeout, "heartbeat-timeout", 0, "how long a silent worker keeps its activity (default 20s)")
}

func (l *launcher) launch(ctx context.Context, request spec.Spec) (*spec.Result, error) {
	keepsNothing := !job.HasOutput(&request)
	switch {
	case !keepsNothing && request.Output == "":
		return nil, fault.Usagef("--out is empty")
	case l.detach && (l.Address == "" || keepsNothing):
		return nil, fault.Usagef("--detach needs --address, and a run that writes an output")
	case l.heartbeatTimeout != 0 && l.heartbeatTimeout < 3*time.Second:
		return nil, fault.Usagef("--heartbeat-timeout must be at least 3s")
	case keepsNothing && l.Address != "" && request.Scratch == "" && request.Output == "":
		return nil, fault.Usagef("with --address, give --scratch: a directory that every worker may write in")
	}
	if err := job.Validate(&request.Settings); err != nil {
		return nil, err
	}
	if err := checkPayload(&request); err != nil {
		return nil, err
	}
	request.Command, request.HeartbeatTimeout = commandLine(os.Args[1:]), l.heartbeatTimeout
	if request.Output != "" {
		// Two spellings of one directory must be one run.
		request.Output = router.Real(request.Output)
	}
	id := spec.RunID(request.Output)
	if keepsNothing {
		id = fmt.Sprintf("skyshard-%s-%s", request.Settings.Kind, strings.ToLower(rand.Text()[:10]))
		if parent := cmp.Or(request.Scratch, request.Output); request.Scratch != "" || l.Address != "" {
			request.Scratch = storage.Join(parent, "_"+id)
		}
	}
	console := newConsole(l.quiet)
	if l.Address == "" {
		return l.launchEmbedded(ctx, request, id, keepsNothing, console)
	}
	return l.launchOnService(ctx, request, id, console)
}

func startOptions(request spec.Spec, id, taskQueue string) client.StartWorkflowOptions {
	return client.StartWorkflowOptions{
		ID: id, TaskQueue: taskQueue,
		// Without this the SDK would silently attach to a live run.
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		Memo:                                     map[string]any{outputMemo: request.Output},
	}
}

// outputMemo is the workflow memo that names a run's output.
const outputMemo = "output"

func (l *launcher) launchOnService(ctx context.Context, request spec.Spec, id string, console *console) (*spec.Result, error) {
	connection, err := l.Dial(ctx, stderrLogger(l.verbose), nil)
	if err != nil {
		return nil, err
	}
	defer connection.Close()
	request.Service, request.ServiceID = l.Address+"/"+l.Namespace, l.Identify(ctx, connection)
	run, err := connection.ExecuteWorkflow(ctx, startOptions(request, id, l.TaskQueue), workflows.For(request.Settings.Kind), request)
	if _, live := errors.AsType[*serviceerror.WorkflowExecutionAlreadyStarted](err); live {
		return nil, l.errLive(request.Output)
	} else if err != nil {
		return nil, fmt.Errorf("start the workflow: %w", err)
	}
	if pollers, err := connection.DescribeTaskQueue(ctx, l.TaskQueue, enums.TASK_QUEUE_TYPE_WORKFLOW); err == nil && len(pollers.GetPollers()) == 0 {
		console.warn(fmt.Sprintf("no worker is on task queue %q yet; the run waits for one", l.TaskQueue))
	}
	if l.detach {
		if l.asJSON {
			return nil, printJSON(map[string]string{"id": id, "output": request.Output})
		}
		fmt.Println(id)
		return nil, nil
	}
	console.note("Workflow: " + id)
	result, err := l.await(ctx, connection, run, request, console)
	if err == nil && result.Output != "" && storage.IsLocal(result.Output) {
		if _, err := os.Stat(result.Output); err != nil {
			console.warn(result.Output + " is on the workers' disk, and this machine cannot see it; storage must be shared")
		}
	}
	return result, err
}

// cancelWait is how long an interrupted starter waits for its run to note that.
const cancelWait = 3 * time.Second

// await shows a run's progress until it ends. An interrupt cancels the run.
func (l *launcher) await(ctx context.Context, connection client.Client, run client.WorkflowRun, request spec.Spec, console *console) (*spec.Result, error) {
	stopWatching := watch(ctx, connection, run.GetID(), console)
	var result spec.Result
	err := awaitResult(ctx, connection, run, &result)
	stopWatching()
	if err == nil {
		console.finish(&result)
		return &result, nil
	}
	console.close()
	if ctx.Err() != nil {
		brief, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelWait)
		defer cancel()
		if connection.CancelWorkflow(brief, run.GetID(), "") == nil {
			_ = run.Get(brief, nil) // it ends as cancelled, now or once a worker sees to it
		}
		err = temporal.NewCanceledError()
	}
	return nil, l.explain(err, request)
}

// awaitResult outlasts a restart of the service, and follows a reset from the UI.
func awaitResult(ctx context.Context, connection client.Client, run client.WorkflowRun, result *spec.Result) error {
	for {
		err := run.Get(ctx, result)
		_, ended := errors.AsType[*temporal.WorkflowExecutionError](err)
		_, forgotten := errors.AsType[*serviceerror.NotFound](err)
		switch {
		case temporal.IsTerminatedError(err):
			latest := connection.GetWorkflow(ctx, run.GetID(), "")
			if latest.GetRunID() == run.GetRunID() || latest.GetRunID() == "" {
				return err
			}
			run = latest
		case err == nil || ended || forgotten || ctx.Err() != nil:
			return err
		default:
			time.Sleep(time.Second)
		}
	}
}
