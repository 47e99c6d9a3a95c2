package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"

	"skyshard/internal/embedded"
	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/rundir"
	"skyshard/internal/spec"
	"skyshard/internal/storage/router"
	"skyshard/service"
	"skyshard/workflows"
)

// launchEmbedded runs a request on a server and a worker inside this process.
// They are not stopped afterwards: the process ends, which takes no time.
func (l *launcher) launchEmbedded(ctx context.Context, request spec.Spec, id string, keepsNothing bool, console *console) (*spec.Result, error) {
	dir := rundir.Of(id)
	if keepsNothing {
		dir = rundir.Scratch(id)
		defer os.RemoveAll(string(dir))
		if request.Scratch == "" {
			request.Scratch = dir.Path("work")
		}
	}
	store := router.New()
	request.Lock = string(dir)
	// Surveying first refuses a bad request at once, before anything is touched.
	survey, err := surveyPatiently(ctx, job.NewRunner(store), request, console)
	if err != nil {
		return nil, err
	}
	unlock, err := dir.Lock(ctx)
	if errors.Is(err, rundir.ErrLive) {
		return nil, l.errLive(request.Output)
	} else if err != nil {
		return nil, err
	}
	defer unlock()
	if survey.Finished != nil {
		console.finish(survey.Finished)
		job.NewRunner(store).Tidy(ctx, survey)
		return survey.Finished, nil
	}
	logger, err := runLogger(dir, l.verbose)
	if err != nil {
		return nil, err
	}
	server, err := embedded.Start(embedded.Options{
		Dir: string(dir), Namespace: client.DefaultNamespace, IP: embedded.Loopback, UIPort: embedded.DefaultUIPort, Logger: logger,
	})
	if err != nil {
		return nil, err
	}
	connection, err := service.DialEmbedded(ctx, server.Address, logger)
	if err != nil {
		return nil, err
	}
	// A killed run's workflow is ended, not waited for: the checkpoints are what
	// resumes. The fresh queue keeps its leftover tasks from ever running.
	options := startOptions(request, id, "skyshard-"+rand.Text()[:8])
	options.WorkflowIDConflictPolicy = enums.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING
	allowed := store.OnlyFrom(append(survey.Roots, request.Home()))
	if err := service.NewWorker(connection, options.TaskQueue, allowed, service.DefaultSlots(), 0).Start(); err != nil {
		return nil, err
	}
	run, err := connection.ExecuteWorkflow(ctx, options, workflows.For(request.Settings.Kind), request)
	if err != nil {
		return nil, fmt.Errorf("start the workflow: %w", err)
	}
	link := workflowLink(server.UI, id, run.GetRunID())
	if err := dir.Save(ctx, rundir.Info{ID: id, Output: request.Output, Started: time.Now(), Address: server.Address, UI: link}); err != nil {
		return nil, err
	}
	console.note("Temporal UI: " + link)
	return l.await(ctx, connection, run, request, console)
}

func workflowLink(ui, id, runID string) string {
	return fmt.Sprintf("%s/namespaces/%s/workflows/%s/%s/timeline?sort=ascending", ui, client.DefaultNamespace, id, runID)
}

// surveyPatiently outlasts a namenode failover, but not a mistyped host.
func surveyPatiently(ctx context.Context, runner *job.Runner, request spec.Spec, console *console) (*job.Survey, error) {
	for pause := time.Second; ; pause *= 2 {
		survey, err := runner.Survey(ctx, request)
		if err == nil || fault.KindOf(err) != fault.Transient || pause > 4*time.Second || ctx.Err() != nil {
			return survey, err
		}
		console.note(fmt.Sprintf("Trying again in %s: %v", pause, err))
		time.Sleep(pause)
	}
}

func runLogger(dir rundir.Dir, verbose bool) (*zap.Logger, error) {
	if verbose {
		return stderrLogger(true), nil
	}
	file, err := os.OpenFile(dir.Path("skyshard.log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	return service.NewLogger(file, zap.InfoLevel), err
}

func stderrLogger(wanted bool) *zap.Logger {
	if wanted {
		return service.NewLogger(os.Stderr, zap.InfoLevel)
	}
	return zap.NewNop()
}
