package swift

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"sync"

	api "github.com/ncw/swift/v2"

	"skyshard/internal/fault"
)

// session shares one login among concurrent operations, each of which gets an
// api.Connection of its own. They cannot share that: it reads its storage URL
// and its token in two steps, and sends a request to an empty URL if another
// goroutine logs in between them.
type session struct {
	mu    sync.Mutex
	login *api.Connection
}

func newSession() (*session, error) {
	login, err := configure()
	if err != nil {
		return nil, err
	}
	return &session{login: login}, nil
}

// connection returns a connection for one goroutine. It logs in first if the
// token is missing, about to expire, or the one that the server has refused.
func (s *session) connection(ctx context.Context, refusedToken string) (*api.Connection, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	login := s.login
	if !login.Authenticated() || login.AuthToken == refusedToken {
		if login.AuthUrl == "" {
			return nil, fmt.Errorf("%w: OS_AUTH_TOKEN is missing, wrong or expired, and there is no OS_AUTH_URL to renew it", fs.ErrPermission)
		}
		if err := login.Authenticate(ctx); err != nil {
			return nil, explainLogin(login, err)
		}
	}
	return &api.Connection{
		StorageUrl: login.StorageUrl, AuthToken: login.AuthToken,
		Auth:      &sharedAuth{session: s, storageURL: login.StorageUrl, token: login.AuthToken},
		Transport: login.Transport, ConnectTimeout: login.ConnectTimeout, Timeout: login.Timeout,
		Retries: login.Retries, UserAgent: login.UserAgent,
	}, nil
}

// explainLogin does not wrap the server's refusal, lest its status be taken for an object's.
func explainLogin(login *api.Connection, err error) error {
	if refusal, ok := errors.AsType[*api.Error](err); ok {
		switch refusal.StatusCode {
		case 0:
			err = fault.Permanentf("it lists no %s endpoint for object storage in %s; check the project, OS_INTERFACE and OS_REGION_NAME",
				cmp.Or(login.EndpointType, api.EndpointTypePublic), describeRegion(login.Region))
		case http.StatusUnauthorized, http.StatusForbidden:
			err = fmt.Errorf("%w; check the OS_* variables or clouds.yaml", fs.ErrPermission)
		case http.StatusBadRequest:
			// The body is left out, since Keystone can quote the request in it.
			err = fault.Permanentf("the request is incomplete or malformed (400); check the user, the project and their domains")
		case http.StatusNotFound, http.StatusMethodNotAllowed:
			err = fault.Permanentf("no identity service is there (%s)", refusal.Text)
		default:
			err = errors.New(refusal.Text)
		}
	}
	address, _ := url.Parse(login.AuthUrl) // configure has checked it
	return fmt.Errorf("log in at %s: %w", address.Redacted(), err)
}

func describeRegion(region string) string {
	if region == "" {
		return "any region"
	}
	return fmt.Sprintf("region %q", region)
}

// sharedAuth is the api.Authenticator by which a connection whose token was
// refused takes the next one from its session.
type sharedAuth struct {
	session           *session
	storageURL, token string
}

func (a *sharedAuth) Request(ctx context.Context, _ *api.Connection) (*http.Request, error) {
	renewed, err := a.session.connection(ctx, a.token)
	if err == nil {
		a.storageURL, a.token = renewed.StorageUrl, renewed.AuthToken
	}
	return nil, err // with no request to send, the client goes straight on to Token
}

func (*sharedAuth) Response(context.Context, *http.Response) error { return nil }
func (a *sharedAuth) StorageUrl(bool) string                       { return a.storageURL } //nolint:revive // the interface's spelling
func (a *sharedAuth) Token() string                                { return a.token }
func (*sharedAuth) CdnUrl() string                                 { return "" } //nolint:revive // the interface's spelling
