package catalog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/catalog/format"
	"skyshard/internal/catalog/merge"
	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

const (
	// Files are described parallelFiles at a time, and merged after each filesPerRound.
	parallelFiles = 16
	filesPerRound = 64
	// maxListedBytes is the size up to which a file that is not seekable is read
	// to its end, to find all the tables that --table picks.
	maxListedBytes = 4 << 20
)

// describeTyped merges the descriptions of all the files.
func (in *Input) describeTyped(ctx context.Context, store storage.Store, files []storage.Info, wantPosition bool) error {
	if in.Options.Schema != nil {
		return fault.Usagef("%s: --schema is for text tables; this file states its own columns", in.First)
	}
	merger, candidates := merge.NewMerger(in.Options.Choice), formats(&in.Options, nil)
	companions := map[string]bool{}
	for round := range slices.Chunk(files, filesPerRound) {
		listings, failures := make([]listing, len(round)), make([]error, len(round))
		var group errgroup.Group
		group.SetLimit(parallelFiles)
		for i, info := range round {
			group.Go(func() error {
				listings[i], failures[i] = in.listTables(ctx, store, candidates, info)
				return nil
			})
		}
		_ = group.Wait() // failures are taken in the files' order, so that the same one is always reported
		for i, info := range round {
			if err := errors.Join(failures[i], addAll(merger, listings[i].tables)); err != nil {
				return fmt.Errorf("%s: %w", info.Location, err)
			}
			for _, location := range listings[i].companions {
				companions[location] = true
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	merged := merger.Result()
	in.Found, in.Columns, in.Conversion = merged.Columns, slices.Clone(merged.Columns), merged.Conversion
	in.Notes, in.Warnings, in.Companions = merged.Notes, merged.Warnings, slices.Sorted(maps.Keys(companions))
	if !wantPosition {
		return nil
	}
	if merged.PositionError != nil {
		return merged.PositionError
	}
	if err := in.findPosition(in.sampleFiles(ctx, store, files)); err != nil {
		return fmt.Errorf("%s: %w", in.First, err)
	}
	// The conversion was planned for the first table's position, and a later table may bring a better pair.
	if c := in.Conversion; c != nil && (c.RA != in.Position.RA || c.Dec != in.Position.Dec) {
		return fault.Permanentf("the files disagree on which columns hold the position: %q and %q in %s, but %s in others; choose columns that all have with --ra and --dec",
			in.Columns[c.RA].Name, in.Columns[c.Dec].Name, in.First, in.Position.Names(in.Columns))
	}
	return nil
}

func addAll(merger *merge.Merger, tables []merge.Table) error {
	for _, table := range tables {
		if err := merger.Add(table); err != nil {
			return err
		}
	}
	return nil
}

// listing is what one file declares, and the other files that it took to tell.
type listing struct {
	tables     []merge.Table
	companions []string
}

// listTables describes the chosen tables of a typed file. If finding them means
// reading the whole of a large file, it stops at the first, and leaves the rest to Open.
func (in *Input) listTables(ctx context.Context, store storage.Store, candidates []format.Format, info storage.Info) (listing, error) {
	if info.Size == 0 {
		return listing{}, nil
	}
	file, err := format.Open(ctx, store, info)
	if err != nil {
		return listing{}, err
	}
	defer file.Close()
	if len(file.Head()) == 0 {
		return listing{}, nil
	}
	found, err := in.formatOf(candidates, file)
	if err != nil {
		return listing{}, err
	}
	chosen, err := openChosen(found, file, in.Options.Table)
	if err != nil {
		return listing{}, err
	}
	listsAll := canCut(found, file) || in.Options.Table != "" && info.Size <= maxListedBytes
	var tables []merge.Table
	for len(tables) == 0 || listsAll {
		table, err := chosen.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return listing{}, err
		}
		description, where := table.Describe(), info.Location
		if chosen.listed > 1 {
			where += ", table " + chosen.label
		}
		tables = append(tables, merge.Table{Where: where, Columns: description.Columns, AllNull: description.AllNull})
	}
	return listing{tables, file.Companions()}, nil
}

// formatOf recognises a file of the run. Typed formats mix with one another, but not with text.
func (in *Input) formatOf(candidates []format.Format, file *format.File) (format.Format, error) {
	found, err := recognize(candidates, file, in.Format)
	if err != nil {
		return nil, err
	}
	if name := found.Traits().Name; (name == Text) != (in.Format == Text) {
		return nil, in.mismatch("the first is " + string(in.Format) + " and the second " + string(name))
	}
	return found, nil
}

// canCut reports whether a file can be read from the middle.
func canCut(found format.Format, file *format.File) bool {
	return file.Seekable() && !found.Traits().Sequential
}
