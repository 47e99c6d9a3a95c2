// Package write is stage 3. It turns the rows of stage 1 into finished files,
// which wait in the work directory to be published.
//
// It has two steps. Assigning sends rows towards their files, and writing
// completes and syncs the files of each group of cells. How rows get from one
// step to the other is up to a method. Text goes straight into its files
// (inplace.go) or through spills (textspills.go). Columns are written from where
// stage 1 left them (direct.go) or through spills (columnspills.go). With no
// cells to sort them into, either goes in input order (parts.go). The methods
// for one plan give the same bytes.
//
// A spill only refers to rows that lie together in the input. If spills would be
// cut too finely, steps that regroup them come between the two (levels.go).
package write

import (
	"context"
	"fmt"
	"runtime"

	"skyshard/internal/checkpoint"
	"skyshard/internal/column"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/job/workdir"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/shuffle"
	"skyshard/internal/storage"
)

// Config is what stage 3 works with.
type Config struct {
	Store   storage.Store
	Buffers *reuse.Pool[shuffle.Buffers]
	// Writers are kept for this job's later tasks, since they are large.
	Writers *reuse.Pool[*output.ColumnWriter]
	// Job has the settings and the directories, and Lease is this attempt's.
	Job    *workdir.Record
	Lease  *workdir.Lease
	Format output.Format
	Codec  output.Codec
	Bounds *bounds.Result
	// Columns are the typed ones of a stage that has no Codec.
	Columns []column.Column

	published *reuse.Memo[map[string][]manifest.File]
}

// method is one way of writing.
type method interface {
	// batches are the items of the first step.
	batches() tasks.Items
	// assign does the first step for a batch, unless that has been done.
	assign(ctx context.Context, batch int, progress *tasks.Progress) error
	// regroupings are the items of a level of the shuffle after the first, if it has that level.
	regroupings(level int) tasks.Items
	regroup(ctx context.Context, level, item int) error
	// groups are the items of the last step.
	groups() tasks.Items
	// writeGroup returns a group's files, complete and synced. Damaged means
	// that the ones it returned before were found to be bad.
	writeGroup(ctx context.Context, group int, damaged bool, progress *tasks.Progress) ([]writtenCell, error)
	// written is told that a group has its checkpoint.
	written(ctx context.Context, group int) error
	// cell describes a cell, without its files.
	cell(index int) manifest.Cell
	ownRowsOf(group int) int64
}

// noSpills is part of a method that has none.
type noSpills struct{}

func (noSpills) regroupings(int) tasks.Items             { return tasks.Items{} }
func (noSpills) regroup(context.Context, int, int) error { return nil }
func (noSpills) written(context.Context, int) error      { return nil }

// Stage is stage 3 of one job. It is safe for concurrent use.
type Stage struct {
	*Config
	method method
	// turns, unless it is nil, has room for the tasks that may run at once.
	turns chan struct{}
}

// ToCells returns the stage that writes the cells of a plan.
func ToCells(ctx context.Context, config Config, p *planning.Plan) (*Stage, error) {
	config.published = new(reuse.Memo[map[string][]manifest.File])
	cells := groupCells(&config, p)
	if config.Bounds.Total.Rows == 0 {
		return &Stage{Config: &config, method: &noRows{inOrder{Config: &config, parts: []part{{}}}, cells.cell(0)}}, nil
	}
	chosen, err := cells.chooseMethod(ctx)
	stage := &Stage{Config: &config, method: chosen}
	if cells.holdsLargeCells() {
		// A worker runs more tasks than it has cores, to overlap their waits. For these the memory is not worth it.
		stage.turns = make(chan struct{}, runtime.GOMAXPROCS(0))
	}
	return stage, err
}

