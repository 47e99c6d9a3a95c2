// Package storage is the one interface to disks, HDFS, object stores and web servers, with
// helpers that work on any of them. The back ends are its subpackages.
package storage

import (
	"context"
	"io"
)

// Store holds files at canonical locations (see Canonical). Its methods are
// safe for concurrent use. A missing file gives an error that matches
// fs.ErrNotExist, and a refused one fs.ErrPermission.
type Store interface {
	// Stat describes a file or directory, following links.
	Stat(ctx context.Context, location string) (Info, error)
	// List describes a directory's entries, sorted by location. On an object
	// store a directory exists only while it holds a file, and keys can be
	// stranger than paths: see ObjectStore.List.
	List(ctx context.Context, dir string) ([]Info, error)
	// Open opens a file for reading.
	Open(ctx context.Context, location string) (File, error)
	// Create starts a file that stays invisible until it is committed. Where
	// directories are real, the parent must exist: that keeps a late attempt
	// from bringing back a directory that has been removed.
	Create(ctx context.Context, location string, options CreateOptions) (Writer, error)
	// MkdirAll makes a directory and its parents, if the store has directories.
	MkdirAll(ctx context.Context, dir string) error
	// Rename moves a file, replacing any at the target. Readers of the target
	// see the old file or the new one, whole.
	Rename(ctx context.Context, from, to string) error
	// Remove deletes a file or an empty directory. It leaves a directory that
	// holds something alone; neither that nor a missing file is an error.
	Remove(ctx context.Context, location string) error
	// RemoveAll deletes a directory and all below it, if it exists.
	RemoveAll(ctx context.Context, dir string) error
	// SyncDir returns once changes to a directory's entries would survive a
	// power cut.
	SyncDir(ctx context.Context, dir string) error
}

// Info describes a file or directory.
type Info struct {
	Location string
	IsDir    bool
	Size     int64
	// Version changes whenever a file is rewritten.
	Version string
	// BlockSize is the store's unit of placement, or 0 if it has none.
	BlockSize int64
	// LinkTarget is where a symbolic link leads in the end, or empty.
	LinkTarget string
	// Identity is shared by all the names of one file, such as its links, or is
	// empty if the store cannot tell. It holds only on the machine that asked,
	// so it is never stored.
	Identity string `json:"-"`
	// RowLimit, unless it is 0, says that only so many rows of an input belong to
	// its table. No store sets it: see package dataset.
	RowLimit int64 `json:",omitempty"`
	// Checksum is the checksum.Published that an input must have, or empty. No store sets it.
	Checksum string `json:",omitempty"`
	Access   Access `json:",omitempty"`
	// Unsized marks an entry of a listing that has only names. Stat gives the rest.
	Unsized bool `json:"-"`
}

// File is an open file. It is not safe for concurrent use, and reading in
// order is much cheaper than seeking.
type File interface {
	io.ReaderAt
	io.Closer
	// Size is the length that the file itself had when it was opened, which a
	// listing may have got wrong. See OpenListed.
	Size() int64
}

// CreateOptions tunes a new file.
type CreateOptions struct {
	// MaxSize, if known, lets HDFS choose a block that holds the whole file.
	MaxSize int64
	// Rebuildable skips the sync, for a file that its readers check and can
	// make again.
	Rebuildable bool
}

// Writer is a file being written.
type Writer interface {
	io.Writer
	// Commit puts the content on stable storage and then makes it visible in
	// one step, replacing any earlier file.
	Commit() error
	// Abort discards the file. After Commit it does nothing, so defer it.
	Abort()
}

// ExclusiveRenamer is a Store that can refuse, in the same step as a rename, to
// replace a file. Call it through RenameNew.
type ExclusiveRenamer interface {
	RenameNew(ctx context.Context, from, to string) error
}

// Resolver is a Store in which a file can have several locations. Call it
// through Resolve.
type Resolver interface {
	Resolve(ctx context.Context, location string) (string, error)
}

// Flat is a Store that may hold objects under keys instead of files in
// directories. There a rename is a copy, and no parent has to exist. Call it
// through IsFlat.
type Flat interface {
	IsFlat(location string) bool
}

// Patchable is a Store whose local files several writers can fill in place.
type Patchable interface {
	// Patch opens a file of a given size for writing at offsets. It creates or
	// resizes the file if need be.
	Patch(ctx context.Context, location string, size int64) (Patch, error)
	// IsOnOwnDisk reports whether a directory is on this machine, and not on a network file system.
	IsOnOwnDisk(dir string) bool
}

// IsOnOwnDisk is false of a store that is not Patchable.
func IsOnOwnDisk(store Store, dir string) bool {
	patchable, ok := store.(Patchable)
	return ok && IsLocal(dir) && patchable.IsOnOwnDisk(dir)
}

// Patch is a file open for writing in place.
type Patch interface {
	io.WriterAt
	io.Closer
	// Resized reports whether the file was missing, or had another size.
	Resized() bool
	// Sync puts the content on stable storage.
	Sync() error
}
