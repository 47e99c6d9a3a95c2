// Package router is the Store that the programs use: it sends each call to the
// back end for its location, after checking that the location is allowed.
package router

import (
	"context"
	"io"
	"io/fs"
	"maps"

	"skyshard/internal/fault"
	"skyshard/internal/shell"
	"skyshard/internal/storage"
	"skyshard/internal/storage/hdfs"
	"skyshard/internal/storage/local"
	"skyshard/internal/storage/s3"
	"skyshard/internal/storage/swift"
	"skyshard/internal/storage/web"
)

// Router implements storage.Store and storage.Patchable.
type Router struct {
	backends map[string]storage.Store
	// allowed is nil when every location is.
	allowed map[string]bool
}

// New returns a router that reaches every location.
func New() *Router {
	servers := web.New()
	return &Router{backends: map[string]storage.Store{
		"http":  servers,
		"https": servers,
		"":      local.Store{},
		"hdfs":  &hdfs.Store{},
		"s3":    s3.New(storage.DefaultPartSize),
		"swift": swift.New(storage.DefaultPartSize),
	}}
}

// Only returns a router that reaches just what is at or below the canonical
// prefixes, also through a web server's redirects. It shares r's connections.
func (r *Router) Only(prefixes []string) *Router {
	only := r.OnlyFrom(prefixes)
	servers := r.backends["http"].(*web.Store).Guarded(func(location string) error {
		_, err := only.backend(location)
		return err
	})
	only.backends = maps.Clone(r.backends)
	only.backends["http"], only.backends["https"] = servers, servers
	return only
}

// OnlyFrom is Only, but follows a web server's redirect to any other.
func (r *Router) OnlyFrom(prefixes []string) *Router {
	only := &Router{backends: r.backends, allowed: map[string]bool{}}
	for _, prefix := range prefixes {
		only.allowed[Real(prefix)] = true
		// A doubled slash in an object's key may be meant, or a slip.
		if plain, err := storage.Canonical(prefix); err == nil && plain != prefix {
			only.allowed[Real(plain)] = true
		}
	}
	return only
}

// Real is where a canonical location leads once links are followed.
func Real(location string) string {
	if storage.IsLocal(location) {
		return local.Resolve(location)
	}
	return location
}

// backend is for a call that follows a link at the location.
func (r *Router) backend(location string) (storage.Store, error) { return r.admit(location, false) }

// backendForEntry is for creating, renaming and removing, which change the
// directory entry itself, not what a link there leads to.
func (r *Router) backendForEntry(location string) (storage.Store, error) {
	return r.admit(location, true)
}

func (r *Router) admit(location string, changesEntry bool) (storage.Store, error) {
	// Locations come from workflow input and checkpoints, which anyone may have written.
	if canonical, err := storage.CanonicalInput(location); err != nil {
		return nil, err
	} else if canonical != location {
		return nil, fault.Permanentf("%q is not an absolute location in plain form: %w", location, fs.ErrPermission)
	}
	scheme, _, _ := storage.Split(location)
	if r.allowed == nil {
		return r.backends[scheme], nil
	}
	entry, reached := location, location
	if storage.IsLocal(location) {
		entry, reached = local.ResolveEntry(location)
	}
	if changesEntry && !r.allows(entry) {
		reached = entry
	}
	if r.allows(reached) {
		return r.backends[scheme], nil
	}
	if reached != location {
		location += ", which leads to " + reached + ","
	}
	return nil, fault.Permanentf("%s is outside what this worker may touch (%s --allow): %w", location, shell.WorkerName, fs.ErrPermission)
}

func (r *Router) allows(location string) bool {
	for ; !r.allowed[location]; location = storage.Dir(location) {
		if location == storage.Dir(location) {
			return false
		}
	}
	return true
}

// Stat implements storage.Store.
func (r *Router) Stat(ctx context.Context, location string) (storage.Info, error) {
	backend, err := r.backend(location)
	if err != nil {
		return storage.Info{}, err
	}
	return backend.Stat(ctx, location)
}

