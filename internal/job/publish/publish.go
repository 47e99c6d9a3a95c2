// Package publish decides whose the files in an output directory are, and
// moves a finished output into place.
//
// Publishing may be killed at any point, and run again. At every point:
//
//   - _SUCCESS stands only over one whole output. It is deleted first and written last.
//   - Every file of ours is named by the manifest. That is replaced after the
//     old files have gone, and before the new ones come.
//   - No file is replaced by a rename, apart from the manifest and the report.
//     A file that is already right stays, so an output that is rebuilt to the
//     same bytes stays whole throughout.
package publish

import (
	"context"
	"errors"
	"maps"
	"path"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/spec"
)

// ErrFileLost means that a file of a draft has to be written again.
var ErrFileLost = errors.New("it was lost or damaged before it was published")

type publisher struct {
	*Output
	fence   workdir.Fence
	draft   *Draft
	timings []spec.Timing
}

// Publish makes the draft the output in its job's directory. The timings go into the report.
func (d *Draft) Publish(ctx context.Context, fence workdir.Fence, timings []spec.Timing) error {
	job := d.job
	existing, err := Inspect(ctx, d.store, job.Spec.Home())
	if err != nil {
		return err
	}
	if old := existing.Manifest; old != nil && old.Fingerprint != job.Fingerprint && old.Fingerprint != job.Replaces {
		return existing.errForeign(old.FileName())
	}
	p := publisher{existing, fence, d, timings}
	found, err := existing.list(ctx, isAmong(job.Adopted))
	if err != nil {
		return err
	}
	if err := existing.refuseConflicts(found, d.Manifest); err != nil {
		return err
	}
	missing, unwanted, err := p.compare(ctx, found)
	if err != nil {
		return err
	}
	if len(missing) > 0 || len(unwanted) > 0 {
		if err := p.retire(ctx, found, unwanted); err != nil {
			return err
		}
	}
	if err := inParallel(found.temporary, func(path string) error { return fence.Delete(ctx, p.locate(path)) }); err != nil {
		return err
	}
	return p.install(ctx, missing, found.hasReport)
}

// compare returns the files of the draft that are not there yet, and the
// paths of our files that have to go.
func (p *publisher) compare(ctx context.Context, found *contents) (missing []manifest.File, unwanted []string, err error) {
	wanted := map[manifest.File]bool{}
	for _, file := range p.draft.Manifest.Files() {
		wanted[file] = true
	}
	var mu sync.Mutex
	stays := map[string]bool{}
	err = inParallel(found.listed, func(file manifest.File) error {
		isAdopted := p.draft.job.Adopted[file.Path] == found.stamps[file.Path]
		if isAdopted && !wanted[file] {
			return nil
		}
		intact, err := holds(ctx, p.store, p.locate(file.Path), file)
		if err != nil {
			return err
		}
		if !intact && !isAdopted {
			return p.errForeign(file.Path)
		}
		mu.Lock()
		defer mu.Unlock()
		stays[file.Path] = intact && wanted[file]
		return nil
	})
	for _, file := range found.listed {
		if !stays[file.Path] {
			unwanted = append(unwanted, file.Path)
		}
	}
	return slices.DeleteFunc(p.draft.Manifest.Files(), func(file manifest.File) bool { return stays[file.Path] }), unwanted, err
}

// retire takes down an earlier output, all but the files that stay and its manifest.
func (p *publisher) retire(ctx context.Context, found *contents, unwanted []string) error {
	if p.Finished {
		if err := p.fence.Delete(ctx, p.locate(manifest.Success)); err != nil {
			return err
		}
		if err := p.store.SyncDir(ctx, p.home); err != nil {
			return err
		}
		p.Finished = false
	}
	if found.hasReport {
		unwanted, found.hasReport = append(unwanted, manifest.Report), false
	}
	if err := inParallel(unwanted, func(path string) error { return p.fence.Delete(ctx, p.locate(path)) }); err != nil {
		return err
	}
	if p.Manifest == nil {
		return nil
	}
	needed := directoriesOf(p.draft.Manifest)
	for _, dir := range slices.Backward(directoriesOf(p.Manifest)) {
		if _, isNeeded := slices.BinarySearch(needed, dir); isNeeded {
			continue
		}
		if err := p.fence.RemoveEmptyDir(ctx, p.locate(dir)); err != nil {
			return err
		}
	}
	return nil
}

// directoriesOf lists the directories above an output's files, parents first.
func directoriesOf(m *manifest.Manifest) []string {
	dirs := map[string]bool{}
	for file := range m.Paths() {
		for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
			dirs[dir] = true
		}
	}
	return slices.Sorted(maps.Keys(dirs))
}

func inParallel[T any](items []T, visit func(T) error) error {
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(16)
	for i := 0; i < len(items) && failed.Err() == nil; i++ {
		group.Go(func() error { return visit(items[i]) })
	}
	return group.Wait()
}
