package job

import (
	"context"
	"errors"
	"fmt"

	"skyshard/internal/cellfile"
	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/manifest"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// written is the checkpoint of one unit of the write step. Its files are
// complete and synced, and wait in the work directory to be published.
type written struct {
	Attempt string
	Cells   []writtenCell
}

type writtenCell struct {
	Cell  int
	Files []cellfile.File
}

// writing is the write step of a partition or of a filter.
type writing struct {
	units
	// cell describes a cell, without its files.
	cell func(index int) manifest.Cell
	// make writes a unit's files. Damaged means that earlier ones were found to be bad.
	make func(ctx context.Context, unit int, damaged bool, progress *Progress) ([]writtenCell, error)
}

func (s *session) stagedPath(stream, try, part int) string {
	return storage.Join(s.FilesDir(), fmt.Sprintf("%06d.%d.%d", stream, try, part))
}

func (s *session) writeUnits(ctx context.Context) (*units, error) {
	w, err := s.writing(ctx)
	if err != nil {
		return nil, err
	}
	w.do = func(ctx context.Context, unit int, progress *Progress) error {
		_, err := s.written(ctx, w, unit, false, progress)
		return err
	}
	return &w.units, nil
}

func (s *session) writing(ctx context.Context) (*writing, error) {
	if s.settings().Kind == spec.Filter {
		return s.filterWriting(ctx)
	}
	b, p, err := s.boundsAndPlan(ctx)
	if err != nil {
		return nil, err
	}
	cells := p.layout.Cells()
	return &writing{
		units: units{
			count: len(p.groups), light: p.inPlace,
			bytes: func(unit int) int64 { return p.groups[unit].bytes },
			label: func(first, last int) string {
				return "cells " + span(cells[p.groups[first].first].Name, cells[p.groups[last].end-1].Name)
			},
		},
		cell: func(index int) manifest.Cell {
			return manifest.Cell{Name: cells[index].Name, Bounds: cells[index].Bounds, Pixel: cells[index].Pixel}
		},
		make: func(ctx context.Context, unit int, damaged bool, progress *Progress) ([]writtenCell, error) {
			if p.inPlace {
				return s.sealGroup(ctx, b, p, p.groups[unit], damaged)
			}
			return s.writeGroup(ctx, b, p, unit, progress)
		},
	}, nil
}

func (s *session) writtenPath(unit int) string {
	return storage.Join(s.WriteDir(), numbered("group", unit))
}

// written returns a unit's files. Those of an earlier attempt are checked
// first, and with recheck set, so are this attempt's.
func (s *session) written(ctx context.Context, w *writing, unit int, recheck bool, progress *Progress) (*written, error) {
	result, err := checkpoint.Load[written](ctx, s.store, s.writtenPath(unit))
	if err == nil && result.Attempt == s.ref.Attempt && !recheck {
		return result, nil
	}
	if err == nil {
		err = s.checkWritten(ctx, w, result)
	}
	if errors.Is(err, checkpoint.ErrLost) {
		return s.rewrite(ctx, w, unit, result != nil, progress)
	} else if err != nil {
		return nil, err
	}
	result.Attempt = s.ref.Attempt
	return result, checkpoint.Save(ctx, s.store, s.writtenPath(unit), result)
}

func (s *session) rewrite(ctx context.Context, w *writing, unit int, damaged bool, progress *Progress) (*written, error) {
	cells, err := w.make(ctx, unit, damaged, progress)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", w.label(unit, unit), err)
	}
	result := &written{s.ref.Attempt, cells}
	return result, checkpoint.Save(ctx, s.store, s.writtenPath(unit), result)
}

