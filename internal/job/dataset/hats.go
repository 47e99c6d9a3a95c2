package dataset

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/magiconair/properties"

	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/healpix"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

const (
	collectionProperties = "collection.properties"
	partitionInfo        = "partition_info.csv"
	// hats-import keeps its work in intermediateDir, and writes the properties last.
	intermediateDir    = "intermediate"
	maxPropertiesBytes = 1 << 20
)

// catalogProperties are the names of a catalogue's properties file, the newer first.
var catalogProperties = []string{"hats.properties", "properties"}

// leafPath matches a pixel's file, or a file in a pixel's directory.
var leafPath = regexp.MustCompile(`^dataset/Norder=(\d+)/Dir=\d+/Npix=(\d+)(\D.*)?$`)

// hatsCatalog is a HATS catalogue that another program wrote.
type hatsCatalog struct {
	root string
	// kind is "object", "margin", "index" and so on.
	kind    string
	ra, dec string
	// suffix ends the name of a pixel's file, or is "/" if pixels are directories.
	suffix string
	// pixels holds the pixelName of each partition, or is nil if there is no list of them.
	pixels map[string]bool
	// finder knows the collection around it, if that is among the inputs.
	finder *finder
}

// hatsCollection is the directory around a main catalogue and its margins and indexes.
type hatsCollection struct {
	root, primary string
	finder        *finder
}

// readProperties returns nil if there is no such file.
func (f *finder) readProperties(ctx context.Context, location string) (map[string]string, error) {
	info, err := f.stat(ctx, location)
	if err != nil || info == nil {
		return nil, err
	}
	content, err := readHead(ctx, f.store, *info, maxPropertiesBytes)
	if err != nil {
		return nil, err
	}
	loader := properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}
	parsed, err := loader.LoadBytes(content)
	switch {
	case err == nil:
		return parsed.Map(), nil
	case path.Ext(location) == "": // with so plain a name it may be anything
		return nil, nil
	}
	return nil, fault.Permanentf("%s is damaged: %w", location, err)
}

func (f *finder) findCollection(ctx context.Context, dir string) error {
	if err := f.findOutput(ctx, dir, manifest.Name); err != nil || f.datasets[dir] != nil {
		return err
	}
	location := storage.Join(dir, collectionProperties)
	about, err := f.readProperties(ctx, location)
	if err != nil {
		return err
	}
	primary := about["hats_primary_table_url"]
	if primary == "" {
		return fault.Permanentf("%s names no main catalogue (hats_primary_table_url); give the catalogue's own directory", location)
	}
	f.datasets[dir] = &hatsCollection{root: dir, primary: primary, finder: f}
	return nil
}

func (f *finder) findCatalog(ctx context.Context, dir string) error {
	if !f.isFirstLook(storage.Join(dir, catalogProperties[0])) {
		return nil
	}
	for _, other := range []string{catalogProperties[1], partitionInfo, intermediateDir} {
		f.probed = append(f.probed, storage.Join(dir, other))
	}
	// The manifest of a collection that Skyshard wrote says more than its properties.
	if slices.Contains([]string{"catalog", "margin"}, storage.Base(dir)) {
		parent := storage.Dir(dir)
		forbidden := f.forbidden
		err := f.findOutput(ctx, parent, manifest.Name)
		f.forbidden = forbidden // the properties will do
		if _, isOutput := f.datasets[parent].(*output); err != nil || isOutput {
			return err
		}
	}
	for _, name := range catalogProperties {
		about, err := f.readProperties(ctx, storage.Join(dir, name))
		if err != nil {
			return err
		}
		if about["dataproduct_type"] != "" {
			return f.addCatalog(ctx, dir, about)
		}
	}
	work, err := f.store.Stat(ctx, storage.Join(dir, intermediateDir))
	if err == nil && work.IsDir {
		return fault.Permanentf("%s is a HATS import that is not finished: it has no %s; finish it with hats-import", dir, catalogProperties[0])
	}
	return ctx.Err()
}

func (f *finder) addCatalog(ctx context.Context, dir string, about map[string]string) error {
	c := &hatsCatalog{
		root: dir, kind: about["dataproduct_type"], ra: about["hats_col_ra"], dec: about["hats_col_dec"],
		suffix: about["hats_npix_suffix"], finder: f,
	}
	f.datasets[dir] = c
	info, err := f.stat(ctx, storage.Join(dir, partitionInfo))
	if err != nil || info == nil {
		return err
	}
	content, err := readHead(ctx, f.store, *info, info.Size)
	if err != nil {
		return err
	}
	c.pixels, err = parsePartitions(content)
	if err != nil {
		return fault.Permanentf("%s is damaged: %w", info.Location, err)
	}
	return nil
}

func parsePartitions(content []byte) (map[string]bool, error) {
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 || !slices.Contains(rows[0], "Norder") || !slices.Contains(rows[0], "Npix") {
		return nil, errors.New("it has no columns Norder and Npix")
	}
	order, index := slices.Index(rows[0], "Norder"), slices.Index(rows[0], "Npix")
	pixels := map[string]bool{}
	for _, row := range rows[1:] {
		pixels[pixelName(row[order], row[index])] = true
	}
	return pixels, nil
}

