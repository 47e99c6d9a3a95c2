// Package swift is storage on OpenStack Swift, configured by the usual OS_*
// variables or by clouds.yaml.
package swift

import (
	"cmp"
	"context"
	"crypto/x509"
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
	return storage.ObjectStore{Objects: &objects{session: sync.OnceValues(newSession), partSize: partSize}}
}

type objects struct {
	session  func() (*session, error)
	partSize int
}

func containerAndName(location string) (container, name string) {
	container, name = storage.BucketAndKey(location)
	if decoded, err := url.PathUnescape(container); err == nil {
		container = decoded
	}
	return container, name
}

// do runs one operation on a location and translates its error. The
// connection is the operation's own, so it may change the timeouts.
func (o *objects) do(ctx context.Context, op, location string, call func(c *api.Connection, container, name string) error) error {
	s, err := o.session()
	if err != nil {
		return err
	}
	container, name := containerAndName(location)
	c, err := s.connection(ctx, "")
	if err == nil {
		err = call(c, container, name)
	}
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		err = fault.Permanentf("%w; set OS_CACERT to the authority's certificate", err)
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

// md5OfNothing is the hash that Ceph gives a segmented object, whatever it holds.
const md5OfNothing = "d41d8cd98f00b204e9800998ecf8427e"

func (o *objects) Head(ctx context.Context, location string) (info storage.Info, err error) {
	err = o.do(ctx, "stat", location, func(c *api.Connection, container, name string) error {
		object, headers, err := c.Object(ctx, container, name)
		info = describe(location, object)
		info.IsDir = isMarker(object)
		if info.Size > 0 && info.Version == md5OfNothing {
			info.Version = cmp.Or(headers["X-Timestamp"], object.ServerLastModified)
		}
		return err
	})
	return info, err
}

func describe(location string, object api.Object) storage.Info {
	version := strings.Trim(cmp.Or(object.SLOHash, object.Hash), `"`)
	return storage.Info{Location: location, IsDir: object.PseudoDirectory, Size: object.Bytes, Version: version}
}

// isMarker reports whether an object only stands for a directory.
func isMarker(object api.Object) bool {
	return !object.PseudoDirectory && object.Bytes == 0 && object.ContentType == "application/directory"
}

func (o *objects) Open(ctx context.Context, location string) (storage.File, error) {
	info, err := o.Head(ctx, location)
	if err != nil {
		return nil, err
	}
	return &storage.StreamFile{Length: info.Size, Version: info.Version, OpenRange: func(start, end int64) (body io.ReadCloser, err error) {
		err = o.do(ctx, "read", location, func(c *api.Connection, container, name string) (err error) {
			headers := newest()
			headers["Range"] = fmt.Sprintf("bytes=%d-%d", start, end-1)
			body, _, err = c.ObjectOpen(ctx, container, name, false, headers)
			return err
		})
		return body, err
	}}, nil
}
