package swift

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	api "github.com/ncw/swift/v2"
)

const (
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
	return o.do(ctx, "copy", to, func(c *api.Connection, container, name string) error {
		fromContainer, fromName := containerAndName(from)
		source, headers, err := c.Object(ctx, fromContainer, fromName)
		if err != nil {
			return err
		}
		if isCephLargeObject(headers) {
			return errors.ErrUnsupported
		}
		return replace(ctx, c, container, name, func() error {
			// The server is silent until it has copied everything. Allow it 1 MiB a second.
			usual := c.ConnectTimeout
			defer func() { c.ConnectTimeout = usual }()
			c.ConnectTimeout = max(usual, c.Timeout) + time.Duration(source.Bytes>>20)*time.Second
			_, err := c.ObjectCopy(ctx, fromContainer, fromName, container, name, newest())
			if hasStatus(err, http.StatusGatewayTimeout) {
				return errors.ErrUnsupported // a load balancer would give up on every retry too
			}
			return err
		})
	})
}

func hasStatus(err error, statuses ...int) bool {
	refusal, ok := errors.AsType[*api.Error](err)
	return ok && slices.Contains(statuses, refusal.StatusCode)
}

func (o *objects) Delete(ctx context.Context, location string) error {
	return o.do(ctx, "remove", location, func(c *api.Connection, container, name string) error {
		return replace(ctx, c, container, name, func() error { return c.ObjectDelete(ctx, container, name) })
	})
}
