package output

import (
	"cmp"
	"context"
	"errors"
	"io"

	"skyshard/internal/manifest"
	"skyshard/internal/storage"
)

// Stored is a finished output, open for reading.
type Stored struct {
	*manifest.Manifest
	Format Format
	Store  storage.Store
	Dir    string
}

// Locate returns the location of one of the output's files.
func (s *Stored) Locate(file manifest.File) string { return storage.Join(s.Dir, file.Path) }

// LocateAll is Locate for several.
func (s *Stored) LocateAll(files []manifest.File) []string {
	locations := make([]string, len(files))
	for i, file := range files {
		locations[i] = s.Locate(file)
	}
	return locations
}

// Scan reads one of the output's files, for a check of its rows.
func (s *Stored) Scan(ctx context.Context, file manifest.File, visit Scanned) error {
	content, err := s.Store.Open(ctx, s.Locate(file))
	if err != nil {
		return err
	}
	defer content.Close()
	return cmp.Or(s.Format.Scan(s.Manifest, file, content, visit), ctx.Err())
}

// EachRow reads one of the output's files. Rows come with their index in the file.
func (s *Stored) EachRow(ctx context.Context, file manifest.File, visit func(row []byte, index int64) error) error {
	content, err := s.Store.Open(ctx, s.Locate(file))
	if err != nil {
		return err
	}
	defer content.Close()
	reader, err := s.Format.Read(s.Manifest, file, content)
	if err != nil {
		return err
	}
	for index := int64(0); ; index++ {
		row, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return ctx.Err()
		}
		if err != nil {
			return err
		}
		if err := visit(row, index); err != nil {
			return err
		}
	}
}
