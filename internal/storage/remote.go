package storage

import (
	"context"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/fault"
)

// Access says what it costs to read a file.
type Access int

// The kinds of access.
const (
	// Direct files may be read as often as that is useful.
	Direct Access = iota
	// InRanges files are on someone else's server, which should be asked for each byte once.
	InRanges
	// InOrder files are too, and can be had only from their start.
	InOrder
)

// Downloader is a Store whose files may not be Direct. Call it through Download.
type Downloader interface {
	Download(ctx context.Context, file Info, start, end int64, w io.Writer) error
}

// Download copies some bytes of a file that the caller will not ask for again.
func Download(ctx context.Context, store Store, file Info, start, end int64, w io.Writer) error {
	if downloader, ok := store.(Downloader); ok {
		return downloader.Download(ctx, file, start, end, w)
	}
	content, err := OpenListed(ctx, store, file)
	if err != nil {
		return err
	}
	defer content.Close()
	_, err = io.CopyN(w, io.NewSectionReader(content, start, end-start), end-start)
	return err
}

type scopeKey struct{}

// InScope marks the calls of one run. What a store cannot tell to be still true, it remembers only within a scope.
func InScope(ctx context.Context, scope string) context.Context {
	return context.WithValue(ctx, scopeKey{}, scope)
}

// ScopeOf is empty for a process that serves one run.
func ScopeOf(ctx context.Context) string {
	scope, _ := ctx.Value(scopeKey{}).(string)
	return scope
}

type statResult struct {
	info Info
	err  error
}

// statAtOnce describes some files, several at a time. After an outage it leaves out those that it has not begun.
func statAtOnce(ctx context.Context, store Store, locations []string) map[string]statResult {
	results := map[string]statResult{}
	var mu sync.Mutex
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(8)
	for i := 0; i < len(locations) && failed.Err() == nil; i++ {
		group.Go(func() error {
			info, err := store.Stat(ctx, locations[i])
			mu.Lock()
			defer mu.Unlock()
			if results[locations[i]] = (statResult{info, err}); fault.KindOf(err) != fault.Transient {
				return nil
			}
			return err
		})
	}
	_ = group.Wait() // each error is with its file
	return results
}

func (e *expansion) stat(ctx context.Context, location string) (Info, error) {
	if known, found := e.described[location]; found {
		return known.info, known.err
	}
	return e.store.Stat(ctx, location)
}

// describeUnsized completes the files whose listings gave only names. Some may turn out to be directories.
func (e *expansion) describeUnsized(ctx context.Context) error {
	for depth := 0; ; depth++ {
		var unsized []string
		sized := e.Files[:0]
		for _, file := range e.Files {
			if file.Unsized {
				unsized = append(unsized, file.Location)
			} else {
				sized = append(sized, file)
			}
		}
		if e.Files = sized; len(unsized) == 0 {
			return nil
		} else if depth > maxDepth {
			return tooDeep(unsized[0])
		}
		e.described = statAtOnce(ctx, e.store, unsized)
		for _, location := range unsized {
			info, err := e.stat(ctx, location)
			if isMissing(err) {
				return fault.Permanentf("input %s is in its directory's listing, but cannot be read (%w); a glob can leave it out", location, err)
			}
			if err == nil {
				err = e.add(ctx, info, nil)
			}
			if err != nil {
				return err
			}
		}
	}
}
