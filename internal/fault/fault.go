// Package fault sorts errors into those that a retry may cure and those that
// only a person can fix.
package fault

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

// Kind says who can fix an error. Its values travel as Temporal failure types.
type Kind string

// The kinds of error.
const (
	// Transient faults, such as a dropped connection, are retried. Workflow
	// histories hold the value, so it cannot follow the name.
	Transient Kind = "Passing"
	// Permanent faults, such as bad input or a full disk, stop the run.
	Permanent Kind = "Permanent"
	// Refused marks an input that can never work with these flags, so that the
	// run leaves nothing behind.
	Refused Kind = "Refused"
	// Gone means that the run's checkpoints have been removed, usually because
	// it has finished. The run starts over to find out.
	Gone Kind = "Gone"
	// InputChanged means that an input is not what stage 1 read, so that the run
	// can only start afresh.
	InputChanged Kind = "InputChanged"
	// BadInput is damage in a part of an input that stage 1 had no need to read.
	// As after a fault in that stage, the input may be mended and the run resumed.
	BadInput Kind = "BadInput"
	// Usage faults are wrong flags or arguments.
	Usage Kind = "Usage"
)

type kindError struct {
	kind Kind
	error
}

func (e kindError) Unwrap() error { return e.error }

// Permanentf formats an error that no retry will cure.
func Permanentf(format string, args ...any) error {
	return kindError{Permanent, fmt.Errorf(format, args...)}
}

// Usagef formats an error in the command line.
func Usagef(format string, args ...any) error {
	return kindError{Usage, fmt.Errorf(format, args...)}
}

// Mark gives err a kind, which overrides any that it wraps.
func Mark(kind Kind, err error) error {
	if err == nil {
		return nil
	}
	return kindError{kind, err}
}

var permanentCauses = []error{
	fs.ErrPermission, syscall.ENOSPC, syscall.EDQUOT, syscall.EROFS, syscall.EFBIG,
	syscall.ENOTDIR, syscall.EISDIR, syscall.EEXIST, syscall.ELOOP, syscall.ENAMETOOLONG,
}

// KindOf classifies err. Errors of unknown cause count as transient.
func KindOf(err error) Kind {
	if marked, ok := errors.AsType[kindError](err); ok {
		return marked.kind
	}
	for _, cause := range permanentCauses {
		if errors.Is(err, cause) {
			return Permanent
		}
	}
	return Transient
}

// ExitCode is a program's exit status for an error: 2 for wrong usage, else 1.
func ExitCode(err error) int {
	if KindOf(err) == Usage {
		return 2
	}
	return 1
}
