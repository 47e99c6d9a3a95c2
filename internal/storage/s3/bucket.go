package s3

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"

	"github.com/aws/aws-sdk-go-v2/aws"
	api "github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// bucket sends requests to one bucket. It learns from their failures which
// region the bucket is in, and whether to read it anonymously, so a bucket that
// is as configured costs no extra request. A request may be sent several times.
type bucket struct {
	service *service
	name    string
	region  atomic.Pointer[string]
	// anonymous means that reads are first tried unsigned.
	anonymous atomic.Bool
}

type request func(client *api.Client) error

// write sends a signed request. What an anonymous one stored would not be the user's own.
func (b *bucket) write(ctx context.Context, call request) error { return b.send(ctx, false, call) }

// read sends a request signed or unsigned, as last worked, and the other way
// if that is refused. If both are, the error is the signed one's.
func (b *bucket) read(ctx context.Context, call request) error {
	if b.anonymous.Load() {
		err := b.send(ctx, true, call)
		if !isRefusal(err) {
			return err
		}
		if err = b.send(ctx, false, call); err == nil {
			b.anonymous.Store(false)
		}
		return err
	}
	refusal := b.send(ctx, false, call)
	if !isRefusal(refusal) {
		return refusal
	}
	err := b.send(ctx, true, call)
	if err == nil {
		b.anonymous.Store(true)
	}
	if failure, ok := errors.AsType[*credentialsError](refusal); ok && !failure.transient && codeOf(err) == "NoSuchBucket" {
		return err
	}
	// A store with tenants hides their buckets from strangers, so a 404 is believed
	// only if it is about the key.
	if isRefusal(err) || statusOf(err) == http.StatusNotFound && codeOf(err) != "NoSuchKey" {
		return refusal
	}
	return err
}

// send sends a request, and once more if the bucket proves to be in another region.
func (b *bucket) send(ctx context.Context, anonymous bool, call request) error {
	region := *b.region.Load()
	err := call(b.service.client(region, anonymous))
	if status := statusOf(err); status != http.StatusMovedPermanently && status != http.StatusBadRequest {
		return err
	}
	actual := regionIn(err)
	if actual == "" {
		actual = b.askRegion(ctx, region)
	}
	if actual == "" || actual == region {
		return err
	}
	b.region.Store(&actual)
	return call(b.service.client(actual, anonymous))
}

// askRegion needs no permission: Amazon names the region even as it refuses a HeadBucket.
func (b *bucket) askRegion(ctx context.Context, guess string) string {
	head, err := b.service.client(guess, true).HeadBucket(ctx, &api.HeadBucketInput{Bucket: &b.name})
	if err != nil {
		return regionIn(err)
	}
	return aws.ToString(head.BucketRegion)
}

// regionIn is the bucket's region, if the response to a failed request names it.
func regionIn(err error) string {
	if response, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		return response.Response.Header.Get("X-Amz-Bucket-Region")
	}
	return ""
}
