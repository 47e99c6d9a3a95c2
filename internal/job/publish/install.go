package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/report"
)

// install brings in the manifest, the files that are missing, the report and _SUCCESS.
func (p *publisher) install(ctx context.Context, missing []manifest.File, hasReport bool) error {
	if err := p.writeManifest(ctx); err != nil {
		return err
	}
	dirs := directoriesOf(p.draft.Manifest)
	if err := inParallel(dirs, func(dir string) error { return p.fence.MakeDir(ctx, p.locate(dir)) }); err != nil {
		return err
	}
	if err := inParallel(missing, func(file manifest.File) error { return p.move(ctx, file) }); err != nil {
		return err
	}
	if m := p.draft.Manifest; m.Paths()[manifest.Report] {
		render := func(w io.Writer) error { return report.Write(w, m, p.draft.job.Spec.Command, p.timings) }
		if err := p.write(ctx, manifest.Report, hasReport, render); err != nil {
			return err
		}
	}
	if err := inParallel(dirs, func(dir string) error { return p.store.SyncDir(ctx, p.locate(dir)) }); err != nil {
		return err
	}
	if err := p.store.SyncDir(ctx, p.home); err != nil || p.Finished {
		return err
	}
	if err := p.write(ctx, manifest.Success, false, func(io.Writer) error { return nil }); err != nil {
		return err
	}
	return p.store.SyncDir(ctx, p.home)
}

func (p *publisher) writeManifest(ctx context.Context) error {
	name, replaces := p.draft.Manifest.FileName(), p.Manifest != nil
	if replaces && p.Manifest.FileName() != name {
		if err := p.fence.Delete(ctx, p.locate(p.Manifest.FileName())); err != nil {
			return err
		}
		replaces = false
	}
	return p.write(ctx, name, replaces, p.draft.Manifest.Encode)
}

// write commits a file, which takes the place of one of ours or else of none.
func (p *publisher) write(ctx context.Context, path string, replaces bool, fill func(io.Writer) error) error {
	if replaces {
		return p.fence.Replace(ctx, p.locate(path), fill)
	}
	err := p.fence.Create(ctx, p.locate(path), fill)
	if errors.Is(err, fs.ErrExist) {
		return p.blameForeign(ctx, path)
	}
	return err
}

// blameForeign explains a name that was taken while publishing, by a successor or by someone else.
func (p *publisher) blameForeign(ctx context.Context, path string) error {
	if err := p.fence.Check(ctx); err != nil {
		return err
	}
	return p.errForeign(path)
}

func (p *publisher) move(ctx context.Context, file manifest.File) error {
	pending, target := p.draft.pending[file.Path], p.locate(file.Path)
	intact, err := p.isIntact(ctx, pending, file)
	if err != nil {
		return err
	}
	if intact {
		err = p.fence.Move(ctx, pending.Location, target)
		if !errors.Is(err, fs.ErrExist) && !isMissing(err) {
			return err
		}
	}
	// A late duplicate may have moved the same file.
	moved, failed := holds(ctx, p.store, target, file)
	switch {
	case moved || failed != nil:
		return failed
	case errors.Is(err, fs.ErrExist):
		return p.blameForeign(ctx, file.Path)
	}
	return fmt.Errorf("%s: %w", file.Path, ErrFileLost)
}

// isIntact reads a pending file only if it has been touched since it was
// written. One that was filled in place can be made anew by a late writer.
func (p *publisher) isIntact(ctx context.Context, pending output.File, file manifest.File) (bool, error) {
	info, err := p.store.Stat(ctx, pending.Location)
	switch {
	case isMissing(err):
		return false, nil
	case err != nil || info.Size != file.Bytes:
		return false, err
	case pending.Version == "" || pending.Version == info.Version:
		return true, nil
	}
	return holds(ctx, p.store, pending.Location, file)
}
