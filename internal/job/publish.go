package job

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"reflect"
	"slices"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/manifest"
	"skyshard/internal/report"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Finish ends a job: it publishes the output, if there is one, and removes the
// checkpoints. The timings go into the report.
func (r *Runner) Finish(ctx context.Context, ref spec.Ref, timings []spec.Timing) (*spec.Result, error) {
	return step(ctx, r, ref, func(s *session) (result *spec.Result, _ error) {
		b, err := s.loadBounds(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.checkInputs(ctx); err != nil {
			return nil, err
		}
		switch {
		case !s.movesRows():
			result = s.boundsResult(b)
		case s.Spec.DryRun:
			result, err = s.planResult(ctx, b)
		default:
			result, err = s.publish(ctx, b, timings)
		}
		if err != nil {
			return nil, err
		}
		s.stopRenewing()
		return result, removeWork(ctx, s.store, s.record)
	})
}

// publish can be killed anywhere, and run again or twice at once: each action
// only brings the directory nearer to the manifest. The manifest goes in before
// its files, so the directory never holds one that no manifest accounts for.
func (s *session) publish(ctx context.Context, b *bounds, timings []spec.Timing) (*spec.Result, error) {
	a, err := s.assemble(ctx, b)
	if err != nil {
		return nil, err
	}
	home := s.ref.Home
	if err := s.retireEarlierOutput(ctx, a.Manifest); err != nil {
		return nil, err
	}
	content, err := a.Encode()
	if err != nil {
		return nil, err
	}
	if err := storage.WriteFile(ctx, s.store, storage.Join(home, a.FileName()), content, storage.CreateOptions{}); err != nil {
		return nil, err
	}
	dirs := directoriesOf(a.Paths())
	if err := inParallel(dirs, func(dir string) error { return s.store.MkdirAll(ctx, storage.Join(home, dir)) }); err != nil {
		return nil, err
	}
	if err := inParallel(slices.Concat(slices.Collect(a.CellFiles()), a.OtherFiles), func(file manifest.File) error { return s.move(ctx, a, file) }); err != nil {
		return nil, err
	}
	if a.Scheme != manifest.NoScheme {
		render := func(w io.Writer) error { return report.Write(w, a.Manifest, s.Spec.Command, timings) }
		if err := storage.Write(ctx, s.store, storage.Join(home, manifest.Report), storage.CreateOptions{}, render); err != nil {
			return nil, err
		}
	}
	if err := inParallel(dirs, func(dir string) error { return s.store.SyncDir(ctx, storage.Join(home, dir)) }); err != nil {
		return nil, err
	}
	if err := s.store.SyncDir(ctx, home); err != nil {
		return nil, err
	}
	if err := storage.WriteFile(ctx, s.store, storage.Join(home, manifest.Success), nil, storage.CreateOptions{}); err != nil {
		return nil, err
	}
	if err := s.sweepLitter(ctx); err != nil {
		return nil, err
	}
	return a.Result(home), s.store.SyncDir(ctx, home)
}

// retireEarlierOutput removes what the new output will not replace. An
// identical one, as after a rerun, stays whole while its files are swapped.
func (s *session) retireEarlierOutput(ctx context.Context, m *manifest.Manifest) error {
	home := s.ref.Home
	earlier, err := manifest.Read(ctx, s.store, home)
	if errors.Is(err, manifest.ErrNone) || err == nil && reflect.DeepEqual(earlier.Cells, m.Cells) && slices.Equal(earlier.OtherFiles, m.OtherFiles) {
		return s.checkCurrent(ctx, s.ref)
	}
	if err == nil {
		err = s.checkCurrent(ctx, s.ref)
	}
	if err == nil {
		err = s.store.Remove(ctx, storage.Join(home, manifest.Success))
	}
	if err == nil {
		err = s.store.SyncDir(ctx, home)
	}
	if err != nil {
		return err
	}
	remove := func(path string) error { return s.store.Remove(ctx, storage.Join(home, path)) }
	stale := earlier.Paths()
	delete(stale, earlier.FileName())
	if err := inParallel(slices.Collect(maps.Keys(stale)), remove); err != nil {
		return err
	}
	for _, dir := range slices.Backward(directoriesOf(stale)) {
		if err := remove(dir); err != nil {
			return err
		}
	}
	return remove(earlier.FileName())
}

// directoriesOf lists the directories above some paths, parents first.
func directoriesOf(paths map[string]bool) []string {
	dirs := map[string]bool{}
	for file := range paths {
		for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
			dirs[dir] = true
		}
	}
	return slices.Sorted(maps.Keys(dirs))
}

func (s *session) move(ctx context.Context, a *assembly, file manifest.File) error {
	target := storage.Join(s.ref.Home, file.Path)
	if err := s.store.Rename(ctx, a.staged[file.Path], target); err != nil && !isMissing(err) {
		return err
	}
	info, err := s.store.Stat(ctx, target)
	if isMissing(err) || err == nil && info.Size != file.Bytes {
		// Without their checkpoints, the retry writes the files again.
		err = errors.Join(fmt.Errorf("%s was lost or damaged before it was published", file.Path), s.store.RemoveAll(ctx, s.path(writeDir)), s.makeDirs(ctx, s.store))
	}
	return err
}

// sweepLitter removes a manifest or report that a killed attempt left half-written.
func (s *session) sweepLitter(ctx context.Context) error {
	entries, err := s.store.List(ctx, s.ref.Home)
	for i := 0; err == nil && i < len(entries); i++ {
		if storage.IsTemp(entries[i].Location) {
			err = s.store.Remove(ctx, entries[i].Location)
		}
	}
	return err
}

func inParallel[T any](items []T, do func(T) error) error {
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(16)
	for i := 0; i < len(items) && failed.Err() == nil; i++ {
		group.Go(func() error { return do(items[i]) })
	}
	return group.Wait()
}