func pixelName(order, index string) string { return "Norder=" + order + " Npix=" + index }

// hatsMetadata matches the files that hats, hats-import and lsdb put beside the rows.
var hatsMetadata = regexp.MustCompile(`^((.*\.)?properties|partition_(join_)?info\.(csv|png)|point_map\.fits|skymap(\.\d+)?\.(fits|png)|` +
	`(dataset/)?data_thumbnail\.parquet|per_partition_statistics\.parquet|dataset/_(common_)?metadata|intermediate/.*)$`)

func (c *hatsCatalog) classify(name string, _ candidate) (class, error) {
	leaf := leafPath.FindStringSubmatch(name)
	switch {
	case hatsMetadata.MatchString(name):
		return class{role: metadata}, nil
	case c.kind == "margin" && leaf != nil:
		return class{role: marginCopies, part: c.root}, nil
	case !c.holdsStars() && strings.HasPrefix(name, "dataset/"):
		return class{role: sideRows, part: c.root}, nil
	case leaf == nil, c.pixels != nil && !c.pixels[pixelName(leaf[1], leaf[2])], !c.isLeafEnding(leaf[3]):
		return class{role: foreign}, nil
	case c.isBesideMain():
		return class{role: sideRows, part: c.root}, nil
	}
	return class{role: ownRows, area: areaOf(leaf[1], leaf[2])}, nil
}

func areaOf(order, index string) *sky.Box {
	var pixel healpix.Pixel
	if _, err := fmt.Sscanf(order+" "+index, "%d %d", &pixel.Order, &pixel.Index); err != nil || !pixel.IsValid() {
		return nil
	}
	return new(pixel.Bounds())
}

// isBesideMain reports whether the catalogue is in a collection that has another main one.
func (c *hatsCatalog) isBesideMain() bool {
	collection, inCollection := c.finder.datasets[storage.Dir(c.root)].(*hatsCollection)
	return inCollection && collection.primaryRoot() != c.root
}

func (c *hatsCatalog) holdsStars() bool { return c.kind == "object" || c.kind == "source" }

// isLeafEnding reports whether what follows a pixel's number in a path makes it a file of rows.
func (c *hatsCatalog) isLeafEnding(ending string) bool {
	if strings.HasPrefix(ending, "/") {
		return !isCompanionName(path.Base(ending))
	}
	return ending == cmp.Or(c.suffix, ".parquet")
}

func (c *hatsCatalog) checkComplete(_ context.Context, found map[string]bool, isWanted func(string) bool) ([]string, error) {
	if !c.holdsStars() || !isWanted("dataset/_metadata") {
		return nil, nil
	}
	missing := maps.Clone(c.pixels)
	for name := range found {
		leaf := leafPath.FindStringSubmatch(name)
		if leaf != nil && c.isLeafEnding(leaf[3]) {
			delete(missing, pixelName(leaf[1], leaf[2]))
		}
	}
	if len(missing) == 0 {
		return nil, nil
	}
	// Not an error, since people download only the part of the sky that they need.
	return []string{fmt.Sprintf("the HATS catalogue %s lacks %d of its %d partitions: %s",
		c.root, len(missing), len(c.pixels), storage.Some(slices.Collect(maps.Keys(missing))))}, nil
}

func (c *hatsCatalog) declared() declaration {
	d := declaration{source: "the HATS catalogue " + c.root, isHATS: true, evident: true}
	if c.ra != "" && c.dec != "" {
		d.choice = coords.Choice{RA: c.ra, Dec: c.dec, Unit: coords.Degree, InputFrame: string(sky.ICRS)}
		d.evident = strings.EqualFold(c.ra, "ra") && strings.EqualFold(c.dec, "dec")
	}
	return d
}

// primaryRoot is where the main catalogue should be. A URL or absolute path may
// date from before the collection was copied, so only its last element counts.
func (c *hatsCollection) primaryRoot() string {
	if filepath.IsLocal(c.primary) && !strings.Contains(c.primary, "://") {
		return storage.Join(c.root, path.Clean(c.primary))
	}
	return storage.Join(c.root, path.Base(c.primary))
}

func (c *hatsCollection) classify(name string, _ candidate) (class, error) {
	if hatsMetadata.MatchString(name) {
		return class{role: metadata}, nil
	}
	return class{role: foreign}, nil
}

func (c *hatsCollection) checkComplete(_ context.Context, _ map[string]bool, isWanted func(string) bool) ([]string, error) {
	if isWanted(collectionProperties) && c.finder.datasets[c.primaryRoot()] == nil {
		return nil, fault.Permanentf("the HATS collection %s does not hold its main catalogue, %s; give that catalogue's directory", c.root, c.primary)
	}
	return nil, nil
}

// declared is never asked: a collection has no rows but its catalogues'.
func (c *hatsCollection) declared() declaration { return declaration{} }
