package index

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/checkpoint"
	"skyshard/internal/column"
	"skyshard/internal/columnar"
	"skyshard/internal/idindex"
	"skyshard/internal/job/tasks"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/plan"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

const (
	// maxFileEntries keeps a lookup quick, since it reads a whole file.
	maxFileEntries = 500_000
	// leastCap has room for a Parquet footer, which the cap of a text output need not.
	leastCap = 8 << 10
)

// layout is what the first step has found.
type layout struct {
	batches []*sortedBatch
	columns []column.Column
	ranges  []keyRange
}

// keyRange is the keys from its first up to the next range's.
type keyRange struct {
	first []byte
	// footprint is that of the blocks that start in it.
	footprint int64
}

func (s *Stage) loadLayout(ctx context.Context) (*layout, error) {
	return s.layout.Get(func() (*layout, error) {
		l, id, hasParts := &layout{ranges: []keyRange{{}}}, s.id, false
		var blocks []*block
		var total int64
		for batch := range len(s.batches) - 1 {
			sorted, err := s.loadBatch(ctx, batch)
			if err != nil {
				return nil, err
			}
			if l.batches, hasParts = append(l.batches, sorted), hasParts || sorted.HasParts; sorted.NotUTF8 {
				id.Type = column.Binary
			}
			for _, r := range sorted.Runs {
				for i := range r.Blocks {
					blocks, total = append(blocks, &r.Blocks[i]), total+r.Blocks[i].Footprint
				}
			}
		}
		l.columns = idindex.Columns(id, s.cellColumns, hasParts)
		slices.SortFunc(blocks, func(a, b *block) int { return bytes.Compare(a.First, b.First) })
		for i, b := range blocks {
			if l.ranges[len(l.ranges)-1].footprint >= s.taskBytes(total) && !bytes.Equal(b.First, blocks[i-1].First) {
				l.ranges = append(l.ranges, keyRange{first: b.First})
			}
			l.ranges[len(l.ranges)-1].footprint += b.Footprint
		}
		return l, nil
	})
}

// Ranges are the items of the step that writes the index.
func (s *Stage) Ranges(ctx context.Context) (tasks.Items, error) {
	l, err := s.loadLayout(ctx)
	if err != nil {
		return tasks.Items{}, err
	}
	return tasks.Items{
		Count: len(l.ranges), Cost: tasks.Unknown,
		Bytes: func(item int) int64 { return l.ranges[item].footprint },
		Label: func(first, _ int) string { return fmt.Sprintf("range %d of %d", first+1, len(l.ranges)) },
	}, nil
}

// writtenRange is the checkpoint of the second step.
type writtenRange struct {
	// Attempt is the latest to have written or checked the files.
	Attempt string
	Files   []File
}

// WriteRange writes the files of a range of ids, or checks those of an earlier attempt.
func (s *Stage) WriteRange(ctx context.Context, item int) error {
	_, err := s.loadRange(ctx, item, false)
	return err
}

func (s *Stage) loadRange(ctx context.Context, item int, recheck bool) (*writtenRange, error) {
	location, attempt := storage.Join(s.files.Job.IndexDir(), checkpoint.Numbered("range", item)), s.files.Lease.Attempt()
	written, err := checkpoint.Load[writtenRange](ctx, s.files.Store, location)
	if err == nil && written.Attempt == attempt && !recheck {
		return written, nil
	}
	for i := 0; err == nil && i < len(written.Files); i++ {
		err = s.files.CheckFile(ctx, written.Files[i].Written.Location, written.Files[i].Written.Sum)
	}
	if errors.Is(err, checkpoint.ErrLost) {
		written = new(writtenRange)
		written.Files, err = s.writeRange(ctx, item)
	}
	if err != nil {
		return nil, err
	}
	written.Attempt = attempt
	return written, checkpoint.Save(ctx, s.files.Store, location, written)
}

