package index

import (
	"context"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"skyshard/internal/checkpoint"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/idindex"
	"skyshard/internal/job/tasks"
	"skyshard/internal/job/write"
	"skyshard/internal/manifest"
	"skyshard/internal/storage"
)

// blockBytes is the footprint of a block's entries. A range reads up to two blocks of each run in vain.
const blockBytes = 96 << 10

// sortedBatch is the checkpoint of the first step.
type sortedBatch struct {
	Runs []run
	// HasParts means that some cell has own rows in several files, and NotUTF8 that some id is not text.
	HasParts, NotUTF8 bool
}

// run is a file of sorted entries.
type run struct {
	Location string
	Blocks   []block
}

type block struct {
	First        []byte
	Offset, Size int64
	CRC          uint32
	Footprint    int64
}

// Batches are the items of the step that sorts ids.
func (s *Stage) Batches() tasks.Items {
	label := s.files.Groups().Label
	return tasks.Items{
		Count: len(s.batches) - 1, Cost: tasks.Unknown, Checkpoint: s.batchPath,
		Label: func(first, last int) string { return label(s.batches[first], s.batches[last+1]-1) },
		Bytes: func(batch int) (bytes int64) {
			for group := s.batches[batch]; group < s.batches[batch+1]; group++ {
				bytes += s.files.RowsOf(group) * entryBytes
			}
			return bytes
		},
	}
}

func (s *Stage) batchPath(batch int) string {
	return storage.Join(s.files.Job.IndexDir(), checkpoint.Numbered("batch", batch))
}

// SortBatch saves the ids of some files as sorted runs, unless that has been done.
func (s *Stage) SortBatch(ctx context.Context, batch int) error {
	_, err := s.loadBatch(ctx, batch)
	return err
}

func (s *Stage) loadBatch(ctx context.Context, batch int) (*sortedBatch, error) {
	return checkpoint.Get(ctx, s.files.Store, s.batchPath(batch), func() (*sortedBatch, error) { return s.sortBatch(ctx, batch) })
}

func (s *Stage) sortBatch(ctx context.Context, batch int) (*sortedBatch, error) {
	memory := s.memory.Get()
	defer s.memory.Put(memory)
	memory.reset()
	limit := s.files.Job.Spec.Shrink.Of(maxSortBytes)
	memory.list = slices.Grow(memory.list, int(min(limit, s.Batches().Bytes(batch))/entryBytes)+1)
	table := s.files.Codec.Table()
	about := &manifest.Manifest{Table: *table, HeaderBytes: int64(len(table.Header))}
	sorted := new(sortedBatch)
	flush := func() error {
		saved, err := s.saveRun(ctx, memory, checkpoint.Numbered(s.batchPath(batch)+".run", len(sorted.Runs)))
		sorted.Runs = append(sorted.Runs, saved)
		memory.reset()
		return err
	}
	var key []byte
	addFile := func(file write.OwnFile, content io.ReaderAt) error {
		sorted.HasParts = sorted.HasParts || file.Part > 0
		return s.files.Format.ScanColumn(about, manifest.File{Rows: file.Rows, Bytes: file.Size}, content, s.source, func(id column.Value) error {
			var hasKey bool
			if key, hasKey = idindex.AppendKey(key[:0], id, s.id.Type); !hasKey {
				return nil
			}
			sorted.NotUTF8 = sorted.NotUTF8 || s.id.Type == column.String && !utf8.Valid(key)
			if memory.add(key, place{uint32(file.Cell), uint32(file.Part)}); memory.footprint() > limit {
				return flush()
			}
			return nil
		})
	}
	for group := s.batches[batch]; group < s.batches[batch+1]; group++ {
		if err := s.files.EachOwnFile(ctx, group, addFile); err != nil {
			return nil, fmt.Errorf("index %s: %w", s.files.Groups().Label(group, group), err)
		}
	}
	return sorted, flush()
}

func (s *Stage) saveRun(ctx context.Context, memory *entries, location string) (run, error) {
	memory.sort()
	saved, limit := run{Location: location}, s.files.Job.Spec.Shrink.Of(blockBytes)
	err := storage.Write(ctx, s.files.Store, location, storage.CreateOptions{Rebuildable: true}, func(w io.Writer) error {
		var packed []byte
		var offset int64
		for rest := memory.list; len(rest) > 0; {
			b := block{First: memory.appendKey(nil, rest[0]), Offset: offset}
			for packed = packed[:0]; len(rest) > 0 && b.Footprint < limit; rest = rest[1:] {
				packed, b.Footprint = memory.appendPacked(packed, rest[0]), b.Footprint+entryBytes+int64(len(memory.tailOf(rest[0])))
			}
			b.Size, b.CRC = int64(len(packed)), checksum.CRC(packed)
			saved.Blocks, offset = append(saved.Blocks, b), offset+b.Size
			if _, err := w.Write(packed); err != nil {
				return err
			}
		}
		return nil
	})
	return saved, err
}

// read adds the wanted entries of some blocks, or returns an error that matches checkpoint.ErrLost.
func (r *run) read(ctx context.Context, store storage.Store, blocks []block, isWanted func(key []byte) bool, into *entries) error {
	file, err := store.Open(ctx, r.Location)
	if err != nil {
		return checkpoint.AsLost(r.Location, err)
	}
	defer file.Close()
	var packed []byte
	for _, b := range blocks {
		packed = slices.Grow(packed[:0], int(b.Size))[:b.Size]
		if _, err := io.ReadFull(io.NewSectionReader(file, b.Offset, b.Size), packed); err != nil && file.Size() >= b.Offset+b.Size {
			return checkpoint.AsLost(r.Location, err)
		} else if err != nil || checksum.CRC(packed) != b.CRC {
			return checkpoint.Lost(r.Location)
		}
		into.addPacked(packed, isWanted)
	}
	return nil
}
