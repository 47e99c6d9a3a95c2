package job

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"skyshard/internal/checkpoint"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Temporal refuses a second live run only within one service. A lease, which
// working steps keep renewing, refuses one from anywhere else.
const (
	leaseRenewal = 10 * time.Second
	leaseLife    = 3 * leaseRenewal
)

type lease struct {
	Service, Lock, Host string
	PID                 int
	Renewed             time.Time
}

func renewLease(ctx context.Context, store storage.Store, request *spec.Spec) error {
	host, _ := os.Hostname()
	return checkpoint.Save(ctx, store, workDir(request.Home(), leaseName), lease{request.Service, request.Lock, host, os.Getpid(), time.Now()})
}

func (l *lease) isLive() bool {
	if l == nil || time.Since(l.Renewed) > leaseLife {
		return false
	}
	if host, _ := os.Hostname(); l.Service == "" && l.Host == host {
		return l.PID != os.Getpid() && !errors.Is(syscall.Kill(l.PID, 0), syscall.ESRCH)
	}
	return true
}

// blocks leaves the decision to the service, or to the lock, if both runs have
// the same one. A lock knows of a kill at once; a process id lingers.
func (l *lease) blocks(request *spec.Spec) bool {
	if !l.isLive() {
		return false
	}
	if l.Service != "" || request.Service != "" {
		return l.Service != request.Service
	}
	host, _ := os.Hostname()
	return l.Host != host || l.Lock != request.Lock
}

func (l *lease) String() string {
	if l.Service != "" {
		return fmt.Sprintf("on Temporal at %s, last seen %.0f s ago", l.Service, time.Since(l.Renewed).Seconds())
	}
	return fmt.Sprintf("process %d on %s", l.PID, l.Host)
}

// leaseState is shared by the steps of a session that run at once.
type leaseState struct {
	mu       sync.Mutex
	renewed  time.Time
	released bool
}

// holdLease renews the lease until the returned function is called.
func (s *session) holdLease(ctx context.Context) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	go func() {
		for ctx.Err() == nil {
			s.renewIfDue(ctx)
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	}()
	return stop
}

func (s *session) renewIfDue(ctx context.Context) {
	s.lease.mu.Lock()
	defer s.lease.mu.Unlock()
	if s.lease.renewed.IsZero() {
		s.lease.renewed = time.Now() // Prepare, or another worker, has just done it
	}
	// A failure is left to the step itself to meet and report.
	if !s.lease.released && time.Since(s.lease.renewed) > leaseRenewal && renewLease(ctx, s.store, &s.Spec) == nil {
		s.lease.renewed = time.Now()
	}
}

func (s *session) stopRenewing() {
	s.lease.mu.Lock()
	defer s.lease.mu.Unlock()
	s.lease.released = true
}
