package match

import (
	"context"

	"skyshard/internal/checkpoint"
	"skyshard/internal/job/tasks"
	"skyshard/internal/storage"
)

// linker is a finder whose answer in a cell can depend on other cells.
type linker interface {
	// link returns what a cell cannot settle by itself.
	link(c *cell) (*links, error)
	// settle is given the links of every cell, in order.
	settle(all *links) *settlement
}

// links is the checkpoint of one cell. Rows are named by their places in the input.
type links struct {
	Pairs  []openPair
	Groups []openGroup
}

// settlement is the checkpoint of the whole sky.
type settlement struct {
	// Partners has the right row of each left row that has won an open pair.
	Partners map[int64]int64
	// Groups has the whole group for the First of each open one.
	Groups map[int64]group
}

func (s *Stage) linksPath(item int) string {
	return storage.Join(s.Dir, checkpoint.Numbered("cell", item))
}

// CellsToLink are the items of the step that links. There are none if each cell can be joined by itself.
func (s *Stage) CellsToLink() tasks.Items {
	if _, links := s.finder.(linker); !links {
		return tasks.Items{}
	}
	items := s.Items()
	items.Checkpoint = s.linksPath
	return items
}

// Link finds what one cell leaves open, unless that has been done.
func (s *Stage) Link(ctx context.Context, item int) error {
	_, err := s.loadLinks(ctx, item)
	return err
}

func (s *Stage) loadLinks(ctx context.Context, item int) (*links, error) {
	return checkpoint.Get(ctx, s.Store, s.linksPath(item), func() (open *links, err error) {
		err = s.withCell(ctx, item, func(c *cell) (err error) {
			open, err = s.finder.(linker).link(c)
			return err
		})
		return open, err
	})
}

// Settle settles what the cells have left open, unless that has been done.
func (s *Stage) Settle(ctx context.Context) error {
	_, err := s.settlement(ctx)
	return err
}

func (s *Stage) settlement(ctx context.Context) (*settlement, error) {
	finder, isLinker := s.finder.(linker)
	if !isLinker {
		return nil, nil
	}
	return s.settled.Get(func() (*settlement, error) {
		return checkpoint.Get(ctx, s.Store, storage.Join(s.Dir, "settled"), func() (*settlement, error) {
			all := new(links)
			for item := range s.cells {
				open, err := s.loadLinks(ctx, item)
				if err != nil {
					return nil, err
				}
				all.Pairs, all.Groups = append(all.Pairs, open.Pairs...), append(all.Groups, open.Groups...)
			}
			return finder.settle(all), nil
		})
	})
}
