package s3

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/credentials/ec2rolecreds"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

// credentialsError means that a request could not be signed. It hides its
// cause from errors.Is and errors.As, where a missing token file, or a 404 from
// the credentials endpoint, would pass for a missing object.
type credentialsError struct {
	cause     error
	transient bool
}

func (e *credentialsError) Error() string {
	if e.transient {
		return "the source of the AWS credentials is not available: " + e.cause.Error()
	}
	return "no AWS credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE: " + e.cause.Error()
}

// RetryableError keeps the S3 client from repeating what the provider has already retried.
func (*credentialsError) RetryableError() bool { return false }

// absenceLifetime is how long it is remembered that there are no credentials.
// Away from EC2, finding that out takes seconds.
const absenceLifetime = time.Minute

// credentials is a provider that fails with a *credentialsError, unless it is cancelled.
type credentials struct {
	provider aws.CredentialsProvider
	// lastResort means that none are configured, so that the provider is EC2's metadata service.
	lastResort bool

	mu          sync.Mutex
	absence     error
	absentUntil time.Time
}

func newCredentials(conf aws.Config) *credentials {
	if !aws.IsCredentialsProvider(conf.Credentials, (*ec2rolecreds.Provider)(nil)) {
		return &credentials{provider: conf.Credentials}
	}
	// With the SDK's own pauses, retries outlast the client's deadline of five
	// seconds. A busy service then cannot be told from none.
	metadata := imds.NewFromConfig(conf, func(options *imds.Options) {
		options.DisableDefaultMaxBackoff = true
		options.Retryer = retry.NewStandard(func(standard *retry.StandardOptions) {
			standard.MaxBackoff, standard.RateLimiter = 100*time.Millisecond, ratelimit.None
		})
	})
	role := ec2rolecreds.New(func(options *ec2rolecreds.Options) { options.Client = metadata })
	return &credentials{provider: aws.NewCredentialsCache(role), lastResort: true}
}

func (c *credentials) Retrieve(ctx context.Context) (aws.Credentials, error) {
	if err := c.knownAbsence(); err != nil {
		return aws.Credentials{}, err
	}
	value, err := c.provider.Retrieve(ctx)
	if err == nil || ctx.Err() != nil {
		return value, err
	}
	// Silence from the last resort means that this is not EC2; from any other source, an outage.
	failure := &credentialsError{cause: err, transient: isOverloaded(err) || !c.lastResort && isUnanswered(err)}
	if c.lastResort && !failure.transient {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.absence, c.absentUntil = failure, time.Now().Add(absenceLifetime)
	}
	return value, failure
}

func (c *credentials) knownAbsence() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Now().Before(c.absentUntil) {
		return c.absence
	}
	return nil
}

// isOverloaded reports whether a service answered that it should be asked later.
func isOverloaded(err error) bool {
	status := statusOf(err)
	_, throttled := retry.DefaultThrottleErrorCodes[codeOf(err)]
	return status >= 500 || status == http.StatusTooManyRequests || throttled || codeOf(err) == "IDPCommunicationError"
}

// isUnanswered reports whether a service gave no whole answer, or has failed
// so often that the SDK has stopped retrying it.
func isUnanswered(err error) bool {
	_, unsent := errors.AsType[*smithyhttp.RequestSendError](err)
	_, garbled := errors.AsType[*smithy.DeserializationError](err)
	_, exhausted := errors.AsType[ratelimit.QuotaExceededError](err)
	return unsent || garbled || exhausted || errors.Is(err, context.DeadlineExceeded)
}
