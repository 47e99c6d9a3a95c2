package cone

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"

	"skyshard/internal/catalog"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/hatsinfo"
	"skyshard/internal/output"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// hatsSearch is on a catalogue that has no manifest.
type hatsSearch struct {
	circle
	store     storage.Store
	catalogue *hatsinfo.Catalog
	files     []storage.Info
}

func inHATS(ctx context.Context, store storage.Store, catalogue *hatsinfo.Catalog, c circle) (Search, error) {
	search := &hatsSearch{circle: c, store: store, catalogue: catalogue}
	for _, pixel := range catalogue.Pixels {
		if !pixel.Within(c.centre.Vector(), c.reach()) {
			continue
		}
		files, err := catalogue.FilesOf(ctx, pixel)
		if err != nil {
			return nil, fmt.Errorf("the circle touches a partition that cannot be read: %w", err)
		}
		search.files = append(search.files, files...)
	}
	return search, nil
}

func (s *hatsSearch) Locations() (locations []string) {
	for _, file := range s.files {
		locations = append(locations, file.Location)
	}
	return locations
}

func (s *hatsSearch) WriteRows(ctx context.Context, w io.Writer) ([]string, error) {
	// With no file to read, any that has been downloaded gives the header.
	described, err := s.files, error(nil)
	for i := 0; len(described) == 0 && i < len(s.catalogue.Pixels); i++ {
		if described, err = s.catalogue.FilesOf(ctx, s.catalogue.Pixels[i]); err != nil && !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	if len(described) == 0 {
		return nil, err
	}
	choice := coords.Choice{RA: s.catalogue.RA, Dec: s.catalogue.Dec, Unit: coords.Degree, InputFrame: string(sky.ICRS)}
	input, err := catalog.Describe(ctx, s.store, described, catalog.Options{Choice: choice}, true)
	if err == nil {
		err = input.Use(input.AllColumns())
	}
	if err != nil {
		return nil, err
	}
	printer, out := output.NewCSVPrinter(&input.Table), bufio.NewWriter(w)
	_, _ = out.Write(printer.Header) // Flush reports any error
	for _, file := range s.files {
		if err := s.printFile(ctx, out, input, file, printer); err != nil {
			return nil, fmt.Errorf("%s: %w", file.Location, err)
		}
	}
	return printer.Warnings, out.Flush()
}

func (s *hatsSearch) printFile(ctx context.Context, out io.Writer, input *catalog.Input, file storage.Info, printer output.Printer) error {
	if file.Size == 0 {
		return fault.Permanentf("the file is empty")
	}
	rows, err := input.Open(ctx, s.store, catalog.Range{File: file, End: math.MaxInt64}, nil)
	if err != nil {
		return err
	}
	defer rows.Close()
	fields, pick := input.NewRow(), s.pick(input.Position)
	for {
		row, err := rows.Next()
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a fault
			return ctx.Err()
		}
		if err == nil {
			err = printer.Print(out, row, fields, pick)
		}
		if err != nil {
			return err
		}
	}
}
