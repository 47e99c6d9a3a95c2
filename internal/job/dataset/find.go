package dataset

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/hatsinfo"
	"skyshard/internal/manifest"
	"skyshard/internal/storage"
)

// finder finds the datasets that files belong to. It works on real locations,
// and asks the store about each directory once.
type finder struct {
	store storage.Store
	// datasets are keyed by their top directories.
	datasets map[string]dataset
	realDirs map[string]string
	// looked holds the locations that were looked for, and probed lists them in order.
	looked map[string]bool
	probed []string
	// forbidden are those that the store would not show.
	forbidden []string
}

func newFinder(store storage.Store) *finder {
	return &finder{store: store, datasets: map[string]dataset{}, realDirs: map[string]string{}, looked: map[string]bool{}}
}

// followLinks leaves a URL as it is spelled, which is how a worker is allowed it.
func followLinks(ctx context.Context, store storage.Store, location string) (string, error) {
	if !storage.IsLocal(location) {
		return location, nil
	}
	return storage.Resolve(ctx, store, location)
}

func (f *finder) resolveDir(ctx context.Context, dir string) (string, error) {
	if f.realDirs[dir] == "" {
		resolved, err := followLinks(ctx, f.store, dir)
		if err != nil {
			return "", err
		}
		f.realDirs[dir] = resolved
	}
	return f.realDirs[dir], nil
}

// parentsOf yields the directories that hold a location, from the innermost.
func parentsOf(location string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for location != storage.Dir(location) {
			location = storage.Dir(location)
			if !yield(location) {
				return
			}
		}
	}
}

// locations are where a file may be part of a dataset: where it stands, and where it leads if it is a link.
func (c candidate) locations() []string {
	if c.LinkTarget == "" {
		return []string{c.real}
	}
	return []string{c.real, c.LinkTarget}
}

var filterPart = regexp.MustCompile(`^part-\d{5,}(_\d+)?\.[a-z]+$`)

// discover looks for the dataset that a file's path suggests.
func (f *finder) discover(ctx context.Context, file candidate) error {
	for _, location := range file.locations() {
		dir, name := storage.Dir(location), storage.Base(location)
		leaves := max(strings.LastIndex(location, "/dataset/Norder="), strings.LastIndex(location, "/dataset/index/"))
		var err error
		switch {
		case leaves >= 0:
			err = f.findCatalog(ctx, storage.Dir(location[:leaves+len("/dataset")]))
		case name == hatsinfo.CollectionProperties:
			err = f.findCollection(ctx, dir)
		case slices.Contains(hatsinfo.CatalogProperties, name):
			err = f.findCatalog(ctx, dir)
		case name == manifest.Name:
			err = f.findOutput(ctx, dir, manifest.Name)
		case slices.Contains([]string{cellsDir, marginsDir, rejectedDir, indexDir}, storage.Base(dir)):
			err = f.findOutput(ctx, storage.Dir(dir), manifest.Name)
		case filterPart.MatchString(name):
			err = f.findOutput(ctx, dir, manifest.HiddenName)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ownerOf returns the innermost dataset that holds a file, or nil, and the file's path within it.
func (f *finder) ownerOf(file candidate) (dataset, string) {
	if len(f.datasets) == 0 {
		return nil, ""
	}
	for _, location := range file.locations() {
		for parent := range parentsOf(location) {
			if f.datasets[parent] != nil {
				path, _ := storage.Rel(parent, location)
				return f.datasets[parent], path
			}
		}
	}
	return nil, ""
}

func (f *finder) sortedRoots() []string { return slices.Sorted(maps.Keys(f.datasets)) }

// isFirstLook records that a location is being looked for, and reports whether that is new.
func (f *finder) isFirstLook(location string) bool {
	if f.looked[location] {
		return false
	}
	f.looked[location] = true
	f.probed = append(f.probed, location)
	return true
}

// stat returns nil if there is no file at a location, or no permission to know.
func (f *finder) stat(ctx context.Context, location string) (*storage.Info, error) {
	info, err := f.store.Stat(ctx, location)
	switch {
	case errors.Is(err, fs.ErrPermission):
		if storage.Base(location) != manifest.HiddenName { // a filter writes no margins
			f.forbidden = append(f.forbidden, location)
		}
		return nil, nil
	case errors.Is(err, fs.ErrNotExist), err == nil && info.IsDir:
		return nil, nil
	}
	return &info, err
}

// readHead returns up to size bytes from the start of a file.
func readHead(ctx context.Context, store storage.Store, file storage.Info, size int64) ([]byte, error) {
	head := make([]byte, min(size, file.Size))
	return head, storage.ReadRange(ctx, store, file.Location, 0, head)
}
