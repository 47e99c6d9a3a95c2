// Package sample writes seeded synthetic catalogues, for trying Skyshard out and
// for benchmarks. No star in them is real.
package sample

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// Shape is a kind of catalogue.
type Shape string

// The shapes.
const (
	// Wide has rows of about 750 bytes, clumped in a patch astride RA 0.
	Wide Shape = "wide"
	// Narrow has rows of about 50 bytes over the whole sky, with a dense plane and a cluster.
	Narrow Shape = "narrow"
	// Survey has 60 typed columns with gaps, in HEALPix nested order over the whole sky.
	Survey Shape = "survey"
)

// Options describes a catalogue. The same options give the same bytes.
type Options struct {
	Shape Shape
	Rows  int64
	// Files is the number of files, or 0 for as many as the benchmarks have for that many rows.
	Files int64
	Seed  uint64
}

// shape makes the rows of one kind of catalogue.
type shape struct {
	header      string
	rowsPerFile int64
	appendRow   func(to []byte, id int64, random *rand.Rand) []byte
}

func (o Options) shape() shape {
	switch o.Shape {
	case Wide:
		return wide(o.Seed)
	case Survey:
		return survey(o.Rows)
	default:
		return narrow()
	}
}

// Write writes a catalogue into a directory that is empty or does not exist.
func Write(ctx context.Context, store storage.Store, dir string, options Options) (files int64, err error) {
	if entries, err := store.List(ctx, dir); len(entries) > 0 {
		return 0, fault.Permanentf("%s is not empty; choose another directory", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	if err := store.MkdirAll(ctx, dir); err != nil {
		return 0, err
	}
	s := options.shape()
	files = min(options.Files, options.Rows)
	if files == 0 {
		files = (options.Rows + s.rowsPerFile - 1) / s.rowsPerFile
	}
	work, ctx := errgroup.WithContext(ctx)
	work.SetLimit(2 * runtime.GOMAXPROCS(0))
	for file := int64(0); file < files && ctx.Err() == nil; file++ {
		work.Go(func() error {
			location := storage.Join(dir, fmt.Sprintf("part-%05d.csv", file))
			return storage.Write(ctx, store, location, storage.CreateOptions{}, func(w io.Writer) error {
				return s.writeRows(ctx, w, options.Seed, options.Rows*file/files, options.Rows*(file+1)/files)
			})
		})
	}
	return files, work.Wait()
}

func (s shape) writeRows(ctx context.Context, w io.Writer, seed uint64, first, end int64) error {
	source := new(rand.PCG)
	random, buffer := rand.New(source), []byte(s.header)
	for id := first; id < end; id++ {
		// Each row has its own seed, so the rows do not depend on the number of files.
		source.Seed(seed*0x9e3779b97f4a7c15+1, uint64(id)*0xbf58476d1ce4e5b9)
		buffer = s.appendRow(buffer, id, random)
		if len(buffer) > 1<<20 || id == end-1 {
			if _, err := w.Write(buffer); err != nil || ctx.Err() != nil {
				return errors.Join(err, ctx.Err())
			}
			buffer = buffer[:0]
		}
	}
	return nil
}
