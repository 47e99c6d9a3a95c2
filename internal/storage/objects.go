package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/fault"
)

// Objects is a flat store of keys. Errors follow the rules of Store.
type Objects interface {
	// Head describes one object.
	Head(ctx context.Context, location string) (Info, error)
	// Children lists the objects and common prefixes directly below a prefix,
	// which ends in a slash. Keys are given as they are, and a common prefix
	// without its last slash. Unless limit is 0, it may stop once it has any,
	// and need ask for no more than limit.
	Children(ctx context.Context, prefix string, limit int) ([]Info, error)
	Open(ctx context.Context, location string) (File, error)
	Create(ctx context.Context, location string, options CreateOptions) (Writer, error)
	// Copy duplicates an object of at most 5 GiB inside the store, or gives an
	// error that matches errors.ErrUnsupported.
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
	_, err := s.children(ctx, location, 2)
	return Info{Location: location, IsDir: true}, err
}

// Open implements Store. It lets a StreamFile check the object's version when
// it resumes a read.
func (s ObjectStore) Open(ctx context.Context, location string) (File, error) {
	file, err := s.Objects.Open(ctx, location)
	stream, isStream := file.(*StreamFile)
	if err != nil || !isStream {
		return file, err
	}
	stream.stat = func() (Info, error) { return s.Head(ctx, location) }
	if stream.Version == "" {
		info, err := stream.stat()
		if err != nil {
			return nil, err
		}
		stream.Version = info.Version
	}
	return stream, nil
}

// List implements Store. It hides no object that has content, so:
//
//   - a file and a directory may have the same location;
//   - the key dir//name is listed in dir, with both its slashes;
//   - an entry may be named "." or "..", or be a file whose key ends in a
//     slash. Those cannot be read: see CheckKey.
func (s ObjectStore) List(ctx context.Context, dir string) ([]Info, error) {
	children, err := s.children(ctx, dir, 0)
	if err != nil {
		return nil, err
	}
	var entries []Info
	for i := 0; i < len(children); i++ {
		child := children[i]
		unnamed := strings.HasSuffix(child.Location, "/")
		switch {
		case unnamed && child.IsDir:
			below, err := s.Children(ctx, child.Location+"/", 0)
			if err != nil {
				return nil, err
			}
			children = append(children, below...)
		case unnamed && child.Size == 0:
			// Some tools mark a directory with an empty object named as its prefix.
		default:
			entries = append(entries, child)
		}
	}
	slices.SortStableFunc(entries, ByLocation)
	return entries, nil
}

// children gives fs.ErrNotExist for a directory that has none, unless it is the bucket.
func (s ObjectStore) children(ctx context.Context, dir string, limit int) ([]Info, error) {
	children, err := s.Children(ctx, Join(dir, ""), limit)
	_, key := BucketAndKey(dir)
	if err == nil && len(children) == 0 && key != "" {
		return nil, &fs.PathError{Op: "list", Path: dir, Err: fs.ErrNotExist}
	}
	return children, err
}

// CheckKey refuses an entry of a listing whose key is not safe to use as a
// path: a server or proxy may resolve "." and "..", and reach another object.
func CheckKey(entry Info) error {
	switch {
	case strings.HasSuffix(entry.Location, "/"):
		return fault.Permanentf("the object %s holds %d bytes, but its key ends in a slash; rename it", entry.Location, entry.Size)
	case isDots(entry) && entry.IsDir:
		return fault.Permanentf("the keys that start with %s/ have %q as an element, which is not safe to request; rename them", entry.Location, Base(entry.Location))
	case isDots(entry):
		return fault.Permanentf("the key of %s has %q as an element, which is not safe to request; rename it", entry.Location, Base(entry.Location))
	}
	return nil
}

func isDots(entry Info) bool {
	return strings.HasSuffix(entry.Location, "/.") || strings.HasSuffix(entry.Location, "/..")
}

// Rename implements Store by copying and then deleting.
func (s ObjectStore) Rename(ctx context.Context, from, to string) error {
	const maxServerCopy = 5 << 30
	info, err := s.Head(ctx, from)
	if err != nil {
		return err
	}
	err = errors.ErrUnsupported
	if info.Size <= maxServerCopy {
		err = s.Copy(ctx, from, to)
	}
	if errors.Is(err, errors.ErrUnsupported) {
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

// RemoveAll implements Store. It deletes the keys that start with dir and a
// slash, directory markers included, but not an object that is named as dir.
// It stops at a key with a "." or ".." element, which could reach outside dir.
func (s ObjectStore) RemoveAll(ctx context.Context, dir string) error {
	var removals errgroup.Group
	removals.SetLimit(16)
	err := s.eachObject(ctx, Join(dir, ""), func(location string) {
		removals.Go(func() error { return s.Remove(ctx, location) })
	})
	return errors.Join(err, removals.Wait())
}

func (s ObjectStore) eachObject(ctx context.Context, prefix string, visit func(location string)) error {
	children, err := s.Children(ctx, prefix, 0)
	if err != nil {
		return err
	}
	for _, child := range children {
		switch {
		case isDots(child):
			return CheckKey(child)
		case child.IsDir:
			if err := s.eachObject(ctx, child.Location+"/", visit); err != nil {
				return err
			}
		default:
			visit(child.Location)
		}
	}
	return nil
}

// IsFlat implements Flat.
func (ObjectStore) IsFlat(string) bool { return true }

// MkdirAll does nothing: prefixes need no making.
func (ObjectStore) MkdirAll(context.Context, string) error { return nil }

// SyncDir does nothing: an acknowledged object is durable.
func (ObjectStore) SyncDir(context.Context, string) error { return nil }