func (s *session) checkWritten(ctx context.Context, w *writing, result *written) error {
	for _, cell := range result.Cells {
		for part, file := range cell.Files {
			var sum checksum.Sum
			err := storage.CopyTo(ctx, s.store, file.Location, &sum)
			if isMissing(err) {
				// The earlier attempt may have got as far as publishing it.
				var published string
				if published, err = s.publishedPath(ctx, w.cell(cell.Cell).Name, part); err == nil {
					err = storage.CopyTo(ctx, s.store, published, &sum)
				}
			}
			if err == nil && sum != file.Sum {
				err = checkpoint.Lost(file.Location)
			}
			if err != nil {
				return checkpoint.AsLost(file.Location, err)
			}
		}
	}
	return nil
}

func (s *session) publishedPath(ctx context.Context, cell string, part int) (string, error) {
	files, err := s.published.get(func() (map[string][]manifest.File, error) {
		files := map[string][]manifest.File{}
		m, err := manifest.Read(ctx, s.store, s.ref.Home)
		if errors.Is(err, manifest.ErrNone) {
			return files, nil
		}
		for i := 0; err == nil && m.Fingerprint == s.Fingerprint && i < len(m.Cells); i++ {
			files[m.Cells[i].Name] = m.Cells[i].Files
		}
		return files, err
	})
	if err != nil {
		return "", err
	}
	if part >= len(files[cell]) {
		return "", checkpoint.Lost("cell " + cell)
	}
	return storage.Join(s.ref.Home, files[cell][part].Path), nil
}

// withWriter lends a writer with no limits, whose encoder is reused.
func (s *session) withWriter(b *bounds, use func(*cellfile.Writer) error) (err error) {
	format, encoder := s.format(b), s.encoders.take()
	if *encoder == nil {
		if *encoder, err = format.NewEncoder(); err != nil {
			return err
		}
	}
	defer s.encoders.give(encoder)
	return use(&cellfile.Writer{Format: format, Encoder: *encoder})
}

// creator stages the files of one stream of rows.
func (s *session) creator(ctx context.Context, stream int, maxSize int64) cellfile.Create {
	return func(try, part int) (string, storage.Writer, error) {
		location := s.stagedPath(stream, try, part)
		writer, err := s.store.Create(ctx, location, storage.CreateOptions{MaxSize: maxSize})
		return location, writer, err
	}
}

// writeGroup merges a group's rows from every spill into its files.
func (s *session) writeGroup(ctx context.Context, b *bounds, p *finalPlan, unit int, progress *Progress) (cells []writtenCell, err error) {
	memory := s.buffers.take()
	defer s.buffers.give(memory)
	memory.index, memory.sorter = nil, shuffle.Sorter{} // the encoder needs the room
	rowsOf, err := s.spilledRows(ctx, b, p, unit, memory)
	if err != nil {
		return nil, err
	}
	err = s.withWriter(b, func(writer *cellfile.Writer) error {
		if settings := s.settings(); settings.Overload != spec.Keep {
			writer.Budget, writer.MaxBytes, writer.MaxRows = int64(p.sizing.Limits.Bytes), settings.MaxSize, settings.MaxRows
		}
		for cell := p.groups[unit].first; cell < p.groups[unit].end; cell++ {
			if p.groupOf[cell] < 0 {
				continue
			}
			count, done := p.Counts[cell], writtenCell{Cell: cell}
			largest := p.sizing.Overhead + count.Total().Bytes
			if writer.MaxBytes > 0 {
				largest = min(2*largest, writer.MaxBytes)
			}
			for _, lanes := range s.lanesOfFiles(cell, count) {
				rows := [2]cellfile.Rows{cellfile.NoRows, cellfile.NoRows}
				for _, lane := range lanes {
					rows[lane-shuffle.OwnLane(cell)] = rowsOf(lane)
				}
				files, err := writer.Write(rows[0], rows[1], s.creator(ctx, int(lanes[0]), largest))
				if err != nil {
					return err
				}
				done.Files = append(done.Files, files...)
			}
			cells = append(cells, done)
			progress.Add(count.Total().Bytes)
		}
		return nil
	})
	return cells, err
}
