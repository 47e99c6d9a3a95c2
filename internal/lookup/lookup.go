// Package lookup finds rows of an output by id, through its index.
package lookup

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"skyshard/internal/catalog"
	"skyshard/internal/catalog/typed"
	"skyshard/internal/checksum"
	"skyshard/internal/column"
	"skyshard/internal/fault"
	"skyshard/internal/idindex"
	"skyshard/internal/manifest"
	"skyshard/internal/output"
	"skyshard/internal/output/formats"
	"skyshard/internal/storage"
)

// Search is some ids in one output.
type Search struct {
	// Missing are the ids that no row has.
	Missing []string

	stored *output.Stored
	// isFound has the key of each id.
	isFound map[string]bool
	files   []manifest.File
}

// New finds the files that hold some ids. It reads only the manifest, and the parts of the index that could have them.
func New(ctx context.Context, store storage.Store, dir string, ids []string) (*Search, error) {
	stored, err := formats.Open(ctx, store, dir)
	if err != nil {
		return nil, err
	}
	if stored.Index == nil {
		return nil, fault.Permanentf("%s has no index; run its command again with --index COLUMN --overwrite", dir)
	}
	s, id := &Search{stored: stored, isFound: map[string]bool{}}, stored.Index.Columns[0]
	keys, bounds := make([]string, len(ids)), make([][]byte, len(ids))
	for i, text := range ids {
		key, ok := idindex.ParseKey(text, id.Type)
		if !ok {
			return nil, fault.Usagef("%q cannot be a value of %s, which is of type %s", text, id.Name, id.Type)
		}
		keys[i], bounds[i], s.isFound[string(key)] = string(key), idindex.Bound(key), false
	}
	slices.SortFunc(bounds, bytes.Compare)
	places := map[string]bool{}
	for _, file := range stored.Index.Files {
		if next, _ := slices.BinarySearchFunc(bounds, file.First, bytes.Compare); next == len(bounds) || bytes.Compare(bounds[next], file.Last) > 0 {
			continue
		}
		if err := s.readIndex(ctx, file.File, places); err != nil {
			return nil, fmt.Errorf("%s: %w", stored.Locate(file.File), err)
		}
	}
	for i, key := range keys {
		if !s.isFound[key] {
			s.Missing = append(s.Missing, ids[i])
		}
	}
	return s, s.findFiles(places)
}

// readIndex adds the places of the ids in one of the index's files, as the fields that follow the id.
func (s *Search) readIndex(ctx context.Context, file manifest.File, places map[string]bool) error {
	content, err := storage.ReadFile(ctx, s.stored.Store, s.stored.Locate(file))
	if err != nil {
		return err
	}
	// Damage here would pass for ids that are not in the catalogue.
	var sum checksum.Sum
	if _, _ = sum.Write(content); sum.Hex() != file.CRC32C {
		return fault.Permanentf("it is damaged: its checksum is %s, but the manifest says %s", sum.Hex(), file.CRC32C)
	}
	index := &manifest.Manifest{FormatVersion: manifest.FormatVersion, Table: catalog.Table{Format: catalog.Parquet, Columns: s.stored.Index.Columns}}
	var key []byte
	return formats.Columns.Scan(index, file, bytes.NewReader(content), func(fields column.Fields, _ checksum.Digest) error {
		key, _ = idindex.AppendKey(key[:0], fields.Value(0), index.Table.Columns[0].Type)
		if _, isWanted := s.isFound[string(key)]; isWanted {
			s.isFound[string(key)], places[s.spellPlace(fields)] = true, true
		}
		return nil
	})
}

func (s *Search) spellPlace(fields column.Fields) string {
	var place []byte
	for i := 1; i < len(s.stored.Index.Columns); i++ {
		place = append(fields.Value(i).AppendText(place), ' ')
	}
	return string(place)
}

func (s *Search) findFiles(places map[string]bool) error {
	fields := typed.NewRow(s.stored.Index.Columns)
	for _, cell := range s.stored.Cells {
		for part, file := range cell.Files {
			// An index has no column for the part if it is always the first.
			row := typed.Append32(append(typed.AppendNull(nil), s.stored.Format.IndexFields(&cell)...), uint32(part))
			if err := fields.Load(typed.Prefix(row, len(s.stored.Index.Columns))); err != nil {
				return err
			}
			if place := s.spellPlace(fields); places[place] && file.Rows > 0 {
				s.files = append(s.files, file)
				delete(places, place)
			}
		}
	}
	if len(places) > 0 {
		return fault.Permanentf("the index of %s names cells that its manifest does not: %s", s.stored.Dir, storage.Some(slices.Collect(maps.Keys(places))))
	}
	return nil
}

// Locations are those of the files that hold the ids.
func (s *Search) Locations() []string { return s.stored.LocateAll(s.files) }

// WriteRows writes the header and each row with one of the ids, once, as text. It returns warnings for the user.
func (s *Search) WriteRows(ctx context.Context, w io.Writer) ([]string, error) {
	index := s.stored.Index
	var key []byte
	return s.stored.Print(ctx, w, s.files, func(fields column.Row) (hasKey bool, _ error) {
		key, hasKey = idindex.AppendKey(key[:0], fields.Value(index.Source), index.Columns[0].Type)
		return hasKey && s.isFound[string(key)], nil
	})
}
