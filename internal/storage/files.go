package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"

	"skyshard/internal/fault"
)

// Exists reports whether there is a file or directory at location.
func Exists(ctx context.Context, store Store, location string) (bool, error) {
	_, err := store.Stat(ctx, location)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// StatAll describes each of some files.
func StatAll(ctx context.Context, store Store, locations []string) (infos []Info, err error) {
	for _, location := range locations {
		info, err := store.Stat(ctx, location)
		if err != nil {
			return nil, err
		}
		infos = append(infos, info)
	}
	return infos, nil
}

// RenameNew moves a file to a location that is free, or gives an error that
// matches fs.ErrExist. Unless the store is an ExclusiveRenamer, it looks first
// and then renames.
func RenameNew(ctx context.Context, store Store, from, to string) error {
	if exclusive, ok := store.(ExclusiveRenamer); ok {
		if err := exclusive.RenameNew(ctx, from, to); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	taken, err := Exists(ctx, store, to)
	if err != nil {
		return err
	}
	if taken {
		return &fs.PathError{Op: "rename", Path: to, Err: fs.ErrExist}
	}
	return store.Rename(ctx, from, to)
}

// Resolve returns the one spelling that all the locations of a file share, for
// comparing them: on disk, the path with its links followed. The file need not exist.
func Resolve(ctx context.Context, store Store, location string) (string, error) {
	if resolver, ok := store.(Resolver); ok {
		return resolver.Resolve(ctx, location)
	}
	return location, nil
}

// IsFlat reports whether a location is on an object store.
func IsFlat(store Store, location string) bool {
	flat, ok := store.(Flat)
	return ok && flat.IsFlat(location)
}

// ReadFile returns a whole file.
func ReadFile(ctx context.Context, store Store, location string) ([]byte, error) {
	info, err := store.Stat(ctx, location)
	if err != nil {
		return nil, err
	}
	content := make([]byte, info.Size)
	return content, ReadRange(ctx, store, location, 0, content)
}

// ReadRange fills into from a file, starting at offset. A file that is too
// short gives io.ErrUnexpectedEOF.
func ReadRange(ctx context.Context, store Store, location string, offset int64, into []byte) error {
	file, err := store.Open(ctx, location)
	if err != nil {
		return err
	}
	defer file.Close()
	n, err := file.ReadAt(into, offset)
	if n == len(into) {
		return nil
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("read %s: %w", location, err)
}

// CopyTo streams a whole file to w.
func CopyTo(ctx context.Context, store Store, location string, w io.Writer) error {
	file, err := store.Open(ctx, location)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.CopyBuffer(w, io.NewSectionReader(file, 0, math.MaxInt64), make([]byte, 256<<10))
	return err
}

// Write commits whatever fill writes, or nothing if fill fails.
func Write(ctx context.Context, store Store, location string, options CreateOptions, fill func(io.Writer) error) error {
	writer, err := store.Create(ctx, location, options)
	if err != nil {
		return err
	}
	defer writer.Abort()
	if err := fill(writer); err != nil {
		return err
	}
	return writer.Commit()
}

// WriteFile commits content as a whole file.
func WriteFile(ctx context.Context, store Store, location string, content []byte, options CreateOptions) error {
	return Write(ctx, store, location, options, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// maxDepth ends a walk that a loop of symbolic links would make endless.
const maxDepth = 32

func tooDeep(dir string) error {
	return fault.Permanentf("%s: directories nest more than %d deep, as in a loop of links", dir, maxDepth)
}

// Walk calls visit for everything below dir, and enters a directory when visit
// returns true.
func Walk(ctx context.Context, store Store, dir string, visit func(Info) bool) error {
	return walk(ctx, store, dir, visit, 0)
}

func walk(ctx context.Context, store Store, dir string, visit func(Info) bool, depth int) error {
	if depth > maxDepth {
		return tooDeep(dir)
	}
	entries, err := store.List(ctx, dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if visit(entry) && entry.IsDir {
			if err := walk(ctx, store, entry.Location, visit, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func isMissing(err error) bool { return errors.Is(err, fs.ErrNotExist) }
