package main

import (
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/sdk/temporal"

	"skyshard/internal/fault"
	"skyshard/internal/shell"
	"skyshard/internal/spec"
	"skyshard/service"
)

// commandOn spells a command about a run, on the service that flags name.
func commandOn(flags *service.Flags, verb, output string, more ...string) string {
	return shell.Starter(slices.Concat([]string{verb, output}, more, flags.Args())...)
}

// commandLine spells out a command, leaving out the middle of a very long one.
func commandLine(args []string) string {
	const endWords = 30
	if len(args) > 2*endWords {
		args = slices.Concat(args[:endWords], []string{"..."}, args[len(args)-endWords:])
	}
	return shell.Starter(args...)
}

func (l *launcher) errLive(output string) error {
	return fmt.Errorf("%s is being written by a live run; see it with: %s; or stop it with: %s",
		output, commandOn(&l.Flags, "status", output), commandOn(&l.Flags, "cancel", output))
}

// explain names the stage that failed and the command that goes on from there.
func (l *launcher) explain(err error, request spec.Spec) error {
	advice := "\nFinished work is kept. To go on: " + commandOn(&l.Flags, "rerun", request.Output)
	if request.Scratch != "" {
		advice = ""
	}
	var failure spec.Failure
	cause, described := errors.AsType[*temporal.ApplicationError](err)
	switch {
	case temporal.IsCanceledError(err):
		return fmt.Errorf("the run was cancelled%s", advice)
	case !described || cause.Details(&failure) != nil:
		return fmt.Errorf("%w%s", err, advice)
	case failure.Stage == "":
		return fault.Mark(failure.Kind, errors.New(failure.Message))
	case failure.Kind == fault.Refused || request.Scratch != "":
		advice = ""
	case failure.Kind == fault.InputChanged:
		advice = "\nTo start afresh: " + commandOn(&l.Flags, "rerun", request.Output, "--overwrite")
	case failure.Kind == fault.Permanent, failure.Kind == fault.BadInput:
		advice = "\nFinished work is kept. Once that is fixed: " + commandOn(&l.Flags, "rerun", request.Output)
	}
	return fault.Mark(failure.Kind, fmt.Errorf("the %s stage failed: %s%s", failure.Stage, failure.Message, advice))
}
