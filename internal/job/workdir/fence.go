package workdir

import (
	"context"
	"errors"
	"fmt"
	"io"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Fence is the right to change an output, and the only code that deletes or
// renames there.
//
// Checking a lease and then acting is not enough, since a process can freeze
// in between. So a fence is a directory, which a successor removes, and each
// change is one rename into or out of it. A late rename then fails by itself.
// An object store has no directories and no such rename for deleting, so there
// a delete follows a check.
type Fence struct {
	store     storage.Store
	home, dir string
}

// heldName is a file that is written once, when its fence is made. Unlike a
// lease, which is renewed, a late write cannot bring it back.
const heldName = "held"

func fenceNamed(store storage.Store, home, name string) Fence {
	return Fence{store: store, home: home, dir: locate(home, leasesName, name)}
}

func (f Fence) make(ctx context.Context) error {
	if err := f.MakeDir(ctx, f.dir); err != nil {
		return err
	}
	return storage.WriteFile(ctx, f.store, storage.Join(f.dir, heldName), nil, storage.CreateOptions{Rebuildable: true})
}

// ErrRevoked means that an attempt has ended, or that another has taken over.
var ErrRevoked = errors.New("this attempt no longer holds the lease")

// Check returns an error that matches ErrRevoked unless the fence still stands.
func (f Fence) Check(ctx context.Context) error {
	held, err := storage.Exists(ctx, f.store, storage.Join(f.dir, heldName))
	if err != nil || held {
		return err
	}
	return fmt.Errorf("%s: %w", f.home, ErrRevoked)
}

// Release gives up the fence, and deletes what was moved into it.
func (f Fence) Release(ctx context.Context) error {
	held := storage.Join(f.dir, heldName)
	if err := checkOwned(ctx, f.store, f.home, held); err != nil {
		return err
	}
	// This goes first, so that nothing which passes a later Check escapes the listing.
	if err := f.store.Remove(ctx, held); err != nil {
		return err
	}
	return f.removeTree(ctx, f.dir)
}

// ErrNotOurs means that a location is outside an output, or is reached through a link in it.
var ErrNotOurs = errors.New("is not the output's own")

// checkOwned is the ownership check that stands before every delete and
// rename: the directory that holds the location must really be part of home.
func checkOwned(ctx context.Context, store storage.Store, home, location string) error {
	if location == home {
		return nil
	}
	dir := storage.Dir(location)
	realHome, err := storage.Resolve(ctx, store, home)
	if err != nil {
		return err
	}
	realDir, err := storage.Resolve(ctx, store, dir)
	if err != nil {
		return err
	}
	spelled, inside := storage.Rel(home, dir)
	reached, reallyInside := storage.Rel(realHome, realDir)
	if inside && reallyInside && spelled == reached {
		return nil
	}
	return fault.Permanentf("%s %w: a link leads it to %s, which Skyshard will not change; remove the link, or choose another --out", dir, ErrNotOurs, realDir)
}

// MakeDir makes a directory of the output, and its parents.
func (f Fence) MakeDir(ctx context.Context, dir string) error {
	if err := checkOwned(ctx, f.store, f.home, storage.Join(dir, "entry")); err != nil {
		return err
	}
	return f.store.MkdirAll(ctx, dir)
}

// Create commits a new file. If the location is taken, the error matches fs.ErrExist.
func (f Fence) Create(ctx context.Context, location string, fill func(io.Writer) error) error {
	return f.commit(ctx, location, fill, func(temp string) error { return storage.RenameNew(ctx, f.store, temp, location) })
}

// Replace commits a file in the place of any that is there.
func (f Fence) Replace(ctx context.Context, location string, fill func(io.Writer) error) error {
	return f.commit(ctx, location, fill, func(temp string) error { return f.store.Rename(ctx, temp, location) })
}

func (f Fence) commit(ctx context.Context, location string, fill func(io.Writer) error, renameFrom func(temp string) error) error {
	if err := checkOwned(ctx, f.store, f.home, location); err != nil {
		return err
	}
	temp := storage.Join(f.dir, newName())
	if err := storage.Write(ctx, f.store, temp, storage.CreateOptions{}, fill); err != nil {
		return f.explain(ctx, err)
	}
	// On an object store, the write succeeds even if the fence is gone.
	if err := f.Check(ctx); err != nil {
		return err
	}
	return f.explain(ctx, renameFrom(temp))
}

// explain blames a missing file or directory on the fence, if that is gone.
func (f Fence) explain(ctx context.Context, err error) error {
	if !isMissing(err) {
		return err
	}
	if revoked := f.Check(ctx); revoked != nil {
		return revoked
	}
	return err
}

// Move renames a finished file of the work directory to a location that is
// free, or gives an error that matches fs.ErrExist. This one change need not
// pass through the fence: it replaces nothing, and a successor either wants the
// same file there or has removed it from the work directory.
func (f Fence) Move(ctx context.Context, from, to string) error {
	if err := errors.Join(checkOwned(ctx, f.store, f.home, from), checkOwned(ctx, f.store, f.home, to)); err != nil {
		return err
	}
	return f.explain(ctx, storage.RenameNew(ctx, f.store, from, to))
}

// Delete removes a file, if there is one.
func (f Fence) Delete(ctx context.Context, location string) error {
	_, err := f.remove(ctx, location)
	return err
}

// Discard is Delete for scratch data, whose space it frees at once.
func (f Fence) Discard(ctx context.Context, location string) error {
	moved, err := f.remove(ctx, location)
	if moved == "" || err != nil {
		return err
	}
	return f.store.Remove(ctx, moved)
}

// remove returns where in the fence it has put the file, if anywhere.
func (f Fence) remove(ctx context.Context, location string) (moved string, err error) {
	if err := checkOwned(ctx, f.store, f.home, location); err != nil {
		return "", err
	}
	if err := f.Check(ctx); err != nil {
		return "", err
	}
	if storage.IsFlat(f.store, location) {
		return "", f.store.Remove(ctx, location)
	}
	moved = storage.Join(f.dir, newName())
	if err = f.store.Rename(ctx, location, moved); isMissing(err) {
		return "", f.Check(ctx)
	}
	return moved, err
}

// RemoveEmptyDir removes a directory, unless it holds something or is a file or a link.
func (f Fence) RemoveEmptyDir(ctx context.Context, dir string) error {
	if err := checkOwned(ctx, f.store, f.home, dir); err != nil {
		return err
	}
	info, err := f.store.Stat(ctx, dir)
	if isMissing(err) {
		return nil
	}
	if err != nil || !info.IsDir || info.LinkTarget != "" {
		return err
	}
	return f.store.Remove(ctx, dir)
}

// removeTree is for an entry of the work directory whose name is never used again.
func (f Fence) removeTree(ctx context.Context, dir string) (err error) {
	if err := checkOwned(ctx, f.store, f.home, dir); err != nil {
		return err
	}
	// A task that has not yet seen its cancellation may add a file meanwhile.
	const tries = 5
	for range tries {
		err = f.store.RemoveAll(ctx, dir)
		if err == nil {
			break
		}
	}
	return err
}
