package write

import (
	"context"
	"errors"
	"fmt"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/storage"
)

// writtenGroup is the checkpoint of one group.
type writtenGroup struct {
	// Attempt is the latest to have written or checked the files.
	Attempt string
	Cells   []writtenCell

	// isFirst means that the group has just been written, and had no checkpoint before.
	isFirst bool
}

type writtenCell struct {
	Cell  int
	Files []output.File
}

// loadGroup returns a group's files, and writes them if need be. Those of an
// earlier attempt are checked first, and with recheck set, so are this one's.
func (s *Stage) loadGroup(ctx context.Context, group int, recheck bool, progress *tasks.Progress) (*writtenGroup, error) {
	location := s.groupPath(group)
	written, err := checkpoint.Load[writtenGroup](ctx, s.Store, location)
	if err == nil && written.Attempt == s.Lease.Attempt() && !recheck {
		return written, nil
	}
	if err == nil {
		err = s.checkFiles(ctx, written.Cells, s.method.cell)
	}
	if errors.Is(err, checkpoint.ErrLost) {
		damaged := written != nil
		written = &writtenGroup{isFirst: !damaged}
		if written.Cells, err = s.method.writeGroup(ctx, group, damaged, progress); err != nil {
			err = fmt.Errorf("%s: %w", s.Groups().Label(group, group), err)
		}
	}
	if err != nil {
		return nil, err
	}
	written.Attempt = s.Lease.Attempt()
	return written, checkpoint.Save(ctx, s.Store, location, written)
}

// checkFiles returns an error that matches checkpoint.ErrLost if a file is missing or wrong.
func (c *Config) checkFiles(ctx context.Context, cells []writtenCell, describe func(cell int) manifest.Cell) error {
	for _, cell := range cells {
		for part, file := range cell.Files {
			if _, err := c.findFile(ctx, describe(cell.Cell).Name, part, file); err != nil {
				return err
			}
		}
	}
	return nil
}

// findFile returns where a file is intact: where it was written, or where publishing has moved it.
func (c *Config) findFile(ctx context.Context, cell string, part int, file output.File) (location string, err error) {
	if err := c.CheckFile(ctx, file.Location, file.Sum); !errors.Is(err, checkpoint.ErrLost) {
		return file.Location, err
	}
	published, err := c.publishedFiles(ctx)
	if err != nil {
		return "", err
	}
	if part >= len(published[cell]) {
		return "", checkpoint.Lost("cell " + cell)
	}
	location = storage.Join(c.Job.Spec.Home(), published[cell][part].Path)
	return location, c.CheckFile(ctx, location, file.Sum)
}

// CheckFile returns an error that matches checkpoint.ErrLost if a file is missing or wrong.
func (c *Config) CheckFile(ctx context.Context, location string, want checksum.Sum) error {
	var sum checksum.Sum
	if err := storage.CopyTo(ctx, c.Store, location, &sum); err != nil {
		return checkpoint.AsLost(location, err)
	}
	if sum != want {
		return checkpoint.Lost(location)
	}
	return nil
}

// publishedFiles returns each cell's files, once the job has put its manifest in the output.
func (c *Config) publishedFiles(ctx context.Context) (map[string][]manifest.File, error) {
	files, err := c.published.Get(func() (map[string][]manifest.File, error) {
		m, err := manifest.Read(ctx, c.Store, c.Job.Spec.Home())
		if err != nil {
			return nil, err
		}
		if m.Fingerprint != c.Job.Fingerprint {
			return nil, manifest.ErrNone
		}
		files := map[string][]manifest.File{}
		for _, cell := range m.Cells {
			files[cell.Name] = cell.Files
		}
		return files, nil
	})
	if errors.Is(err, manifest.ErrNone) {
		return nil, nil
	}
	return files, err
}
