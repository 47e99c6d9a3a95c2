// Package local is storage on this machine's file system.
package local

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Store implements storage.Store and storage.Patchable.
type Store struct{}

// Stat implements storage.Store.
func (Store) Stat(_ context.Context, location string) (storage.Info, error) {
	info, err := describe(location)
	if errors.Is(err, errSpecial) {
		err = refuseSpecial(location)
	}
	return info, err
}

func refuseSpecial(location string) error {
	return fault.Permanentf("%s is a pipe or device; save it to a file first", location)
}

var errSpecial = errors.New("not a regular file")

func describe(location string) (storage.Info, error) {
	info := storage.Info{Location: location}
	stat, err := os.Lstat(location)
	if err == nil && stat.Mode()&fs.ModeSymlink != 0 {
		stat, err = os.Stat(location)
		if err == nil {
			info.LinkTarget = Resolve(location)
		}
	}
	if err != nil {
		return info, err
	}
	if !stat.IsDir() && !stat.Mode().IsRegular() {
		return info, errSpecial
	}
	info.IsDir, info.Size = stat.IsDir(), stat.Size()
	info.Version = stat.ModTime().UTC().Format(time.RFC3339Nano)
	info.Identity = identity(stat)
	return info, nil
}

// identity is a file's device and inode. Some network file systems give every file the inode 0.
func identity(stat fs.FileInfo) string {
	system, ok := stat.Sys().(*syscall.Stat_t)
	if !ok || system.Ino == 0 {
		return ""
	}
	return fmt.Sprintf("%d:%d", system.Dev, system.Ino)
}

// List implements storage.Store.
func (Store) List(_ context.Context, dir string) ([]storage.Info, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	infos := make([]storage.Info, 0, len(entries))
	for _, entry := range entries {
		info, err := describe(filepath.Join(dir, entry.Name()))
		missing := errors.Is(err, fs.ErrNotExist)
		switch {
		case missing && entry.Type()&fs.ModeSymlink != 0, errors.Is(err, errSpecial):
			// Listed with a size, so that a run tries to read it and says why it cannot.
			infos = append(infos, storage.Info{Location: info.Location, Size: 1})
		case err == nil:
			infos = append(infos, info)
		case !missing:
			return nil, err
		}
	}
	return infos, nil
}

// Open implements storage.Store.
func (Store) Open(_ context.Context, location string) (storage.File, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for ever.
	file, err := os.OpenFile(location, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	stat, err := file.Stat()
	if err == nil && !stat.IsDir() && !stat.Mode().IsRegular() {
		err = refuseSpecial(location)
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return reader{file, stat.Size()}, nil
}

type reader struct {
	file *os.File
	size int64
}

func (r reader) Size() int64 { return r.size }

// ReadAt reads a piece at a time. Linux reads ahead of such reads in large
// blocks, but serves one huge read page by page, at a third of the speed.
func (r reader) ReadAt(into []byte, offset int64) (n int, err error) {
	const piece = 1 << 20
	for n < len(into) && err == nil {
		var more int
		more, err = r.file.ReadAt(into[n:min(n+piece, len(into))], offset+int64(n))
		n += more
	}
	return n, err
}

func (r reader) Close() error { return r.file.Close() }

// MkdirAll implements storage.Store.
func (s Store) MkdirAll(ctx context.Context, dir string) error {
	if stat, err := os.Stat(dir); err == nil && stat.IsDir() {
		return nil
	}
	parent := filepath.Dir(dir)
	if err := s.MkdirAll(ctx, parent); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return s.SyncDir(ctx, parent)
}

// Rename implements storage.Store.
func (Store) Rename(_ context.Context, from, to string) error { return os.Rename(from, to) }

// RenameNew implements storage.ExclusiveRenamer.
func (Store) RenameNew(_ context.Context, from, to string) error {
	switch err := renameExclusive(from, to); {
	case err == nil:
		return nil
	case errors.Is(err, syscall.EINVAL): // how a file system such as NFS says that it cannot
		return errors.ErrUnsupported
	default:
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
}

// Resolve implements storage.Resolver.
func (Store) Resolve(_ context.Context, location string) (string, error) {
	return Resolve(location), nil
}

// Remove implements storage.Store.
func (Store) Remove(_ context.Context, location string) error {
	err := os.Remove(location)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTEMPTY) {
		return nil
	}
	return err
}

// RemoveAll implements storage.Store.
func (Store) RemoveAll(_ context.Context, dir string) error { return os.RemoveAll(dir) }

// SyncDir implements storage.Store.
func (Store) SyncDir(_ context.Context, dir string) error {
	handle, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer handle.Close()
	// Some network file systems cannot sync a directory, and need not.
	if err := handle.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}
