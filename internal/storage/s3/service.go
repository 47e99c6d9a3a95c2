package s3

import (
	"context"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	api "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"skyshard/internal/fault"
)

// service is the S3 that the environment describes. It makes each client and
// bucket at first use.
type service struct {
	config aws.Config
	// requesterPays means that the user accepts the charges of buckets that ask for that.
	requesterPays bool

	mu      sync.Mutex
	clients map[clientKey]*api.Client
	buckets map[string]*bucket
}

type clientKey struct {
	region    string
	anonymous bool
}

func connect(timeout time.Duration) (*service, error) {
	conf, err := config.LoadDefaultConfig(context.Background(), config.WithDefaultRegion("us-east-1"),
		config.WithAPIOptions([]func(*middleware.Stack) error{idleTimeout(timeout).addTo}))
	if err != nil {
		return nil, fault.Permanentf("read the AWS configuration: %w", err)
	}
	conf.Credentials = newCredentials(conf)
	return &service{
		config: conf, requesterPays: strings.EqualFold(os.Getenv("AWS_REQUEST_PAYER"), "requester"),
		clients: map[clientKey]*api.Client{}, buckets: map[string]*bucket{},
	}, nil
}

func (s *service) bucket(name string) *bucket {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.buckets[name] == nil {
		s.buckets[name] = &bucket{service: s, name: name}
		s.buckets[name].region.Store(&s.config.Region)
	}
	return s.buckets[name]
}

func (s *service) client(region string, anonymous bool) *api.Client {
	s.mu.Lock()
	defer s.mu.Unlock()
	key := clientKey{region, anonymous}
	if s.clients[key] == nil {
		s.clients[key] = api.NewFromConfig(s.config, func(options *api.Options) { s.configure(options, key) })
	}
	return s.clients[key]
}

func (s *service) configure(options *api.Options, key clientKey) {
	options.Region = key.region
	options.DisableLogOutputChecksumValidationSkipped = true
	if key.anonymous {
		options.Credentials = aws.AnonymousCredentials{}
	} else if s.requesterPays {
		options.APIOptions = append(slices.Clip(options.APIOptions), smithyhttp.SetHeaderValue("X-Amz-Request-Payer", "requester"))
	}
	if options.BaseEndpoint != nil {
		// Compatible stores seldom have a host name per bucket, or trailing checksums.
		options.UsePathStyle = true
		options.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		if os.Getenv("AWS_REQUEST_CHECKSUM_CALCULATION") == "" {
			options.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		}
	}
}
