// Package swift is storage on OpenStack Swift, configured by the usual OS_*
// variables.
package swift

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"sync"

	api "github.com/ncw/swift/v2"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// New returns a store for swift:// locations. Objects larger than partSize are
// written as static large objects. The environment is read at first use.
func New(partSize int) storage.Store {
	return storage.ObjectStore{Objects: &objects{connection: sync.OnceValues(connect), partSize: partSize}}
}

type objects struct {
	connection func() (*api.Connection, error)
	partSize   int
}

func connect() (*api.Connection, error) {
	c := new(api.Connection)
	if err := c.ApplyEnvironment(); err != nil {
		return nil, fault.Permanentf("read the OS_* variables: %w", err)
	}
	if c.AuthUrl == "" && c.StorageUrl == "" {
		return nil, fault.Permanentf("swift:// needs OS_AUTH_URL with OS_USERNAME and OS_PASSWORD, or OS_STORAGE_URL with OS_AUTH_TOKEN")
	}
	return c, nil
}

func containerAndName(location string) (container, name string) {
	container, name = storage.BucketAndKey(location)
	if decoded, err := url.PathUnescape(container); err == nil {
		container = decoded
	}
	return container, name
}

// do runs one request for a location and translates its error.
func (o *objects) do(op, location string, call func(c *api.Connection, container, name string) error) error {
	c, err := o.connection()
	if err != nil {
		return err
	}
	container, name := containerAndName(location)
	if err = call(c, container, name); err == nil {
		return nil
	}
	if refusal, ok := errors.AsType[*api.Error](err); ok {
		switch status := refusal.StatusCode; {
		case refusal == api.ContainerNotFound:
			err = fault.Permanentf("there is no container %q", container)
		case status == http.StatusNotFound:
			err = fs.ErrNotExist
		case status == http.StatusUnauthorized, status == http.StatusForbidden:
			err = fmt.Errorf("%w; check the OS_* variables", fs.ErrPermission)
		case status == http.StatusRequestEntityTooLarge, status == http.StatusInsufficientStorage:
			err = fault.Mark(fault.Permanent, err)
		}
	}
	return &fs.PathError{Op: op, Path: location, Err: err}
}

// newest asks for the latest replica, since Swift is only eventually consistent.
func newest() api.Headers { return api.Headers{"X-Newest": "true"} }

func (o *objects) Head(ctx context.Context, location string) (info storage.Info, err error) {
	err = o.do("stat", location, func(c *api.Connection, container, name string) error {
		object, _, err := c.Object(ctx, container, name)
		info = describe(location, object)
		return err
	})
	return info, err
}

func describe(location string, object api.Object) storage.Info {
	info := storage.Info{Location: location, Size: object.Bytes, Version: object.Hash}
	if object.SLOHash != "" {
		info.Version = object.SLOHash
	}
	info.Version = strings.Trim(info.Version, `"`)
	info.IsDir = object.PseudoDirectory || object.ContentType == "application/directory"
	return info
}

func (o *objects) Children(ctx context.Context, dir string, limit int) ([]storage.Info, error) {
	var listed []api.Object
	var prefix string
	err := o.do("list", storage.Join(dir, ""), func(c *api.Connection, container, name string) (err error) {
		prefix = name
		options := &api.ObjectsOpts{Prefix: prefix, Delimiter: '/', Limit: limit, Headers: newest()}
		if limit > 0 {
			listed, err = c.Objects(ctx, container, options)
		} else {
			listed, err = c.ObjectsAll(ctx, container, options)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var infos []storage.Info
	isListed := map[string]bool{}
	for _, object := range listed {
		info := describe(storage.Join(dir, strings.TrimSuffix(strings.TrimPrefix(object.Name, prefix), "/")), object)
		if isListed[info.Location] && info.IsDir {
			continue // a directory marker, and then the same directory as a prefix
		}
		if info.Size == 0 && !info.IsDir && limit == 0 {
			// A dynamic large object is listed as empty, whatever it holds.
			if info, err = o.Head(ctx, info.Location); errors.Is(err, fs.ErrNotExist) {
				continue
			} else if err != nil {
				return nil, err
			}
		}
		isListed[info.Location] = info.IsDir
		infos = append(infos, info)
	}
	return infos, nil
}

func (o *objects) Open(ctx context.Context, location string) (storage.File, error) {
	info, err := o.Head(ctx, location)
	if err != nil {
		return nil, err
	}
	return &storage.StreamFile{Length: info.Size, OpenRange: func(start, end int64) (body io.ReadCloser, err error) {
		err = o.do("read", location, func(c *api.Connection, container, name string) (err error) {
			headers := newest()
			headers["Range"] = fmt.Sprintf("bytes=%d-%d", start, end-1)
			body, _, err = c.ObjectOpen(ctx, container, name, false, headers)
			return err
		})
		return body, err
	}}, nil
}
