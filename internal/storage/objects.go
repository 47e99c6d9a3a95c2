package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
)

// Objects is a flat store of keys. Errors follow the rules of Store.
type Objects interface {
	// Head describes one object.
	Head(ctx context.Context, location string) (Info, error)
	// Children lists the objects and common prefixes directly below dir. It
	// may stop once it has limit of them, unless limit is 0.
	Children(ctx context.Context, dir string, limit int) ([]Info, error)
	Open(ctx context.Context, location string) (File, error)
	Create(ctx context.Context, location string, options CreateOptions) (Writer, error)
	// Copy duplicates an object of at most 5 GiB inside the store.
	Copy(ctx context.Context, from, to string) error
	// Delete removes one object.
	Delete(ctx context.Context, location string) error
}

// ObjectStore is the Store that treats the prefixes of keys as directories.
type ObjectStore struct{ Objects }

// BucketAndKey splits the location of an object.
func BucketAndKey(location string) (bucket, key string) {
	_, bucket, key = Split(location)
	return bucket, strings.TrimPrefix(key, "/")
}

// Stat implements Store.
func (s ObjectStore) Stat(ctx context.Context, location string) (Info, error) {
	if _, key := BucketAndKey(location); key != "" {
		if info, err := s.Head(ctx, location); !errors.Is(err, fs.ErrNotExist) {
			return info, err
		}
	}
	_, err := s.list(ctx, location, 2)
	return Info{Location: location, IsDir: true}, err
}

// List implements Store.
func (s ObjectStore) List(ctx context.Context, dir string) ([]Info, error) {
	return s.list(ctx, dir, 0)
}

func (s ObjectStore) list(ctx context.Context, dir string, limit int) ([]Info, error) {
	children, err := s.Children(ctx, dir, limit)
	if err != nil {
		return nil, err
	}
	if _, key := BucketAndKey(dir); len(children) == 0 && key != "" {
		return nil, &fs.PathError{Op: "list", Path: dir, Err: fs.ErrNotExist}
	}
	// Some tools mark a directory with an empty object named as its prefix.
	children = slices.DeleteFunc(children, func(child Info) bool { return strings.HasSuffix(child.Location, "/") })
	slices.SortStableFunc(children, ByLocation)
	return children, nil
}

// Rename implements Store by copying and then deleting.
func (s ObjectStore) Rename(ctx context.Context, from, to string) error {
	const maxServerCopy = 5 << 30
	info, err := s.Head(ctx, from)
	if err != nil {
		return err
	}
	if info.Size <= maxServerCopy {
		err = s.Copy(ctx, from, to)
	} else {
		err = Write(ctx, s, to, CreateOptions{}, func(w io.Writer) error { return CopyTo(ctx, s, from, w) })
	}
	if err != nil {
		return err
	}
	return s.Remove(ctx, from)
}

// Remove implements Store.
func (s ObjectStore) Remove(ctx context.Context, location string) error {
	if _, key := BucketAndKey(location); key == "" {
		return nil
	}
	if err := s.Delete(ctx, location); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// RemoveAll implements Store.
func (s ObjectStore) RemoveAll(ctx context.Context, dir string) error {
	var removals errgroup.Group
	removals.SetLimit(16)
	err := Walk(ctx, s, dir, func(info Info) bool {
		if !info.IsDir {
			removals.Go(func() error { return s.Remove(ctx, info.Location) })
		}
		return true
	})
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, removals.Wait())
}

// MkdirAll does nothing: prefixes need no making.
func (ObjectStore) MkdirAll(context.Context, string) error { return nil }

// SyncDir does nothing: an acknowledged object is durable.
func (ObjectStore) SyncDir(context.Context, string) error { return nil }
