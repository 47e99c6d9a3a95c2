package storagetest

import (
	"context"

	"skyshard/internal/storage"
)

// Hooked is a store that passes every call, on it and on its open files,
// through a hook, which may fail it before or after it takes effect.
type Hooked struct {
	Store storage.Store
	Hook  func(op, location string, call func() error) error
	// OnNetwork makes local files pass for those of a network file system.
	OnNetwork bool
}

func hook[T any](h Hooked, op, location string, call func() (T, error)) (result T, err error) {
	err = h.Hook(op, location, func() (err error) {
		result, err = call()
		return err
	})
	return result, err
}

// Stat implements storage.Store.
func (h Hooked) Stat(ctx context.Context, location string) (storage.Info, error) {
	return hook(h, "stat", location, func() (storage.Info, error) { return h.Store.Stat(ctx, location) })
}

// List implements storage.Store.
func (h Hooked) List(ctx context.Context, dir string) ([]storage.Info, error) {
	return hook(h, "list", dir, func() ([]storage.Info, error) { return h.Store.List(ctx, dir) })
}

// Open implements storage.Store.
func (h Hooked) Open(ctx context.Context, location string) (storage.File, error) {
	file, err := hook(h, "open", location, func() (storage.File, error) { return h.Store.Open(ctx, location) })
	return hookedFile{file, h, location}, err
}

// Create implements storage.Store.
func (h Hooked) Create(ctx context.Context, location string, options storage.CreateOptions) (storage.Writer, error) {
	writer, err := hook(h, "create", location, func() (storage.Writer, error) { return h.Store.Create(ctx, location, options) })
	return hookedWriter{writer, h, location}, err
}

// IsOnOwnDisk implements storage.Patchable.
func (h Hooked) IsOnOwnDisk(dir string) bool {
	return !h.OnNetwork && storage.IsOnOwnDisk(h.Store, dir)
}

// Patch implements storage.Patchable, if the store does.
func (h Hooked) Patch(ctx context.Context, location string, size int64) (storage.Patch, error) {
	patch, err := hook(h, "patch", location, func() (storage.Patch, error) { return h.Store.(storage.Patchable).Patch(ctx, location, size) })
	return hookedPatch{patch, h, location}, err
}

// MkdirAll implements storage.Store.
func (h Hooked) MkdirAll(ctx context.Context, dir string) error {
	return h.Hook("mkdir", dir, func() error { return h.Store.MkdirAll(ctx, dir) })
}

// Rename implements storage.Store.
func (h Hooked) Rename(ctx context.Context, from, to string) error {
	return h.Hook("rename", to, func() error { return h.Store.Rename(ctx, from, to) })
}

// RenameNew implements storage.ExclusiveRenamer.
func (h Hooked) RenameNew(ctx context.Context, from, to string) error {
	return h.Hook("rename", to, func() error { return storage.RenameNew(ctx, h.Store, from, to) })
}

// Resolve implements storage.Resolver.
func (h Hooked) Resolve(ctx context.Context, location string) (string, error) {
	return storage.Resolve(ctx, h.Store, location)
}

// IsFlat implements storage.Flat.
func (h Hooked) IsFlat(location string) bool { return storage.IsFlat(h.Store, location) }

// Remove implements storage.Store.
func (h Hooked) Remove(ctx context.Context, location string) error {
	return h.Hook("remove", location, func() error { return h.Store.Remove(ctx, location) })
}

// RemoveAll implements storage.Store.
func (h Hooked) RemoveAll(ctx context.Context, dir string) error {
	return h.Hook("remove all", dir, func() error { return h.Store.RemoveAll(ctx, dir) })
}

// SyncDir implements storage.Store.
func (h Hooked) SyncDir(ctx context.Context, dir string) error {
	return h.Hook("sync", dir, func() error { return h.Store.SyncDir(ctx, dir) })
}

type hookedFile struct {
	storage.File
	hooked   Hooked
	location string
}

// ReadAt gives no bytes with an injected error, since a reader may ignore an error that comes with all it wanted.
func (f hookedFile) ReadAt(into []byte, offset int64) (n int, err error) {
	if failed := f.hooked.Hook("read", f.location, func() error {
		n, err = f.File.ReadAt(into, offset)
		return nil
	}); failed != nil {
		return 0, failed
	}
	return n, err
}

type hookedWriter struct {
	storage.Writer
	hooked   Hooked
	location string
}

func (w hookedWriter) Write(content []byte) (int, error) {
	return hook(w.hooked, "write", w.location, func() (int, error) { return w.Writer.Write(content) })
}

func (w hookedWriter) Commit() error { return w.hooked.Hook("commit", w.location, w.Writer.Commit) }

type hookedPatch struct {
	storage.Patch
	hooked   Hooked
	location string
}

func (p hookedPatch) WriteAt(content []byte, offset int64) (int, error) {
	return hook(p.hooked, "write at", p.location, func() (int, error) { return p.Patch.WriteAt(content, offset) })
}

func (p hookedPatch) Sync() error { return p.hooked.Hook("sync file", p.location, p.Patch.Sync) }