// List implements storage.Store.
func (r *Router) List(ctx context.Context, dir string) ([]storage.Info, error) {
	backend, err := r.backend(dir)
	if err != nil {
		return nil, err
	}
	return backend.List(ctx, dir)
}

// Open implements storage.Store.
func (r *Router) Open(ctx context.Context, location string) (storage.File, error) {
	backend, err := r.backend(location)
	if err != nil {
		return nil, err
	}
	return backend.Open(ctx, location)
}

// Download implements storage.Downloader.
func (r *Router) Download(ctx context.Context, file storage.Info, start, end int64, w io.Writer) error {
	backend, err := r.backend(file.Location)
	if err != nil {
		return err
	}
	return storage.Download(ctx, backend, file, start, end, w)
}

// Create implements storage.Store.
func (r *Router) Create(ctx context.Context, location string, options storage.CreateOptions) (storage.Writer, error) {
	backend, err := r.backendForEntry(location)
	if err != nil {
		return nil, err
	}
	return backend.Create(ctx, location, options)
}

// IsOnOwnDisk implements storage.Patchable.
func (*Router) IsOnOwnDisk(dir string) bool { return local.Store{}.IsOnOwnDisk(dir) }

// Patch implements storage.Patchable, for local files.
func (r *Router) Patch(ctx context.Context, location string, size int64) (storage.Patch, error) {
	backend, err := r.backend(location)
	if err != nil {
		return nil, err
	}
	patchable, ok := backend.(storage.Patchable)
	if !ok {
		return nil, fault.Permanentf("%s cannot be written in place", location)
	}
	return patchable.Patch(ctx, location, size)
}

// MkdirAll implements storage.Store.
func (r *Router) MkdirAll(ctx context.Context, dir string) error {
	backend, err := r.backend(dir)
	if err != nil {
		return err
	}
	return backend.MkdirAll(ctx, dir)
}

// Rename implements storage.Store.
func (r *Router) Rename(ctx context.Context, from, to string) error {
	backend, err := r.backendForRename(from, to)
	if err != nil {
		return err
	}
	return backend.Rename(ctx, from, to)
}

// RenameNew implements storage.ExclusiveRenamer.
func (r *Router) RenameNew(ctx context.Context, from, to string) error {
	backend, err := r.backendForRename(from, to)
	if err != nil {
		return err
	}
	return storage.RenameNew(ctx, backend, from, to)
}

func (r *Router) backendForRename(from, to string) (storage.Store, error) {
	if _, err := r.backendForEntry(to); err != nil {
		return nil, err
	}
	return r.backendForEntry(from)
}

// Resolve implements storage.Resolver. It touches no file, so any location is allowed.
func (r *Router) Resolve(ctx context.Context, location string) (string, error) {
	scheme, _, _ := storage.Split(location)
	return storage.Resolve(ctx, r.backends[scheme], location)
}

// IsFlat implements storage.Flat.
func (r *Router) IsFlat(location string) bool {
	scheme, _, _ := storage.Split(location)
	return storage.IsFlat(r.backends[scheme], location)
}

// Remove implements storage.Store.
func (r *Router) Remove(ctx context.Context, location string) error {
	backend, err := r.backendForEntry(location)
	if err != nil {
		return err
	}
	return backend.Remove(ctx, location)
}

// RemoveAll implements storage.Store.
func (r *Router) RemoveAll(ctx context.Context, dir string) error {
	backend, err := r.backendForEntry(dir)
	if err != nil {
		return err
	}
	return backend.RemoveAll(ctx, dir)
}

// SyncDir implements storage.Store.
func (r *Router) SyncDir(ctx context.Context, dir string) error {
	backend, err := r.backend(dir)
	if err != nil {
		return err
	}
	return backend.SyncDir(ctx, dir)
}