func (s *Stage) inTurn(ctx context.Context, task func() error) error {
	if s.turns == nil {
		return task()
	}
	select {
	case s.turns <- struct{}{}:
		defer func() { <-s.turns }()
		return task()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// chooseMethod gives the same answer in every process of a job.
func (c *cellGroups) chooseMethod(ctx context.Context) (method, error) {
	codec, inColumns := c.Codec.(output.ColumnCodec)
	if !inColumns {
		if patchable, ok := c.Store.(storage.Patchable); ok && c.suitWritingInPlace() {
			return &inPlace{cellGroups: c, files: patchable}, nil
		}
		return newTextSpills(c), nil
	}
	if c.suitsDirect(codec.Sorts()) {
		if spans, err := c.findSpans(ctx); spans != nil || err != nil {
			return newDirect(c, spans), err
		}
	}
	return newColumnSpills(c), nil
}

// ToParts returns the stage that writes the rows in input order.
func ToParts(config Config) *Stage {
	config.published = new(reuse.Memo[map[string][]manifest.File])
	return &Stage{Config: &config, method: &inOrder{Config: &config, parts: cutParts(config.Bounds, config.Job.Spec.Settings.MaxSize)}}
}

// Batches are the items of the step that assigns.
func (s *Stage) Batches() tasks.Items { return s.method.batches() }

// batches are those of stage 1, for most methods.
func (c *Config) batches() tasks.Items { return c.Bounds.BatchItems(tasks.Ordinary, c.assignPath) }

// Assign sends the rows of a batch towards their files, unless that has been done.
func (s *Stage) Assign(ctx context.Context, batch int, progress *tasks.Progress) error {
	return s.inTurn(ctx, func() error { return s.method.assign(ctx, batch, progress) })
}

// Regroupings are the items of a level of the shuffle, from 1. There are none past its last.
func (s *Stage) Regroupings(level int) tasks.Items { return s.method.regroupings(level) }

// Regroup sorts the spilled rows of a region more finely, unless that has been done.
func (s *Stage) Regroup(ctx context.Context, level, item int) error {
	return s.inTurn(ctx, func() error { return s.method.regroup(ctx, level, item) })
}

// Groups are the items of the step that writes.
func (s *Stage) Groups() tasks.Items { return s.method.groups() }

// WriteGroup completes the files of a group, or checks those of an earlier attempt.
func (s *Stage) WriteGroup(ctx context.Context, group int, progress *tasks.Progress) error {
	return s.inTurn(ctx, func() error {
		// Mending one group must not discard what the next one to be mended needs.
		if written, err := s.loadGroup(ctx, group, false, progress); err != nil || !written.isFirst {
			return err
		}
		return s.method.written(ctx, group)
	})
}

// Cell is a cell of the output with its files, which have no names yet.
type Cell struct {
	manifest.Cell
	Written []output.File
}

// Result returns every cell. With recheck set, it first reads each file, and
// writes again those that are bad.
func (s *Stage) Result(ctx context.Context, recheck bool) ([]Cell, error) {
	var cells []Cell
	for group := range s.Groups().Count {
		written, err := s.loadGroup(ctx, group, recheck, new(tasks.Progress))
		if err != nil {
			return nil, err
		}
		for _, cell := range written.Cells {
			cells = append(cells, Cell{s.method.cell(cell.Cell), cell.Files})
		}
	}
	return cells, nil
}

func (c *Config) assignPath(batch int) string {
	return storage.Join(c.Job.AssignDir(), checkpoint.Numbered("batch", batch))
}

func (c *Config) groupPath(group int) string {
	return storage.Join(c.Job.WriteDir(), checkpoint.Numbered("group", group))
}

// pendingPath is where a file waits. Number is its first lane's, or its part's.
func (c *Config) pendingPath(number, part int) string {
	// Unfinished runs of earlier releases have files with the 0 in their names.
	return storage.Join(c.Job.FilesDir(), fmt.Sprintf("%06d.0.%d", number, part))
}

func (c *Config) creator(ctx context.Context, number int, maxSize int64) output.Create {
	return func(part int) (string, storage.Writer, error) {
		location := c.pendingPath(number, part)
		writer, err := c.Store.Create(ctx, location, storage.CreateOptions{MaxSize: maxSize})
		return location, writer, err
	}
}
