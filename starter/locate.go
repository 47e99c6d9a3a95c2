package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.uber.org/zap"

	"skyshard/internal/rundir"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/service"
)

// located is the run that a RUN argument means.
type located struct {
	id, output string
	embedded   bool
	// connection is to the run's Temporal service, or nil for an embedded run that is not live.
	connection client.Client
}

var idPattern = regexp.MustCompile(`^skyshard-[A-Za-z0-9-]+-[0-9a-f]{10}$`)

// locate takes a workflow id or an output directory.
func locate(ctx context.Context, flags *service.Flags, typed string) (run located, err error) {
	run.embedded = flags.Address == ""
	if !run.embedded {
		if run.connection, err = flags.Dial(ctx, zap.NewNop(), nil); err != nil {
			return run, err
		}
	}
	run.id = typed
	if idPattern.MatchString(typed) {
		run.output, err = outputOf(ctx, run.connection, typed)
	} else {
		if run.output, err = storage.Canonical(typed); err != nil {
			return run, err
		}
		run.output = router.Real(run.output)
		run.id = spec.RunID(run.output)
	}
	if info, found := rundir.Of(run.id).Load(); err == nil && found && run.connection == nil && rundir.Of(run.id).IsLive() {
		// A run that is still starting has no server yet, and is taken as not live.
		run.connection, _ = service.DialEmbedded(ctx, info.Address, zap.NewNop())
	}
	return run, err
}

func outputOf(ctx context.Context, connection client.Client, id string) (string, error) {
	if connection != nil {
		description, err := connection.DescribeWorkflowExecution(ctx, id, "")
		if !isNotFound(err) {
			return outputInMemo(description.GetWorkflowExecutionInfo().GetMemo()), err
		}
	} else if info, found := rundir.Of(id).Load(); found {
		return info.Output, nil
	}
	return "", fmt.Errorf("no run has the id %s; give its output directory, or the --address of its service", id)
}

func outputInMemo(memo *commonpb.Memo) (output string) {
	if payload := memo.GetFields()[outputMemo]; payload != nil {
		_ = converter.GetDefaultDataConverter().FromPayload(payload, &output) // another program's memo gives no output
	}
	return output
}

func isNotFound(err error) bool {
	_, notFound := errors.AsType[*serviceerror.NotFound](err)
	return notFound
}
