package s3_test

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage/s3"
)

// servePrivate serves buckets that refuse strangers, and leaves the environment with no credentials.
func servePrivate(t *testing.T) {
	serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if isSigned(r) {
			next.ServeHTTP(w, r)
		} else {
			refuse(w, http.StatusForbidden, "AccessDenied")
		}
	})
	dropCredentials(t)
}

func serveContainerCredentials(t *testing.T, handler http.HandlerFunc) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", server.URL)
}

func serveInstanceMetadata(t *testing.T, handler http.HandlerFunc) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", server.URL)
	t.Setenv("AWS_EC2_METADATA_DISABLED", "false")
}

// giveCredentials answers as a container's endpoint and as the instance metadata service do.
func giveCredentials(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/latest/api/token":
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "300")
		_, _ = fmt.Fprint(w, "loopback-only-token")
	case "/latest/meta-data/iam/security-credentials/":
		_, _ = fmt.Fprint(w, "role")
	default:
		_, _ = fmt.Fprint(w, `{"Code": "Success", "AccessKeyId": "loopback-only-id", "SecretAccessKey": "loopback-only-key", "Expiration": "2999-01-01T00:00:00Z"}`)
	}
}

func TestAnOutageOfTheCredentialsEndpointIsTransient(t *testing.T) {
	unavailable := func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }
	for name, test := range map[string]struct {
		serve func(*testing.T, http.HandlerFunc)
		fail  http.HandlerFunc
	}{
		"503 in a container":     {serveContainerCredentials, unavailable},
		"503 on an instance":     {serveInstanceMetadata, unavailable},
		"silence in a container": {serveContainerCredentials, stall},
	} {
		t.Run(name, func(t *testing.T) {
			var recovered atomic.Bool
			servePrivate(t)
			test.serve(t, func(w http.ResponseWriter, r *http.Request) {
				if recovered.Load() {
					giveCredentials(w, r)
				} else {
					test.fail(w, r)
				}
			})
			store := s3.NewWithIdleTimeout(partSize, time.Second)
			_, err := store.Stat(t.Context(), "s3://stars/in/a.csv")
			require.ErrorContains(t, err, "the source of the AWS credentials is not available")
			assert.Equal(t, fault.Transient, fault.KindOf(err))
			recovered.Store(true)
			assertReads(t, store, "s3://stars/in")
		})
	}
}

func TestMissingCredentialsAreNotAMissingObject(t *testing.T) {
	var lookups atomic.Int32
	notFound := func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			lookups.Add(1)
		}
		http.NotFound(w, r)
	}
	assertRefused := func(t *testing.T) {
		_, err := s3.New(partSize).Stat(t.Context(), "s3://stars/in/a.csv")
		require.ErrorContains(t, err, "no AWS credentials")
		assert.NotErrorIs(t, err, fs.ErrNotExist)
		assert.Equal(t, fault.Permanent, fault.KindOf(err))
	}
	t.Run("an instance with no role is asked once", func(t *testing.T) {
		servePrivate(t)
		serveInstanceMetadata(t, notFound)
		assertRefused(t)
		assert.EqualValues(t, 1, lookups.Load())
	})
	t.Run("a token file that does not exist", func(t *testing.T) {
		servePrivate(t)
		serveContainerCredentials(t, giveCredentials)
		t.Setenv("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", filepath.Join(t.TempDir(), "none"))
		assertRefused(t)
	})
}
