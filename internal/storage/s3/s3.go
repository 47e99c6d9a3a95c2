// Package s3 is storage on Amazon S3 and compatible stores, configured by the
// usual AWS_* variables and files.
package s3

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	api "github.com/aws/aws-sdk-go-v2/service/s3"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// New returns a store for s3:// locations. Objects larger than partSize are
// uploaded in parts. The configuration is read at first use.
func New(partSize int) storage.Store { return newStore(partSize, defaultIdleTimeout) }

func newStore(partSize int, timeout time.Duration) storage.Store {
	connection := sync.OnceValues(func() (*service, error) { return connect(timeout) })
	return storage.ObjectStore{Objects: &objects{service: connection, partSize: partSize}}
}

type objects struct {
	service  func() (*service, error)
	partSize int
}

// objectRequest is a request for one location. It may be called several times.
type objectRequest func(client *api.Client, bucket, key *string) error

// read runs a request that changes nothing.
func (o *objects) read(ctx context.Context, op, location string, call objectRequest) error {
	return o.do(ctx, (*bucket).read, op, location, call)
}

// write runs a request that changes the bucket.
func (o *objects) write(ctx context.Context, op, location string, call objectRequest) error {
	return o.do(ctx, (*bucket).write, op, location, call)
}

// do sends a request through the location's bucket, and translates its error.
func (o *objects) do(ctx context.Context, send func(*bucket, context.Context, request) error, op, location string, call objectRequest) error {
	service, err := o.service()
	if err != nil {
		return err
	}
	name, key := storage.BucketAndKey(location)
	err = send(service.bucket(name), ctx, func(client *api.Client) error { return call(client, &name, &key) })
	if err != nil {
		return &fs.PathError{Op: op, Path: location, Err: service.translate(err, name)}
	}
	return nil
}

func (o *objects) Head(ctx context.Context, location string) (storage.Info, error) {
	info, err := o.head(ctx, location)
	if !isDenied(err) {
		return info, err
	}
	// Under a policy that is limited to a prefix, a HEAD is refused for keys that
	// do not exist, such as a directory's name. A listing tells which it is. The
	// key sorts first among those that start with it. If only the directory may be
	// listed, then the directory is all that this user has under that name.
	for _, prefix := range []string{location, location + "/"} {
		first, listErr := o.Children(ctx, prefix, 1)
		switch {
		case listErr == nil && slices.ContainsFunc(first, func(entry storage.Info) bool { return entry.Location == location && !entry.IsDir }):
			return info, err
		case listErr == nil:
			return info, &fs.PathError{Op: "stat", Path: location, Err: fs.ErrNotExist}
		case !isDenied(listErr):
			return info, listErr
		}
	}
	return info, err
}

func (o *objects) head(ctx context.Context, location string) (info storage.Info, err error) {
	err = o.read(ctx, "stat", location, func(client *api.Client, bucket, key *string) error {
		head, err := client.HeadObject(ctx, &api.HeadObjectInput{Bucket: bucket, Key: key})
		if err == nil {
			info = storage.Info{
				Location: location, Size: aws.ToInt64(head.ContentLength),
				Version: strings.Trim(aws.ToString(head.ETag), `"`),
			}
		}
		return err
	})
	return info, err
}

func (o *objects) Children(ctx context.Context, location string, limit int) (infos []storage.Info, err error) {
	err = o.read(ctx, "list", location, func(client *api.Client, bucket, prefix *string) error {
		infos = nil
		listing := &api.ListObjectsV2Input{Bucket: bucket, Prefix: prefix, Delimiter: new("/")}
		if limit > 0 {
			listing.MaxKeys = new(int32(limit))
		}
		root := "s3://" + *bucket + "/"
		for pages := api.NewListObjectsV2Paginator(client, listing); pages.HasMorePages() && (limit == 0 || len(infos) == 0); {
			page, err := pages.NextPage(ctx)
			if err != nil {
				return err
			}
			if aws.ToBool(page.IsTruncated) && !pages.HasMorePages() && limit == 0 {
				return fault.Permanentf("the store cut the listing short and gave no way to continue it; it must support ListObjectsV2")
			}
			for _, common := range page.CommonPrefixes {
				infos = append(infos, storage.Info{Location: root + strings.TrimSuffix(aws.ToString(common.Prefix), "/"), IsDir: true})
			}
			for _, object := range page.Contents {
				infos = append(infos, storage.Info{
					Location: root + aws.ToString(object.Key), Size: aws.ToInt64(object.Size),
					Version: strings.Trim(aws.ToString(object.ETag), `"`),
				})
			}
		}
		return nil
	})
	return infos, err
}

func (o *objects) Open(ctx context.Context, location string) (storage.File, error) {
	info, err := o.Head(ctx, location)
	if err != nil {
		return nil, err
	}
	return &storage.StreamFile{Length: info.Size, Version: info.Version, OpenRange: func(start, end int64) (body io.ReadCloser, err error) {
		err = o.read(ctx, "read", location, func(client *api.Client, bucket, key *string) error {
			object, err := client.GetObject(ctx, &api.GetObjectInput{Bucket: bucket, Key: key, Range: new(fmt.Sprintf("bytes=%d-%d", start, end-1))})
			if err == nil {
				body = object.Body
			}
			return err
		})
		return body, err
	}}, nil
}

func (o *objects) Delete(ctx context.Context, location string) error {
	return o.write(ctx, "remove", location, func(client *api.Client, bucket, key *string) error {
		_, err := client.DeleteObject(ctx, &api.DeleteObjectInput{Bucket: bucket, Key: key})
		return err
	})
}

func (o *objects) Copy(ctx context.Context, from, to string) error {
	return o.write(ctx, "copy", to, func(client *api.Client, bucket, key *string) error {
		source := url.URL{Path: strings.TrimPrefix(from, "s3://")}
		escaped := strings.ReplaceAll(source.EscapedPath(), "+", "%2B")
		_, err := client.CopyObject(ctx, &api.CopyObjectInput{Bucket: bucket, Key: key, CopySource: &escaped})
		return err
	})
}
