package workdir

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"skyshard/internal/checkpoint"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Lease is one attempt's hold on an output. Temporal refuses a second live run
// only within one service; a lease, which working steps keep renewing, refuses
// one from anywhere else. It is safe for concurrent use.
type Lease struct {
	Fence
	request *spec.Spec
	now     func() time.Time

	mu      sync.Mutex
	renewed time.Time
}

const renewalInterval = LeaseLife / 3

// Join returns the lease of an attempt that any process may have acquired. It
// does not check that the lease still stands.
func Join(store storage.Store, request *spec.Spec, attempt string, now func() time.Time) *Lease {
	return &Lease{Fence: fenceNamed(store, request.Home(), attempt), request: request, now: now, renewed: now()}
}

// Acquire starts an attempt, and revokes every earlier one. It fails if another
// run is live. What the output held before this call may have changed by its end.
func Acquire(ctx context.Context, store storage.Store, request *spec.Spec, now func() time.Time) (*Lease, error) {
	lease := Join(store, request, newName(), now)
	if err := lease.acquire(ctx); err != nil {
		_ = lease.Withdraw(ctx) // a lease that stays behind lapses by itself
		return nil, err
	}
	return lease, nil
}

// acquire shows itself before it looks for others, so of two that start at
// once, at least one sees the other.
func (l *Lease) acquire(ctx context.Context) error {
	if err := l.make(ctx); err != nil {
		return err
	}
	if err := l.renew(ctx); err != nil {
		return err
	}
	// Until it is revoked, an attempt can make further fences.
	for {
		rivals, err := l.rivals(ctx, "")
		if err != nil {
			return err
		}
		holders, err := loadHolders(ctx, l.store, l.home, rivals)
		if err != nil {
			return err
		}
		if err := RefuseLive(holders, l.request, l.now()); err != nil {
			return err
		}
		if len(rivals) == 0 {
			return nil
		}
		if err := l.revoke(ctx, rivals); err != nil {
			return err
		}
	}
}

// rivals lists the other fences whose names have a prefix. None of them is a
// successor's: that would have revoked f first.
func (f Fence) rivals(ctx context.Context, prefix string) ([]storage.Info, error) {
	entries, err := list(ctx, f.store, storage.Dir(f.dir))
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(entries, func(entry storage.Info) bool {
		return entry.Location == f.dir || !entry.IsDir || !strings.HasPrefix(storage.Base(entry.Location), prefix)
	}), f.Check(ctx)
}

func (f Fence) revoke(ctx context.Context, rivals []storage.Info) error {
	for _, rival := range rivals {
		if err := fenceNamed(f.store, f.home, storage.Base(rival.Location)).Release(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Attempt names the attempt that holds the lease.
func (l *Lease) Attempt() string { return storage.Base(l.dir) }

// Exclusive returns a fence for one step, and revokes those of any duplicates:
// Temporal retries a step whose worker is silent, but that worker may wake.
func (l *Lease) Exclusive(ctx context.Context) (Fence, error) {
	prefix := l.Attempt() + "."
	fence := fenceNamed(l.store, l.home, prefix+newName())
	if err := fence.make(ctx); err != nil {
		return fence, err
	}
	duplicates, err := fence.rivals(ctx, prefix)
	if err == nil {
		err = l.Check(ctx)
	}
	if err != nil {
		_ = fence.Withdraw(ctx) // the next attempt removes what stays behind
		return fence, err
	}
	return fence, fence.revoke(ctx, duplicates)
}

// Withdraw releases the fence, and removes the work directory if that is then empty.
func (f Fence) Withdraw(ctx context.Context) error {
	if err := f.Release(ctx); err != nil {
		return err
	}
	work := locate(f.home)
	for _, dir := range []string{storage.Dir(f.dir), work, storage.Dir(work)} {
		if err := f.RemoveEmptyDir(ctx, dir); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lease) renew(ctx context.Context) error {
	return checkpoint.Cache(ctx, l.store, storage.Join(l.dir, holderName), holderFor(l.request, l.now()))
}

// Hold keeps renewing the lease until stop is called. If the lease is lost, it
// cancels the returned context with a cause that matches ErrRevoked.
func (l *Lease) Hold(ctx context.Context) (held context.Context, stop func()) {
	held, cancel := context.WithCancelCause(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for held.Err() == nil {
			// Any other failure is left to the step itself to meet and report.
			if err := l.renewIfDue(held); errors.Is(err, ErrRevoked) {
				cancel(err)
			}
			select {
			case <-held.Done():
			case <-time.After(time.Second):
			}
		}
	})
	return held, func() {
		cancel(nil)
		renewing.Wait()
	}
}

func (l *Lease) renewIfDue(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.now().Sub(l.renewed) < renewalInterval {
		return nil
	}
	if err := l.Check(ctx); err != nil {
		return err
	}
	if err := l.renew(ctx); err != nil {
		return err
	}
	l.renewed = l.now()
	return nil
}
