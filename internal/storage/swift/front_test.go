package swift_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

const password = "loopback-only-password"

// front stands before a real Swift, with a mock of Keystone at /identity.
type front struct {
	*httptest.Server
	// intercept sees each request for Swift first, and reports whether it has answered.
	intercept func(w http.ResponseWriter, r *http.Request) bool

	swift          *httputil.ReverseProxy
	account, token string

	mu sync.Mutex
	// logins holds the body of each request for a token.
	logins []string
	// valid is the only token that has not been revoked.
	valid string
}

// newFront replaces the environment's login with one at the front. Start it before use.
func newFront(t *testing.T) *front {
	client := testkit.SwiftClient(t)
	require.NoError(t, client.Authenticate(t.Context()))
	target, err := url.Parse(client.StorageUrl)
	require.NoError(t, err)
	f := &front{account: target.Path, token: client.AuthToken}
	f.swift = httputil.NewSingleHostReverseProxy(&url.URL{Scheme: target.Scheme, Host: target.Host})
	f.Server = httptest.NewUnstartedServer(f)
	f.Config.ErrorLog = log.New(io.Discard, "", 0)
	f.swift.ErrorLog = f.Config.ErrorLog
	t.Cleanup(f.Close)
	t.Setenv("OS_AUTH_URL", "http://"+f.Listener.Addr().String()+"/identity/v3")
	t.Setenv("OS_USERNAME", "astronomer")
	t.Setenv("OS_PASSWORD", password)
	return f
}

func startFront(t *testing.T, intercept func(f *front, w http.ResponseWriter, r *http.Request) bool) *front {
	f := newFront(t)
	if intercept != nil {
		f.intercept = func(w http.ResponseWriter, r *http.Request) bool { return intercept(f, w, r) }
	}
	f.Start()
	return f
}

func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.URL.Path == "/identity/v3/auth/tokens":
		f.login(w, r)
	case strings.HasPrefix(r.URL.Path, "/identity"):
		http.NotFound(w, r)
	case f.intercept != nil && f.intercept(w, r):
	case r.URL.Path == "/info" || f.accepts(r.Header.Get("X-Auth-Token")):
		r.Header.Set("X-Auth-Token", f.token)
		r.URL.Path = strings.TrimPrefix(r.URL.Path, "/internal")
		f.swift.ServeHTTP(w, r)
	default:
		http.Error(w, "the token has expired", http.StatusUnauthorized)
	}
}

func (f *front) login(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.logins = append(f.logins, string(body))
	if !strings.Contains(string(body), `"`+password+`"`) {
		http.Error(w, "wrong password", http.StatusUnauthorized)
		return
	}
	if f.valid == "" {
		f.valid = fmt.Sprint("token-", len(f.logins))
	}
	w.Header().Set("X-Subject-Token", f.valid)
	w.WriteHeader(http.StatusCreated)
	type object = map[string]any
	_ = json.NewEncoder(w).Encode(object{"token": object{"catalog": []object{{"type": "object-store", "endpoints": []object{
		{"interface": "public", "region": "north", "url": f.URL + f.account},
		{"interface": "internal", "region": "north", "url": f.URL + "/internal" + f.account},
	}}}}})
}

func (f *front) accepts(token string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return token != "" && token == f.valid
}

func (f *front) revoke() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.valid = ""
}

func (f *front) seenLogins() []string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.logins
}

func unsetenv(t *testing.T, names ...string) {
	for _, name := range names {
		t.Setenv(name, "") // so that it is restored
		require.NoError(t, os.Unsetenv(name))
	}
}
