package dataset

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/hatsinfo"
	"skyshard/internal/manifest"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
)

// hats-import keeps its work in intermediateDir, and writes the properties last.
const intermediateDir = "intermediate"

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
	return hatsinfo.ReadProperties(ctx, f.store, *info)
}

func (f *finder) findCollection(ctx context.Context, dir string) error {
	if err := f.findOutput(ctx, dir, manifest.Name); err != nil || f.datasets[dir] != nil {
		return err
	}
	location := storage.Join(dir, hatsinfo.CollectionProperties)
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
	if !f.isFirstLook(storage.Join(dir, hatsinfo.CatalogProperties[0])) {
		return nil
	}
	for _, other := range []string{hatsinfo.CatalogProperties[1], hatsinfo.PartitionInfo, intermediateDir} {
		f.probed = append(f.probed, storage.Join(dir, other))
	}
	// The manifest of a collection that Skyshard wrote says more than its properties.
	if slices.Contains([]string{"catalog", "margin", indexDir}, storage.Base(dir)) {
		parent := storage.Dir(dir)
		forbidden := f.forbidden
		err := f.findOutput(ctx, parent, manifest.Name)
		f.forbidden = forbidden // the properties will do
		if _, isOutput := f.datasets[parent].(*output); err != nil || isOutput {
			return err
		}
	}
	for _, name := range hatsinfo.CatalogProperties {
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
		return fault.Permanentf("%s is a HATS import that is not finished: it has no %s; finish it with hats-import", dir, hatsinfo.CatalogProperties[0])
	}
	return ctx.Err()
}

func (f *finder) addCatalog(ctx context.Context, dir string, about map[string]string) error {
	c := &hatsCatalog{
		root: dir, kind: about["dataproduct_type"], ra: about["hats_col_ra"], dec: about["hats_col_dec"],
		suffix: about["hats_npix_suffix"], finder: f,
	}
	f.datasets[dir] = c
	info, err := f.stat(ctx, storage.Join(dir, hatsinfo.PartitionInfo))
	if err != nil || info == nil {
		return err
	}
	pixels, err := hatsinfo.ReadPartitions(ctx, f.store, info.Location)
	c.pixels = map[string]bool{}
	for _, pixel := range pixels {
		c.pixels[pixelName(fmt.Sprint(pixel.Order), fmt.Sprint(pixel.Index))] = true
	}
	return err
}

func pixelName(order, index string) string { return "Norder=" + order + " Npix=" + index }

// hatsMetadata matches the files that hats, hats-import and lsdb put beside the rows.
var hatsMetadata = regexp.MustCompile(`^((.*\.)?properties|partition_(join_)?info\.(csv|png)|point_map\.fits|skymap(\.\d+)?\.(fits|png)|` +
	`(dataset/)?data_thumbnail\.parquet|per_partition_statistics\.parquet|dataset/_(common_)?metadata|intermediate/.*)$`)

func (c *hatsCatalog) classify(name string, _ candidate) (class, error) {
	leaf := hatsinfo.LeafPath.FindStringSubmatch(name)
	switch {
	case hatsMetadata.MatchString(name):
		return class{role: metadata}, nil
	case c.kind == "margin" && leaf != nil:
		return class{role: marginCopies, part: c.root}, nil
	case !hatsinfo.HoldsStars(c.kind) && strings.HasPrefix(name, "dataset/"):
		return class{role: sideRows, part: c.root}, nil
	case leaf == nil, c.pixels != nil && !c.pixels[pixelName(leaf[1], leaf[2])], !c.isLeafEnding(leaf[3]):
		return class{role: foreign}, nil
	case c.isBesideMain():
		return class{role: sideRows, part: c.root}, nil
	}
	return class{role: ownRows, area: areaOf(leaf[1], leaf[2])}, nil
}

func areaOf(order, index string) *sky.Box {
	pixel, ok := hatsinfo.ParsePixel(order, index)
	if !ok {
		return nil
	}
	return new(pixel.Bounds())
}

// isBesideMain reports whether the catalogue is in a collection that has another main one.
func (c *hatsCatalog) isBesideMain() bool {
	collection, inCollection := c.finder.datasets[storage.Dir(c.root)].(*hatsCollection)
	return inCollection && collection.primaryRoot() != c.root
}

// isLeafEnding reports whether what follows a pixel's number in a path makes it a file of rows.
func (c *hatsCatalog) isLeafEnding(ending string) bool {
	if strings.HasPrefix(ending, "/") {
		return !isCompanionName(path.Base(ending))
	}
	return ending == cmp.Or(c.suffix, ".parquet")
}

func (c *hatsCatalog) checkComplete(_ context.Context, found map[string]bool, isWanted func(string) bool) ([]string, error) {
	if !hatsinfo.HoldsStars(c.kind) || !isWanted("dataset/_metadata") {
		return nil, nil
	}
	missing := maps.Clone(c.pixels)
	for name := range found {
		leaf := hatsinfo.LeafPath.FindStringSubmatch(name)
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

func (c *hatsCollection) primaryRoot() string { return hatsinfo.PrimaryRoot(c.root, c.primary) }

func (c *hatsCollection) classify(name string, _ candidate) (class, error) {
	if hatsMetadata.MatchString(name) {
		return class{role: metadata}, nil
	}
	return class{role: foreign}, nil
}

func (c *hatsCollection) checkComplete(_ context.Context, _ map[string]bool, isWanted func(string) bool) ([]string, error) {
	if isWanted(hatsinfo.CollectionProperties) && c.finder.datasets[c.primaryRoot()] == nil {
		return nil, fault.Permanentf("the HATS collection %s does not hold its main catalogue, %s; give that catalogue's directory", c.root, c.primary)
	}
	return nil, nil
}

// declared is never asked: a collection has no rows but its catalogues'.
func (c *hatsCollection) declared() declaration { return declaration{} }
