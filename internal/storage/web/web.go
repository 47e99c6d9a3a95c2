// Package web is the read-only store for http:// and https:// locations. A
// directory is its index page.
//
// Every answer is held to the size and version that Stat found, so that an error
// page, a short body or a changed file is an error. No request outlives the call
// that made it: an open file holds no connection, and so a host's few are never
// waited for in a circle.
package web

import (
	"context"
	"io/fs"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Store implements storage.Store and storage.Downloader.
type Store struct {
	*client
	cache  cache
	recent recent
	// admitRedirect is nil if a redirect may lead to any web location.
	admitRedirect func(location string) error
}

// New returns a store that takes its proxies from the environment.
func New() *Store {
	return &Store{client: newClient(), cache: cache{blockFile: &blockFile{slots: cacheBytes / blockBytes}}, recent: recent{answers: new(answers)}}
}

// Guarded returns a store that follows only the redirects that are admitted. It shares s's connections.
func (s *Store) Guarded(admitRedirect func(location string) error) *Store {
	guarded := *s
	guarded.admitRedirect = admitRedirect
	return &guarded
}

// in returns the store as the calls of one scope see it.
func (s *Store) in(ctx context.Context) *Store {
	scoped := *s
	scoped.cache.scope, scoped.recent.scope = storage.ScopeOf(ctx), storage.ScopeOf(ctx)
	return &scoped
}

func errReadOnly(location string) error {
	return fault.Permanentf("%s is on a web server, which Skyshard only reads: %w", location, fs.ErrPermission)
}

// Create implements storage.Store, and always fails.
func (*Store) Create(_ context.Context, location string, _ storage.CreateOptions) (storage.Writer, error) {
	return nil, errReadOnly(location)
}

// MkdirAll implements storage.Store, and always fails.
func (*Store) MkdirAll(_ context.Context, dir string) error { return errReadOnly(dir) }

// Rename implements storage.Store, and always fails.
func (*Store) Rename(_ context.Context, from, _ string) error { return errReadOnly(from) }

// Remove implements storage.Store, and always fails.
func (*Store) Remove(_ context.Context, location string) error { return errReadOnly(location) }

// RemoveAll implements storage.Store, and always fails.
func (*Store) RemoveAll(_ context.Context, dir string) error { return errReadOnly(dir) }

// SyncDir implements storage.Store, and always fails.
func (*Store) SyncDir(_ context.Context, dir string) error { return errReadOnly(dir) }
