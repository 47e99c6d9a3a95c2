// Package s3 is storage on Amazon S3 and compatible stores, configured by the
// usual AWS_* variables and files.
package s3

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

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	api "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
)

// New returns a store for s3:// locations. Objects larger than partSize are
// uploaded in parts. The configuration is read at first use.
func New(partSize int) storage.Store {
	return storage.ObjectStore{Objects: &objects{client: sync.OnceValues(connect), partSize: partSize}}
}

type objects struct {
	client   func() (*api.Client, error)
	partSize int
}

func connect() (*api.Client, error) {
	conf, err := config.LoadDefaultConfig(context.Background(), config.WithDefaultRegion("us-east-1"))
	if err != nil {
		return nil, fault.Permanentf("read the AWS configuration: %w", err)
	}
	return api.NewFromConfig(conf, func(options *api.Options) {
		options.DisableLogOutputChecksumValidationSkipped = true
		if options.BaseEndpoint != nil {
			// Compatible stores seldom have a host name per bucket, or trailing checksums.
			options.UsePathStyle = true
			options.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
			options.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		}
	}), nil
}

// do runs one request for a location and translates its error.
func (o *objects) do(op, location string, call func(client *api.Client, bucket, key *string) error) error {
	client, err := o.client()
	if err != nil {
		return err
	}
	bucket, key := storage.BucketAndKey(location)
	err = call(client, &bucket, &key)
	if err == nil {
		return nil
	}
	code := ""
	if apiErr, ok := errors.AsType[smithy.APIError](err); ok {
		code = apiErr.ErrorCode()
	}
	if response, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		// Only the code is kept of a refusal: its message can quote the access key.
		switch status := response.HTTPStatusCode(); {
		case code == "NoSuchBucket":
			err = fault.Permanentf("there is no bucket %q", bucket)
		case status == http.StatusNotFound && code != "NoSuchUpload":
			err = fs.ErrNotExist
		case status == http.StatusForbidden, status == http.StatusUnauthorized:
			err = fmt.Errorf("%w (%s); check the AWS_* variables", fs.ErrPermission, code)
		case status == http.StatusMovedPermanently:
			err = fault.Permanentf("the bucket is in another region; set AWS_REGION")
		}
	} else if strings.Contains(err.Error(), "get identity") {
		err = fault.Permanentf("no AWS credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE: %w", err)
	}
	return &fs.PathError{Op: op, Path: location, Err: err}
}

func (o *objects) Head(ctx context.Context, location string) (info storage.Info, err error) {
	err = o.do("stat", location, func(client *api.Client, bucket, key *string) error {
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
	err = o.do("list", location, func(client *api.Client, bucket, prefix *string) error {
		request := &api.ListObjectsV2Input{Bucket: bucket, Prefix: prefix, Delimiter: new("/")}
		if limit > 0 {
			request.MaxKeys = new(int32(limit))
		}
		root := "s3://" + *bucket + "/"
		for pages := api.NewListObjectsV2Paginator(client, request); pages.HasMorePages() && (limit == 0 || len(infos) == 0); {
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
		err = o.do("read", location, func(client *api.Client, bucket, key *string) error {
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
	return o.do("remove", location, func(client *api.Client, bucket, key *string) error {
		_, err := client.DeleteObject(ctx, &api.DeleteObjectInput{Bucket: bucket, Key: key})
		return err
	})
}

func (o *objects) Copy(ctx context.Context, from, to string) error {
	return o.do("copy", to, func(client *api.Client, bucket, key *string) error {
		source := url.URL{Path: strings.TrimPrefix(from, "s3://")}
		escaped := strings.ReplaceAll(source.EscapedPath(), "+", "%2B")
		_, err := client.CopyObject(ctx, &api.CopyObjectInput{Bucket: bucket, Key: key, CopySource: &escaped})
		return err
	})
}
