package swift

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"time"

	api "github.com/ncw/swift/v2"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

const contentType = "application/octet-stream"

func (o *objects) Create(ctx context.Context, location string, _ storage.CreateOptions) (storage.Writer, error) {
	return storage.NewPartWriter(&upload{objects: o, ctx: ctx, location: location, id: rand.Text()}, o.partSize), nil
}

// upload implements storage.Upload.
type upload struct {
	*objects
	ctx          context.Context
	location, id string
	limits       limits
	segments     []segment
	// spool gathers a segment of several parts on disk, so that memory stays at
	// one part and the segment can be sent again.
	spool   *os.File
	spooled int64
}

func (u *upload) Whole(content []byte) error {
	return u.do(u.ctx, "write", u.location, func(c *api.Connection, container, name string) error {
		return replace(u.ctx, c, container, name, func() error {
			return putObject(u.ctx, c, container, name, bytes.NewReader(content), int64(len(content)))
		})
	})
}

func (u *upload) Part(content []byte) error {
	return u.do(u.ctx, "write", u.location, func(c *api.Connection, container, _ string) error {
		if u.limits == (limits{}) {
			if err := c.ContainerCreate(u.ctx, container+segmentsSuffix, nil); err != nil {
				return err
			}
			u.limits = queryLimits(u.ctx, c)
		}
		if len(u.segments) == u.limits.segments {
			return fault.Permanentf("the file does not fit in %d segments, the most that one Swift object can have", u.limits.segments)
		}
		parts := u.limits.partsIn(len(u.segments), u.partSize)
		if parts == 1 {
			return u.putSegment(c, container, bytes.NewReader(content), int64(len(content)))
		}
		if err := u.addToSpool(content); err != nil {
			return fmt.Errorf("gather a segment in TMPDIR: %w", err)
		}
		if u.spooled < int64(parts)*int64(u.partSize) {
			return nil
		}
		return u.flushSpool(c, container)
	})
}

func (u *upload) addToSpool(content []byte) (err error) {
	if u.spool == nil {
		if u.spool, err = os.CreateTemp("", "skyshard-segment-"); err != nil {
			return fault.Mark(fault.Permanent, err)
		}
		// With no name, it cannot outlast a process that is killed.
		if err := os.Remove(u.spool.Name()); err != nil {
			return err
		}
	}
	n, err := u.spool.Write(content)
	u.spooled += int64(n)
	return err
}

func (u *upload) flushSpool(c *api.Connection, container string) error {
	if u.spool == nil {
		return nil
	}
	defer u.closeSpool()
	return u.putSegment(c, container, u.spool, u.spooled)
}

func (u *upload) closeSpool() {
	if u.spool != nil {
		_ = u.spool.Close()
		u.spool, u.spooled = nil, 0
	}
}

func (u *upload) putSegment(c *api.Connection, container string, content io.ReaderAt, size int64) error {
	container, name := container+segmentsSuffix, segmentName(u.id, len(u.segments))
	// Recorded first, since even a failed request may have stored it.
	u.segments = append(u.segments, segment{container + "/" + name, size})
	return putObject(u.ctx, c, container, name, content, size)
}

// Complete discards the segments unless a manifest may have come to name them.
func (u *upload) Complete() error {
	inUse := false
	err := u.do(u.ctx, "write", u.location, func(c *api.Connection, container, name string) error {
		if err := u.flushSpool(c, container); err != nil {
			return err
		}
		return replace(u.ctx, c, container, name, func() error {
			err := u.putManifest(c, container, name)
			inUse = !hasStatus(err, http.StatusBadRequest, http.StatusForbidden, http.StatusRequestEntityTooLarge)
			return err
		})
	})
	if !inUse {
		u.Discard()
	}
	return err
}

func (u *upload) Discard() {
	u.closeSpool()
	ctx := context.WithoutCancel(u.ctx)
	_ = u.do(ctx, "abort", u.location, func(c *api.Connection, _, _ string) error {
		return deleteSegments(ctx, c, u.segments)
	})
}

func (u *upload) putManifest(c *api.Connection, container, name string) error {
	manifest, err := json.Marshal(u.segments)
	if err != nil {
		return err
	}
	// The server checks every segment before it answers.
	usual := c.Timeout
	defer func() { c.Timeout = usual }()
	c.Timeout += time.Duration(len(u.segments)) * time.Second
	return send(bytes.NewReader(manifest), int64(len(manifest)), func(body io.Reader) error {
		storageURL, err := c.GetStorageUrl(u.ctx)
		if err != nil {
			return err
		}
		_, _, err = c.Call(u.ctx, storageURL, api.RequestOpts{ //nolint:bodyclose // NoResponse closes it
			Container: container, ObjectName: name, Operation: http.MethodPut, NoResponse: true,
			Parameters: url.Values{"multipart-manifest": {"put"}}, Body: body,
			Headers: api.Headers{"Content-Type": contentType, uploadHeader: fmt.Sprintf("%s %d", u.id, len(u.segments))},
		})
		return err
	})
}

// putObject has the server check the content against its MD5.
func putObject(ctx context.Context, c *api.Connection, container, name string, content io.ReaderAt, size int64) error {
	hash := md5.New()
	if _, err := io.Copy(hash, io.NewSectionReader(content, 0, size)); err != nil {
		return err
	}
	headers := api.Headers{"Content-Length": strconv.FormatInt(size, 10)}
	return send(content, size, func(body io.Reader) error {
		_, err := c.ObjectPut(ctx, container, name, body, true, hex.EncodeToString(hash.Sum(nil)), contentType, headers)
		return err
	})
}

// send repeats a request whose token was refused, which the connection renews.
// Each attempt has a new body that cannot seek: the client would rewind one
// that can, while the transport may still be reading it for the last attempt.
func send(content io.ReaderAt, size int64, request func(body io.Reader) error) (err error) {
	for range 1 + api.DefaultRetries {
		err = request(struct{ io.Reader }{io.NewSectionReader(content, 0, size)})
		if !errors.Is(err, api.AuthorizationFailed) {
			break
		}
	}
	return err
}
