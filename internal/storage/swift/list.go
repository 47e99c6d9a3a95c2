package swift

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	api "github.com/ncw/swift/v2"

	"skyshard/internal/storage"
)

const pageSize = 10000

func (o *objects) Children(ctx context.Context, location string, limit int) ([]storage.Info, error) {
	var listed []api.Object
	err := o.do(ctx, "list", location, func(c *api.Connection, container, prefix string) (err error) {
		listed, err = list(ctx, c, container, prefix, limit)
		if err == nil && prefix == "" && limit == 0 {
			listed, err = withLeadingSlash(ctx, c, container, listed)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	_, prefix := containerAndName(location)
	var infos []storage.Info
	for _, object := range listed {
		name := strings.TrimPrefix(object.Name, prefix)
		if object.PseudoDirectory {
			name = strings.TrimSuffix(name, "/")
		}
		info := describe(location+name, object)
		switch {
		case isMarker(object):
			// Spelled as the markers of other stores. A directory that holds anything is also listed as a prefix.
			info.Location = storage.Join(info.Location, "")
		case limit == 0 && mayBeSegmented(info):
			info, err = o.Head(ctx, info.Location)
			if errors.Is(err, fs.ErrNotExist) {
				continue
			}
			if err != nil {
				return nil, err
			}
			info.IsDir = false // a marker that the listing did not show as one is just an empty object
		}
		infos = append(infos, info)
	}
	return infos, nil
}

// mayBeSegmented reports whether a listed size cannot be trusted. OpenStack
// lists a dynamic large object as empty. Ceph lists any large object at the
// size of its manifest, with the MD5 of nothing.
func mayBeSegmented(info storage.Info) bool {
	return !info.IsDir && (info.Size == 0 || info.Version == md5OfNothing)
}

// list returns a whole listing, or its first page if limit is not 0. Only an
// empty page ends a listing: Ceph cuts a page short where it has folded many
// names into few prefixes.
func list(ctx context.Context, c *api.Connection, container, prefix string, limit int) ([]api.Object, error) {
	options := &api.ObjectsOpts{Prefix: prefix, Delimiter: '/', Limit: cmp.Or(limit, pageSize), Headers: newest()}
	var listed []api.Object
	for {
		page, err := c.Objects(ctx, container, options)
		if err != nil {
			return nil, err
		}
		// A server that repeats the prefix at which a page ended would never give an empty one.
		page = slices.DeleteFunc(page, func(object api.Object) bool { return object.Name == options.Marker })
		listed = append(listed, page...)
		if len(page) == 0 || limit > 0 {
			return listed, nil
		}
		options.Marker = page[len(page)-1].Name
	}
}

// withLeadingSlash completes the listing of a container's top, from which Ceph
// leaves out the prefix of the names that start with a slash.
func withLeadingSlash(ctx context.Context, c *api.Connection, container string, top []api.Object) ([]api.Object, error) {
	if slices.ContainsFunc(top, func(object api.Object) bool { return object.Name == "/" }) {
		return top, nil
	}
	below, err := c.Objects(ctx, container, &api.ObjectsOpts{Prefix: "/", Limit: 1, Headers: newest()})
	if len(below) > 0 {
		top = append(top, api.Object{Name: "/", PseudoDirectory: true})
	}
	return top, err
}
