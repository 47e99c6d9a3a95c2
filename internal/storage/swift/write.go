package swift

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	api "github.com/ncw/swift/v2"

	"skyshard/internal/storage"
)

const (
	contentType = "application/octet-stream"
	// segmentsSuffix names the container for segments, as Swift's own client does.
	segmentsSuffix = "_segments"
	// uploadHeader holds a large object's upload id and number of segments,
	// since Ceph does not give a manifest back.
	uploadHeader = "X-Object-Meta-Skyshard-Upload"
)

func segmentName(uploadID string, index int) string {
	return fmt.Sprintf("skyshard/%s/%08d", uploadID, index)
}

// segment is one entry in the manifest of a static large object.
type segment struct {
	Path string `json:"path"`
	Size int64  `json:"size_bytes"`
}

func (o *objects) Create(ctx context.Context, location string, _ storage.CreateOptions) (storage.Writer, error) {
	return storage.NewPartWriter(&upload{objects: o, ctx: ctx, location: location, id: rand.Text()}, o.partSize), nil
}

type upload struct {
	*objects
	ctx          context.Context
	location, id string
	segments     []segment
}

func (u *upload) Whole(content []byte) error {
	return u.do("write", u.location, func(c *api.Connection, container, name string) error {
		return replace(u.ctx, c, container, name, func() error {
			return c.ObjectPutBytes(u.ctx, container, name, content, contentType)
		})
	})
}

func (u *upload) Part(content []byte) error {
	return u.do("write", u.location, func(c *api.Connection, container, _ string) error {
		container += segmentsSuffix
		if len(u.segments) == 0 {
			if err := c.ContainerCreate(u.ctx, container, nil); err != nil {
				return err
			}
		}
		name := segmentName(u.id, len(u.segments))
		u.segments = append(u.segments, segment{container + "/" + name, int64(len(content))})
		return c.ObjectPutBytes(u.ctx, container, name, content, contentType)
	})
}

func (u *upload) Complete() error {
	return u.do("write", u.location, func(c *api.Connection, container, name string) error {
		return putManifest(u.ctx, c, container, name, u.id, u.segments)
	})
}

func (u *upload) Discard() {
	_ = u.do("abort", u.location, func(c *api.Connection, _, _ string) error {
		return deleteSegments(context.WithoutCancel(u.ctx), c, u.segments)
	})
}

func putManifest(ctx context.Context, c *api.Connection, container, name, uploadID string, segments []segment) error {
	manifest, err := json.Marshal(segments)
	if err != nil {
		return err
	}
	return replace(ctx, c, container, name, func() error {
		storageURL, err := c.GetStorageUrl(ctx)
		if err != nil {
			return err
		}
		_, _, err = c.Call(ctx, storageURL, api.RequestOpts{ //nolint:bodyclose // NoResponse closes it
			Container: container, ObjectName: name, Operation: http.MethodPut, NoResponse: true,
			Parameters: url.Values{"multipart-manifest": {"put"}}, Body: bytes.NewReader(manifest),
			Headers: api.Headers{"Content-Type": contentType, uploadHeader: fmt.Sprintf("%s %d", uploadID, len(segments))},
		})
		return err
	})
}

// replace runs change, and then deletes the segments that it left unused.
func replace(ctx context.Context, c *api.Connection, container, name string, change func() error) error {
	old, err := segmentsOf(ctx, c, container, name)
	if err != nil && !errors.Is(err, api.ObjectNotFound) {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	return deleteSegments(ctx, c, old)
}

// segmentsOf returns nothing for an object that is not a static large one.
func segmentsOf(ctx context.Context, c *api.Connection, container, name string) ([]segment, error) {
	_, headers, err := c.Object(ctx, container, name)
	if err != nil || !headers.IsLargeObjectSLO() {
		return nil, err
	}
	if isCephLargeObject(headers) {
		return recordedSegments(container, headers), nil
	}
	home, parts, err := c.LargeObjectGetSegments(ctx, container, name)
	segments := make([]segment, len(parts))
	for i, part := range parts {
		segments[i] = segment{home + "/" + part.Name, part.Bytes}
	}
	return segments, err
}

// isCephLargeObject knows a static large object on Ceph by a header that OpenStack does not set.
func isCephLargeObject(headers api.Headers) bool {
	return headers.IsLargeObjectSLO() && headers["X-Object-Meta-Static-Large-Object"] != ""
}

// recordedSegments returns nothing for an object that another program wrote.
func recordedSegments(container string, headers api.Headers) (segments []segment) {
	var uploadID string
	var count uint16
	if _, err := fmt.Sscan(headers[uploadHeader], &uploadID, &count); err != nil {
		return nil
	}
	for i := range int(count) {
		segments = append(segments, segment{Path: container + segmentsSuffix + "/" + segmentName(uploadID, i)})
	}
	return segments
}

func deleteSegments(ctx context.Context, c *api.Connection, segments []segment) error {
	for _, part := range segments {
		container, name, _ := strings.Cut(part.Path, "/")
		if err := c.ObjectDelete(ctx, container, name); err != nil && !errors.Is(err, api.ObjectNotFound) {
			return err
		}
	}
	return nil
}

// Copy joins a large object's segments where it could share them: two objects
// with one set of segments could not be deleted apart. Ceph can only share them.
func (o *objects) Copy(ctx context.Context, from, to string) error {
	return o.do("copy", to, func(c *api.Connection, container, name string) error {
		fromContainer, fromName := containerAndName(from)
		_, headers, err := c.Object(ctx, fromContainer, fromName)
		if err != nil {
			return err
		}
		if isCephLargeObject(headers) {
			return errors.ErrUnsupported
		}
		return replace(ctx, c, container, name, func() error {
			_, err := c.ObjectCopy(ctx, fromContainer, fromName, container, name, newest())
			return err
		})
	})
}

func (o *objects) Delete(ctx context.Context, location string) error {
	return o.do("remove", location, func(c *api.Connection, container, name string) error {
		return replace(ctx, c, container, name, func() error { return c.ObjectDelete(ctx, container, name) })
	})
}
