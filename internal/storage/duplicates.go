package storage

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// fileKey is equal for the names of one file. The size and version guard
// against a file system whose identities are not unique.
type fileKey struct {
	identity, version string
	size              int64
}

func keyOf(info Info) fileKey { return fileKey{info.Identity, info.Version, info.Size} }

// dropDuplicates sorts the files, and keeps one name for each: the one that is
// nearest to its real path, and of those the first.
func (e *expansion) dropDuplicates(ctx context.Context) error {
	slices.SortFunc(e.Files, ByLocation)
	var repeated []string
	e.Files = slices.CompactFunc(e.Files, func(a, b Info) bool {
		if a.Location == b.Location {
			repeated = append(repeated, a.Location)
		}
		return a.Location == b.Location
	})
	e.Notes = Remark(e.Notes, "Read once, though named more than once: %s.", repeated)

	best, paths := map[fileKey]Info{}, realPaths{store: e.store, dirs: map[string]string{}}
	for _, file := range e.Files {
		rival, seen := best[keyOf(file)]
		if file.Identity == "" {
			continue
		}
		if seen {
			nearer, err := paths.isNearer(ctx, file, rival)
			if err != nil {
				return err
			}
			if !nearer {
				continue
			}
		}
		best[keyOf(file)] = file
	}

	var aliases []string
	kept := e.Files[:0]
	for _, file := range e.Files {
		if file.Identity != "" && best[keyOf(file)].Location != file.Location {
			aliases = append(aliases, fmt.Sprintf("%s is %s", file.Location, best[keyOf(file)].Location))
			continue
		}
		file.Identity = ""
		kept = append(kept, file)
	}
	e.Files = kept
	e.Notes = Remark(e.Notes, "Read once, though it is the same file by another name: %s.", aliases)
	return nil
}

// realPaths resolves files, with one call to the store for each directory.
type realPaths struct {
	store Store
	dirs  map[string]string
}

func (p realPaths) isNearer(ctx context.Context, file, rival Info) (bool, error) {
	own, err := p.distance(ctx, file)
	if err != nil {
		return false, err
	}
	other, err := p.distance(ctx, rival)
	return own < other, err
}

// distance counts the elements of a location up to the last one that is not as
// in its real path. It is 0 for the real path, and small where the only link is
// one that all the inputs pass through, such as /tmp on macOS.
func (p realPaths) distance(ctx context.Context, file Info) (int, error) {
	spelled := strings.Split(file.Location, "/")
	if file.LinkTarget != "" {
		return len(spelled), nil
	}
	dir := Dir(file.Location)
	if p.dirs[dir] == "" {
		resolved, err := Resolve(ctx, p.store, dir)
		if err != nil {
			return 0, err
		}
		p.dirs[dir] = resolved
	}
	resolved := strings.Split(Join(p.dirs[dir], Base(file.Location)), "/")
	for len(spelled) > 0 && len(resolved) > 0 && spelled[len(spelled)-1] == resolved[len(resolved)-1] {
		spelled, resolved = spelled[:len(spelled)-1], resolved[:len(resolved)-1]
	}
	return len(spelled), nil
}
