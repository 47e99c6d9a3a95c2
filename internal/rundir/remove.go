package rundir

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// All returns the directory of every run, recorded or not.
func All() (dirs []Dir, err error) {
	entries, err := os.ReadDir(filepath.Join(Root(), "runs"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if entry.IsDir() {
			dirs = append(dirs, Of(entry.Name()))
		}
	}
	return dirs, err
}

// Usage is the size of a directory's files, and when a run last wrote to one.
type Usage struct {
	Bytes   int64
	Changed time.Time
	// HasHistory means that it holds more than a lock.
	HasHistory bool
}

// Usage looks at the directory as it is now.
func (d Dir) Usage() (usage Usage, err error) {
	err = filepath.WalkDir(string(d), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil && entry.Name() != lockName {
			usage.Bytes, usage.HasHistory = usage.Bytes+info.Size(), true
			if info.ModTime().After(usage.Changed) {
				usage.Changed = info.ModTime()
			}
		}
		return err
	})
	return usage, err
}

// Remove deletes the directory. It gives ErrLive if a run is using it, or has used it since it had some usage.
func (d Dir) Remove(ctx context.Context, seen Usage) error {
	unlock, err := d.Lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	if now, err := d.Usage(); err != nil {
		return err
	} else if now.Bytes != seen.Bytes || !now.Changed.Equal(seen.Changed) {
		return ErrLive
	}
	// It goes in one step, so a run that starts now gets a new directory, and a kill leaves what Scratch sweeps up.
	aside := string(Scratch("removed-" + rand.Text()))
	if err := os.MkdirAll(filepath.Dir(aside), 0o700); err != nil {
		return err
	}
	if err := os.Rename(string(d), aside); err != nil {
		return err
	}
	return os.RemoveAll(aside)
}
