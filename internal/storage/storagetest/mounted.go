package storagetest

import (
	"context"

	"skyshard/internal/storage"
	"skyshard/internal/storage/local"
)

// Mounted is a local directory as it would be seen if it were mounted at
// another path, and if no file had a modification time. Checkpoints hold paths
// and times, so this lets a fixture of a local run open on any machine.
type Mounted struct {
	local.Store
	Dir, At string
}

func (m Mounted) path(location string) string {
	if below, inside := storage.Rel(m.At, location); inside {
		return storage.Join(m.Dir, below)
	}
	return location
}

// Stat implements storage.Store.
func (m Mounted) Stat(ctx context.Context, location string) (storage.Info, error) {
	info, err := m.Store.Stat(ctx, m.path(location))
	info.Location, info.Version = location, ""
	return info, err
}

// List implements storage.Store.
func (m Mounted) List(ctx context.Context, dir string) ([]storage.Info, error) {
	entries, err := m.Store.List(ctx, m.path(dir))
	for i, entry := range entries {
		entries[i].Location, entries[i].Version = storage.Join(dir, storage.Base(entry.Location)), ""
	}
	return entries, err
}

// Open implements storage.Store.
func (m Mounted) Open(ctx context.Context, location string) (storage.File, error) {
	return m.Store.Open(ctx, m.path(location))
}

// Create implements storage.Store.
func (m Mounted) Create(ctx context.Context, location string, options storage.CreateOptions) (storage.Writer, error) {
	return m.Store.Create(ctx, m.path(location), options)
}

// IsOnOwnDisk implements storage.Patchable. Like any mount, it may be of another machine.
func (Mounted) IsOnOwnDisk(string) bool { return false }

// Patch implements storage.Patchable.
func (m Mounted) Patch(ctx context.Context, location string, size int64) (storage.Patch, error) {
	return m.Store.Patch(ctx, m.path(location), size)
}

// MkdirAll implements storage.Store.
func (m Mounted) MkdirAll(ctx context.Context, dir string) error {
	return m.Store.MkdirAll(ctx, m.path(dir))
}

// Rename implements storage.Store.
func (m Mounted) Rename(ctx context.Context, from, to string) error {
	return m.Store.Rename(ctx, m.path(from), m.path(to))
}

// RenameNew implements storage.ExclusiveRenamer.
func (m Mounted) RenameNew(ctx context.Context, from, to string) error {
	return m.Store.RenameNew(ctx, m.path(from), m.path(to))
}

// Remove implements storage.Store.
func (m Mounted) Remove(ctx context.Context, location string) error {
	return m.Store.Remove(ctx, m.path(location))
}

// RemoveAll implements storage.Store.
func (m Mounted) RemoveAll(ctx context.Context, dir string) error {
	return m.Store.RemoveAll(ctx, m.path(dir))
}

// SyncDir implements storage.Store.
func (m Mounted) SyncDir(ctx context.Context, dir string) error {
	return m.Store.SyncDir(ctx, m.path(dir))
}
