package s3_test

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/config"
	api "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/s3"
	"skyshard/internal/testkit"
)

// guest is the second account that scripts/rgw makes.
const guest = `{"AWS": ["arn:aws:iam:::user/guest"]}`

func actAsGuest(t *testing.T) { t.Setenv("AWS_ACCESS_KEY_ID", "loopback-only-guest") }

func allow(principal, action, resource, condition string) string {
	if condition != "" {
		condition = `, "Condition": ` + condition
	}
	return fmt.Sprintf(`{"Effect": "Allow", "Principal": %s, "Action": %q, "Resource": "arn:aws:s3:::%s"%s}`, principal, action, resource, condition)
}

func TestAccessOnCeph(t *testing.T) {
	_, private := testkit.StartRGW(t)
	conf, err := config.LoadDefaultConfig(t.Context(), config.WithRegion("us-east-1"))
	require.NoError(t, err)
	ctx, owner := t.Context(), api.NewFromConfig(conf, func(options *api.Options) { options.UsePathStyle = true })
	makeBucket := func(name string, statements ...string) {
		_, err := owner.CreateBucket(ctx, &api.CreateBucketInput{Bucket: &name})
		require.NoError(t, err)
		for _, key := range []string{"/in/a.csv", "/other/a.csv"} {
			require.NoError(t, put(t, s3.New(partSize), "s3://"+name+key, rows))
		}
		policy := `{"Version": "2012-10-17", "Statement": [` + strings.Join(statements, ",") + `]}`
		_, err = owner.PutBucketPolicy(ctx, &api.PutBucketPolicyInput{Bucket: &name, Policy: &policy})
		require.NoError(t, err)
	}
	require.NoError(t, put(t, s3.New(partSize), private+"/in/a.csv", rows))
	makeBucket("public", allow(`"*"`, "s3:GetObject", "public/*", ""), allow(`"*"`, "s3:ListBucket", "public", ""))
	makeBucket("unlisted", allow(`"*"`, "s3:GetObject", "unlisted/*", ""))

	for name, test := range map[string]struct{ keyID, advice string }{
		"no credentials":      {"", "no AWS credentials"},
		"foreign credentials": {"loopback-only-stranger", "check the AWS_* variables"},
	} {
		t.Run("a public bucket is read with "+name, func(t *testing.T) {
			t.Setenv("AWS_ACCESS_KEY_ID", test.keyID)
			for _, pattern := range []string{"public/in", "public/in/*.csv", "public/in/a.csv", "unlisted/in/a.csv"} {
				assertReads(t, s3.New(partSize), "s3://"+pattern)
			}
			store := s3.New(partSize)
			_, err := store.Open(ctx, "s3://public/in/none.csv")
			require.ErrorIs(t, err, fs.ErrNotExist)
			_, statErr := store.Stat(ctx, private+"/in/a.csv")
			for _, err := range []error{statErr, put(t, store, "s3://public/new", rows)} {
				require.ErrorContains(t, err, test.advice)
				assert.Equal(t, fault.Permanent, fault.KindOf(err))
			}
		})
	}
	t.Run("a missing bucket is not a lack of credentials", func(t *testing.T) {
		dropCredentials(t)
		_, err := s3.New(partSize).Stat(ctx, "s3://absent/in")
		require.ErrorContains(t, err, `no bucket "absent"`)
	})

	t.Run("a policy that is limited to a prefix", func(t *testing.T) {
		makeBucket("shared", allow(guest, "s3:*", "shared/in/*", ""), allow(guest, "s3:*", "shared/out/*", ""),
			allow(guest, "s3:ListBucket", "shared", `{"StringLike": {"s3:prefix": ["in/*", "out/*"]}}`))
		actAsGuest(t)
		store := s3.New(partSize)
		assertReads(t, store, "s3://shared/in")
		assertReads(t, store, "s3://shared/in/*.csv")
		for _, missing := range []string{"out", "out/_SUCCESS", "in/a"} {
			_, err := store.Stat(ctx, "s3://shared/"+missing)
			require.ErrorIs(t, err, fs.ErrNotExist, missing)
		}
		require.NoError(t, put(t, store, "s3://shared/out/_work/a.csv", rows))
		require.NoError(t, storage.RenameNew(ctx, store, "s3://shared/out/_work/a.csv", "s3://shared/out/a.csv"))
		assertReads(t, store, "s3://shared/out")
		for _, forbidden := range []string{"other", "other/a.csv"} {
			_, err := store.Stat(ctx, "s3://shared/"+forbidden)
			require.ErrorIs(t, err, fs.ErrPermission, forbidden)
		}
	})
	t.Run("a file that may be listed but not read is not missing", func(t *testing.T) {
		makeBucket("listed", allow(guest, "s3:ListBucket", "listed", ""))
		actAsGuest(t)
		_, err := s3.New(partSize).Stat(ctx, "s3://listed/in/a.csv")
		require.ErrorIs(t, err, fs.ErrPermission)
	})

	t.Run("a requester pays only after agreeing to", func(t *testing.T) {
		makeBucket("paid", allow(guest, "s3:*", "paid/*", ""), allow(guest, "s3:ListBucket", "paid", ""))
		_, err := owner.PutBucketRequestPayment(ctx, &api.PutBucketRequestPaymentInput{
			Bucket: new("paid"), RequestPaymentConfiguration: &types.RequestPaymentConfiguration{Payer: types.PayerRequester},
		})
		require.NoError(t, err)
		actAsGuest(t)
		_, err = storage.Expand(ctx, s3.New(partSize), []string{"s3://paid/in"})
		require.ErrorIs(t, err, fs.ErrPermission)
		require.ErrorContains(t, err, "AWS_REQUEST_PAYER=requester")

		t.Setenv("AWS_REQUEST_PAYER", "requester")
		store := s3.New(partSize)
		assertReads(t, store, "s3://paid/in")
		require.NoError(t, put(t, store, "s3://paid/large", strings.Repeat("x", partSize+1)))
		require.NoError(t, store.Rename(ctx, "s3://paid/large", "s3://paid/moved"))
	})
}
