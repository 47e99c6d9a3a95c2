// Package index builds the id index of an output whose files have been written.
//
// It is an external sort in two steps. The first reads the ids of some files, and
// saves them as sorted runs, in blocks. The blocks' first keys cut all the ids into
// ranges that fit in memory. The second step gathers a range from every run, and
// writes its files.
package index

import (
	"context"
	"slices"

	"skyshard/internal/column"
	"skyshard/internal/idindex"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/write"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
)

const (
	// maxSortBytes is about the most that the entries of one task take in memory.
	maxSortBytes = 96 << 20
	// A small index is still cut into enough tasks for a few cores, if each is worth an activity.
	enoughTasks  = 8
	minSortBytes = 2 << 20
)

// Stage builds one index. It is safe for concurrent use.
type Stage struct {
	files *write.Stage
	// parquet is the encoding of the index's own files.
	parquet output.Encoding
	// source is the column in the output's files, and id the one in the index.
	source      int
	id          column.Column
	cellColumns []column.Column
	// batches has the first group of each item of the first step, and then the number of groups.
	batches []int

	memory reuse.Pool[entries]
	layout reuse.Memo[*layout]
}

// New returns the stage that indexes the files of another.
func New(files *write.Stage, parquet output.Encoding) (*Stage, error) {
	given, stored := files.Bounds.Table().Columns, files.Codec.Table().Columns
	at, err := idindex.Find(given, files.Job.Spec.Settings.Index)
	if err != nil {
		return nil, err
	}
	s := &Stage{files: files, parquet: parquet, source: at, id: column.Column{Name: given[at].Name, Type: column.String}}
	if !files.Format.Verbatim() {
		// Names are distinct in such a format, which may have added columns of its own.
		s.source = slices.Index(column.Names(stored), s.id.Name)
		s.id.Type = idindex.TypeOf(&stored[s.source])
	}
	groups, limit, bytes := files.Groups().Count, s.taskBytes(files.Bounds.Total.Rows*entryBytes), int64(0)
	for group := range groups {
		more := files.RowsOf(group) * entryBytes
		if group == 0 || bytes+more > limit {
			s.batches, bytes = append(s.batches, group), 0
		}
		bytes += more
	}
	s.batches = append(s.batches, groups)
	s.cellColumns, err = files.Format.IndexColumns(s.id.Name)
	return s, err
}

func (s *Stage) taskBytes(total int64) int64 {
	shrink := s.files.Job.Spec.Shrink
	return min(shrink.Of(maxSortBytes), max(shrink.Of(minSortBytes), total/enoughTasks))
}

// Index is a finished index, whose files have no names yet.
type Index struct {
	// Source is the column of the output that has the ids.
	Source  int
	Columns []column.Column
	Files   []File
}

// File is one file of an index.
type File struct {
	Written output.File
	manifest.KeyRange
}

// Result returns the index. With recheck set, it first reads each file, and writes again those that are bad.
func (s *Stage) Result(ctx context.Context, recheck bool) (*Index, error) {
	l, err := s.loadLayout(ctx)
	if err != nil {
		return nil, err
	}
	index := &Index{Source: s.source, Columns: l.columns}
	for item := range l.ranges {
		written, err := s.loadRange(ctx, item, recheck)
		if err != nil {
			return nil, err
		}
		index.Files = append(index.Files, written.Files...)
	}
	return index, nil
}
