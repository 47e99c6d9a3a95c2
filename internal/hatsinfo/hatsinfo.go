// Package hatsinfo reads what a HATS catalogue or collection says of itself, whoever wrote it.
package hatsinfo

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/magiconair/properties"

	"skyshard/internal/fault"
	"skyshard/internal/healpix"
	"skyshard/internal/storage"
)

// The names of files.
const (
	CollectionProperties = "collection.properties"
	PartitionInfo        = "partition_info.csv"
)

// CatalogProperties are the names of a catalogue's properties file, the newer first.
var CatalogProperties = []string{"hats.properties", "properties"}

// LeafPath matches a pixel's file, or a file in a pixel's directory. Its groups are the order, the index and the ending.
var LeafPath = regexp.MustCompile(`^dataset/Norder=(\d+)/Dir=\d+/Npix=(\d+)(\D.*)?$`)

// ReadProperties returns nil for a file that turns out to be something else.
func ReadProperties(ctx context.Context, store storage.Store, file storage.Info) (map[string]string, error) {
	const maxBytes = 1 << 20
	content := make([]byte, min(maxBytes, file.Size))
	if err := storage.ReadRange(ctx, store, file.Location, 0, content); err != nil {
		return nil, err
	}
	loader := properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}
	parsed, err := loader.LoadBytes(content)
	switch {
	case err == nil:
		return parsed.Map(), nil
	case path.Ext(file.Location) == "": // with so plain a name it may be anything
		return nil, nil
	}
	return nil, fault.Permanentf("%s is damaged: %w", file.Location, err)
}

// PrimaryRoot is where the main catalogue of a collection should be. A URL or absolute
// path may date from before the collection was copied, so only its last element counts.
func PrimaryRoot(collection, primary string) string {
	if filepath.IsLocal(primary) && !strings.Contains(primary, "://") {
		return storage.Join(collection, path.Clean(primary))
	}
	return storage.Join(collection, path.Base(primary))
}

// HoldsStars reports whether a dataproduct_type is that of a main catalogue.
func HoldsStars(kind string) bool { return kind == "object" || kind == "source" }

// ParsePixel returns false unless the numbers are a pixel's.
func ParsePixel(order, index string) (healpix.Pixel, bool) {
	o, errOrder := strconv.Atoi(order)
	i, errIndex := strconv.ParseInt(index, 10, 64)
	pixel := healpix.Pixel{Order: o, Index: i}
	return pixel, errOrder == nil && errIndex == nil && pixel.IsValid()
}

// ReadPartitions returns the pixels in a PartitionInfo file.
func ReadPartitions(ctx context.Context, store storage.Store, location string) ([]healpix.Pixel, error) {
	content, err := storage.ReadFile(ctx, store, location)
	if err != nil {
		return nil, err
	}
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	if err != nil {
		return nil, fault.Permanentf("%s is damaged: %w", location, err)
	}
	if len(rows) == 0 || !slices.Contains(rows[0], "Norder") || !slices.Contains(rows[0], "Npix") {
		return nil, fault.Permanentf("%s is damaged: it has no columns Norder and Npix", location)
	}
	order, index := slices.Index(rows[0], "Norder"), slices.Index(rows[0], "Npix")
	pixels := make([]healpix.Pixel, len(rows)-1)
	for i, row := range rows[1:] {
		var ok bool
		if pixels[i], ok = ParsePixel(row[order], row[index]); !ok {
			return nil, fault.Permanentf("%s is damaged: Norder %.20q and Npix %.20q are not a pixel", location, row[order], row[index])
		}
	}
	return pixels, nil
}

// Catalog is a main catalogue.
type Catalog struct {
	Root    string
	RA, Dec string
	Pixels  []healpix.Pixel

	store storage.Store
	// suffix ends the name of a pixel's file, or is "/" if pixels are directories.
	suffix string
}

// ErrNone means that a directory is neither a catalogue nor a collection.
var ErrNone = errors.New("not a HATS catalogue")

// Open reads the description of a catalogue, or of the main one of a collection.
func Open(ctx context.Context, store storage.Store, dir string) (*Catalog, error) {
	about, err := readFirst(ctx, store, dir, append(slices.Clone(CatalogProperties), CollectionProperties))
	if primary := about["hats_primary_table_url"]; err == nil && about["dataproduct_type"] == "" && primary != "" {
		collection := dir
		dir = PrimaryRoot(collection, primary)
		if about, err = readFirst(ctx, store, dir, CatalogProperties); errors.Is(err, ErrNone) {
			err = fault.Permanentf("the HATS collection %s does not hold its main catalogue, %s; give that catalogue's directory", collection, primary)
		}
	}
	if err != nil {
		return nil, err
	}
	if kind := about["dataproduct_type"]; !HoldsStars(kind) {
		return nil, fault.Permanentf("%s is a HATS table of type %q; give the main catalogue, or its collection", dir, kind)
	}
	c := &Catalog{Root: dir, RA: about["hats_col_ra"], Dec: about["hats_col_dec"], store: store, suffix: cmp.Or(about["hats_npix_suffix"], ".parquet")}
	c.Pixels, err = ReadPartitions(ctx, store, storage.Join(dir, PartitionInfo))
	if errors.Is(err, fs.ErrNotExist) {
		err = c.listPixels(ctx)
	}
	return c, err
}

func readFirst(ctx context.Context, store storage.Store, dir string, names []string) (map[string]string, error) {
	for _, name := range names {
		file, err := store.Stat(ctx, storage.Join(dir, name))
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) || err == nil && file.IsDir {
			continue
		} else if err != nil {
			return nil, err
		}
		if about, err := ReadProperties(ctx, store, file); about != nil || err != nil {
			return about, err
		}
	}
	return nil, ErrNone
}

func (c *Catalog) listPixels(ctx context.Context) error {
	return storage.Walk(ctx, c.store, storage.Join(c.Root, "dataset"), func(entry storage.Info) bool {
		name, _ := storage.Rel(c.Root, entry.Location)
		leaf := LeafPath.FindStringSubmatch(name)
		if leaf == nil {
			return true
		}
		if pixel, ok := ParsePixel(leaf[1], leaf[2]); ok && leaf[3] == strings.TrimSuffix(c.suffix, "/") {
			c.Pixels = append(c.Pixels, pixel)
		}
		return false
	})
}

// Leaf is a pixel's path below a catalogue's dataset directory, without a suffix.
func Leaf(pixel healpix.Pixel) string {
	return fmt.Sprintf("Norder=%d/Dir=%d/Npix=%d", pixel.Order, pixel.Index/10000*10000, pixel.Index)
}

// FilesOf returns the files of a pixel.
func (c *Catalog) FilesOf(ctx context.Context, pixel healpix.Pixel) ([]storage.Info, error) {
	found, err := storage.Expand(ctx, c.store, []string{storage.Join(c.Root, "dataset/"+Leaf(pixel)+strings.TrimSuffix(c.suffix, "/"))})
	return found.Files, err
}
