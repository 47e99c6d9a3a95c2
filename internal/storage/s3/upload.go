package s3

import (
	"bytes"
	"context"

	"github.com/aws/aws-sdk-go-v2/aws"
	api "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"skyshard/internal/storage"
)

func (o *objects) Create(ctx context.Context, location string, _ storage.CreateOptions) (storage.Writer, error) {
	return storage.NewPartWriter(&upload{objects: o, ctx: ctx, location: location}, o.partSize), nil
}

type upload struct {
	*objects
	ctx      context.Context
	location string
	id       *string
	parts    []types.CompletedPart
}

func (u *upload) Whole(content []byte) error {
	return u.write(u.ctx, "write", u.location, func(client *api.Client, bucket, key *string) error {
		_, err := client.PutObject(u.ctx, &api.PutObjectInput{Bucket: bucket, Key: key, Body: bytes.NewReader(content)})
		return err
	})
}

func (u *upload) Part(content []byte) error {
	return u.write(u.ctx, "write", u.location, func(client *api.Client, bucket, key *string) error {
		// Amazon wants the parts' algorithm declared at the start, and their checksums repeated at the end.
		var algorithm types.ChecksumAlgorithm
		if client.Options().RequestChecksumCalculation == aws.RequestChecksumCalculationWhenSupported {
			algorithm = types.ChecksumAlgorithmCrc32
		}
		if u.id == nil {
			started, err := client.CreateMultipartUpload(u.ctx, &api.CreateMultipartUploadInput{Bucket: bucket, Key: key, ChecksumAlgorithm: algorithm})
			if err != nil {
				return err
			}
			u.id = started.UploadId
		}
		number := new(int32(len(u.parts) + 1))
		part, err := client.UploadPart(u.ctx, &api.UploadPartInput{
			Bucket: bucket, Key: key, UploadId: u.id, PartNumber: number, Body: bytes.NewReader(content), ChecksumAlgorithm: algorithm,
		})
		if err == nil {
			u.parts = append(u.parts, types.CompletedPart{ETag: part.ETag, PartNumber: number, ChecksumCRC32: part.ChecksumCRC32})
		}
		return err
	})
}

func (u *upload) Complete() error {
	return u.write(u.ctx, "write", u.location, func(client *api.Client, bucket, key *string) error {
		_, err := client.CompleteMultipartUpload(u.ctx, &api.CompleteMultipartUploadInput{
			Bucket: bucket, Key: key, UploadId: u.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: u.parts},
		})
		return err
	})
}

func (u *upload) Discard() {
	ctx := context.WithoutCancel(u.ctx)
	_ = u.write(ctx, "abort", u.location, func(client *api.Client, bucket, key *string) error {
		_, err := client.AbortMultipartUpload(ctx, &api.AbortMultipartUploadInput{Bucket: bucket, Key: key, UploadId: u.id})
		return err
	})
}
