package write

import (
	"context"
	"errors"
	"io"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
)

// OwnFile is a written file that has own rows. Part counts the files of its cell.
type OwnFile struct {
	output.File
	Cell, Part int
}

// Describe returns a cell without its files.
func (s *Stage) Describe(cell int) manifest.Cell { return s.method.cell(cell) }

// RowsOf is about the number of a group's own rows.
func (s *Stage) RowsOf(group int) int64 { return s.method.ownRowsOf(group) }

// EachOwnFile lends each file of a group that has own rows, once it has been found intact.
func (s *Stage) EachOwnFile(ctx context.Context, group int, visit func(OwnFile, io.ReaderAt) error) error {
	files, err := s.findOwnFiles(ctx, group, false)
	if errors.Is(err, checkpoint.ErrLost) {
		files, err = s.findOwnFiles(ctx, group, true)
	}
	for i := 0; i < len(files) && err == nil; i++ {
		err = s.lend(ctx, files[i], visit)
	}
	return err
}

func (s *Stage) findOwnFiles(ctx context.Context, group int, recheck bool) (files []OwnFile, err error) {
	written, err := s.loadGroup(ctx, group, recheck, new(tasks.Progress))
	if err != nil {
		return nil, err
	}
	for _, cell := range written.Cells {
		for part, file := range cell.Files {
			if file.Rows == 0 {
				continue
			}
			if file.Location, err = s.findFile(ctx, s.Describe(cell.Cell).Name, part, file); err != nil {
				return nil, err
			}
			files = append(files, OwnFile{file, cell.Cell, part})
		}
	}
	return files, nil
}

func (s *Stage) lend(ctx context.Context, file OwnFile, visit func(OwnFile, io.ReaderAt) error) error {
	content, err := s.Store.Open(ctx, file.Location)
	if err != nil {
		return err
	}
	defer content.Close()
	return visit(file, content)
}