func (s *Stage) writeRange(ctx context.Context, item int) (files []File, err error) {
	l, err := s.loadLayout(ctx)
	if err != nil {
		return nil, err
	}
	memory := s.memory.Get()
	defer s.memory.Put(memory)
	if err := s.gather(ctx, l, item, memory); err != nil {
		return nil, err
	}
	memory.sort()
	codec := s.parquet.NewCodec(catalog.Table{Format: catalog.Parquet, Columns: l.columns}, nil, &s.files.Job.Spec.Settings)
	writer, err := output.NewColumnWriter(codec.(output.ColumnCodec), s.files.Job.Spec.Shrink)
	if err != nil {
		return nil, err
	}
	if settings := &s.files.Job.Spec.Settings; settings.Overload != spec.Keep && settings.MaxSize > 0 {
		writer.Limits = output.Limits{MaxBytes: max(settings.MaxSize, leastCap), MaxRows: settings.MaxRows}
	}
	create := func(part int) (string, storage.Writer, error) {
		location := storage.Join(s.files.Job.FilesDir(), fmt.Sprintf("index.%06d.%d", item, len(files)+part))
		file, err := s.files.Store.Create(ctx, location, storage.CreateOptions{})
		return location, file, err
	}
	var batch columnar.Batch
	// An index with no ids still has a file, to give the columns.
	for rest := memory.list; len(rest) > 0 || files == nil; {
		s.fill(&batch, l.columns, memory, rest[:min(len(rest), maxFileEntries)])
		lane := writer.InMemory(plan.Load{Rows: int64(batch.Len), Bytes: int64(batch.ValueBytes())}, batch.All(nil))
		written, err := writer.Write(lane, output.Lane{}, create)
		if err != nil {
			return nil, err
		}
		for _, file := range written {
			var keys manifest.KeyRange
			if file.Rows > 0 {
				keys = manifest.KeyRange{First: idindex.Bound(memory.appendKey(nil, rest[0])), Last: idindex.Bound(memory.appendKey(nil, rest[file.Rows-1]))}
			}
			files, rest = append(files, File{file, keys}), rest[file.Rows:]
		}
	}
	return files, nil
}

// gather reads the entries of a range. It sorts a batch again if one of its runs is lost.
func (s *Stage) gather(ctx context.Context, l *layout, item int, into *entries) error {
	into.reset()
	into.list = slices.Grow(into.list, int(l.ranges[item].footprint/entryBytes*9/8))
	isBefore := func(key []byte) bool { return bytes.Compare(key, l.ranges[item].first) < 0 }
	isAfter := func(key []byte) bool {
		return item+1 < len(l.ranges) && bytes.Compare(key, l.ranges[item+1].first) >= 0
	}
	isWanted := func(key []byte) bool { return !isBefore(key) && !isAfter(key) }
	for batch, sorted := range l.batches {
		for _, r := range sorted.Runs {
			first := sort.Search(len(r.Blocks), func(i int) bool { return !isBefore(r.Blocks[i].First) })
			end := sort.Search(len(r.Blocks), func(i int) bool { return isAfter(r.Blocks[i].First) })
			blocks := r.Blocks[max(first, 1)-1 : end]
			if len(blocks) == 0 {
				continue
			}
			err := r.read(ctx, s.files.Store, blocks, isWanted, into)
			if errors.Is(err, checkpoint.ErrLost) {
				// Entries that come twice are dropped by the sort.
				if _, err = s.sortBatch(ctx, batch); err == nil {
					err = r.read(ctx, s.files.Store, blocks, isWanted, into)
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// fill makes a batch of the index's rows for some entries.
func (s *Stage) fill(batch *columnar.Batch, columns []column.Column, memory *entries, some []entry) {
	batch.Reset(typed.WidthsOf(columns))
	batch.Len = len(some)
	fieldsOf := map[place][]byte{}
	var key []byte
	for _, x := range some {
		key = memory.appendKey(key[:0], x)
		idindex.AddID(&batch.Vectors[0], key, columns[0].Type)
		fields, isKnown := fieldsOf[x.place]
		if !isKnown {
			fields = typed.Append32(s.files.Format.IndexFields(new(s.files.Describe(int(x.cell)))), x.part)
			fieldsOf[x.place] = fields
		}
		for i := 1; i < len(columns); i++ {
			var payload []byte
			payload, fields = typed.Cut(fields)
			batch.Vectors[i].Append(payload)
		}
	}
}
