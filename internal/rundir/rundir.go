// Package rundir keeps what embedded runs store outside their outputs: a
// directory for each, with a lock, Temporal's database and the log. Losing one
// loses history, never work.
package rundir

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"skyshard/internal/storage"
	"skyshard/internal/storage/local"
)

// Root is the user's state directory for Skyshard.
func Root() string {
	home, _ := os.UserHomeDir()
	state := os.Getenv("XDG_STATE_HOME")
	if state == "" && home != "" {
		state = filepath.Join(home, ".local", "state")
	}
	if root := filepath.Join(state, "skyshard"); filepath.IsAbs(root) && os.MkdirAll(root, 0o700) == nil {
		return root
	}
	return filepath.Join(os.TempDir(), fmt.Sprintf("skyshard-%d", os.Getuid()))
}

// Dir is the directory of one run.
type Dir string

// Of returns the directory of the run with a workflow id.
func Of(id string) Dir { return Dir(filepath.Join(Root(), "runs", filepath.Base(id))) }

// Scratch returns the directory of a run that keeps nothing.
func Scratch(id string) Dir {
	SweepScratch()
	return Dir(filepath.Join(Root(), "scratch", id))
}

// SweepScratch removes the directories that killed runs of that kind left behind.
func SweepScratch() {
	root := filepath.Join(Root(), "scratch")
	entries, _ := os.ReadDir(root)
	for _, entry := range entries {
		// A run that has only just started may not hold its lock yet.
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > time.Minute && !Dir(filepath.Join(root, entry.Name())).IsLive() {
			_ = os.RemoveAll(filepath.Join(root, entry.Name()))
		}
	}
}

// Path is a file in the directory.
func (d Dir) Path(name string) string { return filepath.Join(string(d), name) }

// ErrLive means that another process holds a directory's lock.
var ErrLive = errors.New("another process is using it")

// Lock makes the directory, and holds it until unlock or until the process ends.
func (d Dir) Lock(ctx context.Context) (unlock func(), err error) {
	for {
		unlock, err = d.lockOnce(ctx)
		if !errors.Is(err, errRemoved) {
			return unlock, err
		}
	}
}

// errRemoved means that a directory was pruned while its lock was being waited for.
var errRemoved = errors.New("it has been removed")

func (d Dir) lockOnce(ctx context.Context) (unlock func(), err error) {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return nil, fmt.Errorf("make the state directory (XDG_STATE_HOME moves it): %w", err)
	}
	// A short wait outlasts a look by IsLive, and a killed process that is still ending.
	ctx, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	lock := flock.New(d.Path(lockName))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return nil, ErrLive
	} else if _, errDir := os.Stat(string(d)); errors.Is(err, fs.ErrNotExist) && errors.Is(errDir, fs.ErrNotExist) {
		return nil, errRemoved
	} else if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) {
		// Lustre without its flock option, and NFS without its lock service, answer so.
		return nil, fmt.Errorf("the state directory %s is on a file system that cannot lock files (%w); set XDG_STATE_HOME to a directory on a local disk", d, err)
	} else if err != nil {
		return nil, fmt.Errorf("lock the state directory %s (XDG_STATE_HOME moves it): %w", d, err)
	}
	held, errHeld := lock.Stat()
	if named, err := os.Stat(lock.Path()); errHeld == nil && (errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(held, named)) {
		_ = lock.Unlock()
		return nil, errRemoved
	}
	return func() { _ = lock.Unlock() }, nil
}

// IsLive reports whether a process holds the directory.
func (d Dir) IsLive() bool {
	lock := flock.New(d.Path(lockName), flock.SetFlag(os.O_RDONLY))
	free, err := lock.TryRLock()
	_ = lock.Unlock()
	return err == nil && !free
}

const (
	lockName      = "lock"
	infoName      = "run.json"
	formatVersion = 1
)

// Info describes the latest run in a directory. Its addresses hold only while it is live.
type Info struct {
	FormatVersion int       `json:"format_version"`
	ID            string    `json:"id"`
	Output        string    `json:"output"`
	Started       time.Time `json:"started"`
	Address       string    `json:"address"`
	UI            string    `json:"ui"`
}

// Save records the run.
func (d Dir) Save(ctx context.Context, info Info) error {
	info.FormatVersion = formatVersion
	content, err := json.Marshal(info)
	if err != nil {
		return err
	}
	return storage.WriteFile(ctx, local.Store{}, d.Path(infoName), content, storage.CreateOptions{Rebuildable: true})
}

// Load returns false if the directory has no readable record.
func (d Dir) Load() (info Info, found bool) {
	content, err := os.ReadFile(d.Path(infoName))
	found = err == nil && json.Unmarshal(content, &info) == nil && info.FormatVersion <= formatVersion
	return info, found
}

// List returns the recorded runs, the latest first.
func List() (runs []Info, err error) {
	dirs, err := All()
	if err != nil {
		return nil, err
	}
	for _, dir := range dirs {
		if info, found := dir.Load(); found {
			runs = append(runs, info)
		}
	}
	slices.SortFunc(runs, func(a, b Info) int { return cmp.Compare(b.Started.UnixNano(), a.Started.UnixNano()) })
	return runs, nil
}
