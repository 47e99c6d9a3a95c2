// Package match is the stage that finds close rows: between two tables, or within one.
//
// The sky is planned into HEALPix cells whose rows fit in memory, with the
// radius as their margin. Each table is sorted into those by package write, and
// each cell is then joined by itself: a left row's own cell has every right row
// that is close to it. The rows that this gives are a table like any that stage
// 1 reads, and go through stages 2 and 3 to become an ordinary output.
//
// One-to-one matches and groups can depend on rows that are any distance away.
// For those, each cell first links what it can, and leaves a little to be
// settled for the whole sky (links.go).
package match

import (
	"context"
	"runtime"

	"skyshard/internal/column"
	"skyshard/internal/job/bounds"
	"skyshard/internal/job/planning"
	"skyshard/internal/job/reuse"
	"skyshard/internal/job/tasks"
	"skyshard/internal/job/write"
	"skyshard/internal/nearby"
	"skyshard/internal/shuffle"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// Config is what the stage works with.
type Config struct {
	Store storage.Store
	// Dir is for the checkpoints of the links.
	Dir      string
	Settings *spec.Settings
	Shrink   spec.Shrink
	// Plan is the left table's. Its cells with files are those that are joined.
	Plan *planning.Plan
	// Left and Right are the input tables, sorted into the cells. Right is nil for a job on one table.
	Left, Right *write.Stage
}

// Stage implements bounds.Producer. It is safe for concurrent use.
type Stage struct {
	Config
	// Columns are those of the result, and Notes tell the user of any that had to be renamed.
	Columns []column.Column
	Notes   []string

	finder finder
	cells  []int
	// turns has the memory of each task that may run at once. A worker runs more
	// tasks than it has cores, to overlap their waits; for these that is not worth the memory.
	turns   chan *workspace
	settled reuse.Memo[*settlement]
}

// finder is one way of finding close rows.
type finder interface {
	// join gives the result's rows for the left rows of a cell, in the order of their sites.
	// It is given what was settled for the whole sky, if it is a linker.
	join(c *cell, settled *settlement, out *emitter) error
}

// New returns the stage.
func New(config Config) *Stage {
	s := &Stage{Config: config, turns: make(chan *workspace, runtime.GOMAXPROCS(0))}
	for range cap(s.turns) {
		s.turns <- new(workspace)
	}
	settings := s.Settings
	switch {
	case settings.Kind == spec.Groups:
		s.finder = groups{keepsFirst: settings.Keep == spec.KeepFirst}
	case settings.Kind == spec.Pairs:
		s.finder = pairs{}
	case settings.Find == spec.OneToOne:
		s.finder = oneToOne{}
	case settings.Find == spec.All && settings.Join != spec.Anti:
		s.finder = nearest{}
	default:
		s.finder = nearest{count: max(1, settings.Neighbours)}
	}
	s.Columns, s.Notes = ResultColumns(settings, s.Left.Columns, s.rightColumns())
	for cell := range s.Plan.Counts {
		if s.Plan.HasFiles(cell) {
			s.cells = append(s.cells, cell)
		}
	}
	return s
}

// Items implements bounds.Producer. They are the cells that have left rows.
func (s *Stage) Items() tasks.Items {
	cells := s.Plan.Layout.Cells()
	return tasks.Items{
		Count: len(s.cells),
		Bytes: func(item int) int64 { return s.Plan.Counts[s.cells[item]].Own.Bytes },
		Label: func(first, last int) string {
			return "pixels " + tasks.Span(cells[s.cells[first]].Name, cells[s.cells[last]].Name)
		},
	}
}

// Produce implements bounds.Producer.
func (s *Stage) Produce(ctx context.Context, item int, sink *bounds.Sink) (found spec.Matched, err error) {
	settled, err := s.settlement(ctx)
	if err != nil {
		return found, err
	}
	err = s.withCell(ctx, item, func(c *cell) error {
		out := newEmitter(c, sink)
		if err := s.finder.join(c, settled, out); err != nil {
			return err
		}
		found = out.found
		found.Chance = c.chance()
		return out.flush()
	})
	return found, err
}

// Release gives up the memory of the tasks that are not running.
func (s *Stage) Release() {
	for range len(s.turns) {
		select {
		case <-s.turns:
			s.turns <- new(workspace)
		default:
		}
	}
}

// workspace is the memory of one task.
type workspace struct {
	leftMemory, rightMemory shuffle.Buffers
	leftSet, rightSet       nearby.Set
	tree                    nearby.Tree
	forest                  nearby.Forest
	found                   []nearby.Neighbour
	emitted                 emitted
}
