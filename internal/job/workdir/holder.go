package workdir

import (
	"context"
	"errors"
	"os"
	"strings"
	"syscall"
	"time"

	"skyshard/internal/fault"
	"skyshard/internal/shell"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// LeaseLife is how long a lease that is not renewed keeps other runs out.
const LeaseLife = 30 * time.Second

// holderName is the file in a lease's directory, or in version 1 at the top of
// the work directory, that says who has the lease.
const holderName = "lease"

// Holder is who has a lease.
type Holder struct {
	// Service, ServiceID and Lock are those of the run's request.
	Service, ServiceID, Lock string
	// Host and PID are the process that last renewed the lease.
	Host    string
	PID     int
	Renewed time.Time
}

func holderFor(request *spec.Spec, now time.Time) Holder {
	host, _ := os.Hostname()
	return Holder{Service: request.Service, ServiceID: request.ServiceID, Lock: request.Lock, Host: host, PID: os.Getpid(), Renewed: now}
}

// loadHolders reads who holds each of some fences, and a lease of version 1.
func loadHolders(ctx context.Context, store storage.Store, home string, fences []storage.Info) ([]Holder, error) {
	dirs := []string{locate(home)}
	for _, fence := range fences {
		err := fenceNamed(store, home, storage.Base(fence.Location)).Check(ctx)
		if err == nil {
			dirs = append(dirs, fence.Location)
		} else if !errors.Is(err, ErrRevoked) {
			return nil, err
		}
	}
	var holders []Holder
	for _, dir := range dirs {
		holder, err := loadOptional[Holder](ctx, store, storage.Join(dir, holderName))
		if err != nil {
			return nil, err
		}
		if holder != nil {
			holders = append(holders, *holder)
		}
	}
	return holders, nil
}

// IsLive reports whether the holder seems to be at work.
func (h Holder) IsLive(now time.Time) bool {
	if now.Sub(h.Renewed) > LeaseLife {
		return false
	}
	if host, _ := os.Hostname(); h.Service == "" && h.Host == host {
		return !errors.Is(syscall.Kill(h.PID, 0), syscall.ESRCH)
	}
	return true
}

// IsForeignTo reports whether the holder came through another Temporal service,
// or another lock, than a request does.
func (h Holder) IsForeignTo(request *spec.Spec) bool {
	if host, _ := os.Hostname(); h.Service == "" && h.Host != host {
		return true
	}
	return !request.SameRunner(&spec.Spec{Service: h.Service, ServiceID: h.ServiceID, Lock: h.Lock})
}

// RefuseLive fails if one of the holders is at work, unless the request comes
// through the same Temporal service or the same lock. Those let in only one run
// at a time and know of a kill at once, so that holder must have ended.
func RefuseLive(holders []Holder, request *spec.Spec, now time.Time) error {
	for _, h := range holders {
		if h.IsLive(now) && h.IsForeignTo(request) {
			return h.refusal(request.Home(), now)
		}
	}
	return nil
}

func (h Holder) refusal(home string, now time.Time) error {
	if h.Service == "" {
		return fault.Permanentf("%s is being written by a live run (process %d on %s); wait for it, or interrupt it there", home, h.PID, h.Host)
	}
	address, namespace := h.Service, "default"
	if slash := strings.LastIndex(h.Service, "/"); slash >= 0 {
		address, namespace = h.Service[:slash], h.Service[slash+1:]
	}
	return fault.Permanentf("%s is being written by a live run (on Temporal at %s, last seen %.0f s ago on %s); wait for it, or stop it from where it was started with: %s",
		home, h.Service, now.Sub(h.Renewed).Seconds(), h.Host, shell.Starter("cancel", home, "--address", address, "--namespace", namespace))
}
