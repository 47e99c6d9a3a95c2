package swift

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/gophercloud/gophercloud/v2/openstack/config/clouds"
	api "github.com/ncw/swift/v2"

	"skyshard/internal/fault"
)

// The client's own defaults. Its "connect" timeout runs until a response starts.
const (
	connectTimeout = 10 * time.Second
	idleTimeout    = 60 * time.Second
)

// configure returns a connection that has not logged in yet. Variables that
// name a server come before OS_CLOUD.
func configure() (*api.Connection, error) {
	c := new(api.Connection)
	if err := c.ApplyEnvironment(); err != nil {
		return nil, fault.Permanentf("read the OS_* variables: %w", err)
	}
	c.TenantId = cmp.Or(c.TenantId, os.Getenv("OS_PROJECT_ID"))
	endpoint := cmp.Or(string(c.EndpointType), os.Getenv("OS_INTERFACE"))
	c.EndpointType = api.EndpointType(strings.TrimSuffix(endpoint, "URL"))

	var tlsConfig *tls.Config
	var err error
	switch cloud := os.Getenv("OS_CLOUD"); {
	case c.AuthUrl != "" || c.StorageUrl != "":
		if tlsConfig, err = trusting(os.Getenv("OS_CACERT")); err != nil {
			return nil, fault.Permanentf("read OS_CACERT: %w", err)
		}
	case cloud != "":
		if tlsConfig, err = applyCloud(c); err != nil {
			return nil, fault.Permanentf("read the cloud %q (OS_CLOUD) from clouds.yaml: %w", cloud, err)
		}
	default:
		return nil, fault.Permanentf("swift:// needs OS_CLOUD, or OS_AUTH_URL with OS_USERNAME and OS_PASSWORD, or OS_STORAGE_URL with OS_AUTH_TOKEN")
	}
	if err := chooseAuthVersion(c); err != nil {
		return nil, err
	}
	c.ConnectTimeout, c.Timeout = cmp.Or(c.ConnectTimeout, connectTimeout), cmp.Or(c.Timeout, idleTimeout)
	c.Transport = &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: tlsConfig, ForceAttemptHTTP2: true,
		// A request that may wait long for its answer must still not wait long for a dead host.
		DialContext: (&net.Dialer{Timeout: c.ConnectTimeout}).DialContext, TLSHandshakeTimeout: c.ConnectTimeout,
		MaxIdleConnsPerHost: 512,
		// Ceph never answers a manifest's "Expect: 100-continue", so each large object waits this long.
		ExpectContinueTimeout: time.Second,
	}
	return c, nil
}

// trusting adds the certificates in a file, if one is named, to the system's.
func trusting(path string) (*tls.Config, error) {
	if path == "" {
		return new(tls.Config), nil
	}
	certificates, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return &tls.Config{RootCAs: roots}, nil
}

var errNoAuthURL = errors.New("it has no auth section with an auth_url")

// applyCloud replaces c's login with that of OS_CLOUD. Only secrets, which are
// often kept out of the file, are still taken from their variables.
func applyCloud(c *api.Connection) (_ *tls.Config, err error) {
	defer func() {
		if recover() != nil { // Parse dereferences the auth section unchecked
			err = errNoAuthURL
		}
	}()
	auth, endpoint, tlsConfig, err := clouds.Parse()
	if err != nil {
		return nil, err
	}
	if auth.IdentityEndpoint == "" {
		return nil, errNoAuthURL
	}
	c.AuthUrl, c.Token = auth.IdentityEndpoint, auth.TokenID
	c.Region, c.EndpointType = endpoint.Region, api.EndpointType(endpoint.Availability)
	c.UserName, c.UserId, c.Domain, c.DomainId = auth.Username, auth.UserID, auth.DomainName, auth.DomainID
	c.ApplicationCredentialId, c.ApplicationCredentialName = auth.ApplicationCredentialID, auth.ApplicationCredentialName
	c.ApiKey = cmp.Or(auth.Password, c.ApiKey)
	c.ApplicationCredentialSecret = cmp.Or(auth.ApplicationCredentialSecret, c.ApplicationCredentialSecret)
	c.Tenant, c.TenantId, c.TenantDomain, c.TenantDomainId, c.TrustId = auth.TenantName, auth.TenantID, "", "", ""
	if scope := auth.Scope; scope != nil {
		c.TenantDomain, c.TenantDomainId, c.TrustId = scope.DomainName, scope.DomainID, scope.TrustID
	}
	return tlsConfig, nil
}

var (
	// versionInPath finds the last version that a path names.
	versionInPath = regexp.MustCompile(`.*v([123])`)
	// tempAuthPath is where Ceph's gateway takes version 1 logins.
	tempAuthPath = regexp.MustCompile(`/auth(/1\.0)?/?$`)
)

// chooseAuthVersion takes a URL with no version for the root of Keystone, of
// which only version 3 is left. The client would refuse it, or find a version
// in the name of a host such as srv1.
func chooseAuthVersion(c *api.Connection) error {
	if c.AuthUrl == "" {
		return nil
	}
	address, err := url.Parse(c.AuthUrl)
	if err != nil || address.Host == "" {
		return fault.Permanentf("OS_AUTH_URL, or the cloud's auth_url, is not a URL such as https://host:5000/v3")
	}
	switch match := versionInPath.FindStringSubmatch(address.Path); {
	case match != nil:
		c.AuthVersion = cmp.Or(c.AuthVersion, int(match[1][0]-'0'))
	case tempAuthPath.MatchString(address.Path):
		c.AuthVersion = cmp.Or(c.AuthVersion, 1)
	case c.AuthVersion == 0, c.AuthVersion == 3:
		c.AuthVersion, c.AuthUrl = 3, address.JoinPath("v3").String()
	}
	return nil
}
