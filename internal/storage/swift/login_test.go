package swift_test

import (
	"encoding/pem"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/swift"
	"skyshard/internal/testkit"
)

func TestLogin(t *testing.T) {
	root := testkit.StartSwift(t)
	// Remove would pass over an error that looked like a missing object.
	connect := func(t *testing.T) error { return swift.New(partSize).Remove(t.Context(), root+"/absent") }
	refused := func(t *testing.T, want string) error {
		t.Helper()
		err := connect(t)
		require.ErrorContains(t, err, want)
		assert.Equal(t, fault.Permanent, fault.KindOf(err))
		return err
	}
	onlyInternal := func(_ *front, w http.ResponseWriter, r *http.Request) bool {
		public := !strings.HasPrefix(r.URL.Path, "/internal/")
		if public {
			w.WriteHeader(http.StatusForbidden)
		}
		return public
	}

	t.Run("Keystone's URL needs no version", func(t *testing.T) {
		f := startFront(t, nil)
		for _, path := range []string{"/identity", "/identity/", "/identity/v3", "/identity/v3/"} {
			t.Setenv("OS_AUTH_URL", f.URL+path)
			assert.NoError(t, connect(t), path)
		}
	})
	t.Run("a wrong URL is not a missing file", func(t *testing.T) {
		t.Setenv("OS_AUTH_URL", startFront(t, nil).URL+"/identity/wrong/v3")
		assert.NotErrorIs(t, refused(t, "/identity/wrong/v3"), fs.ErrNotExist)
	})
	t.Run("a wrong password", func(t *testing.T) {
		startFront(t, nil)
		t.Setenv("OS_PASSWORD", "wrong-secret")
		err := refused(t, "log in")
		assert.ErrorIs(t, err, fs.ErrPermission)
		assert.NotContains(t, err.Error(), "wrong-secret")
	})
	t.Run("OS_PROJECT_ID", func(t *testing.T) {
		f := startFront(t, nil)
		t.Setenv("OS_PROJECT_ID", "1234")
		require.NoError(t, connect(t))
		assert.Contains(t, f.seenLogins()[0], `"scope":{"project":{"id":"1234"}}`)
	})
	t.Run("OS_INTERFACE", func(t *testing.T) {
		startFront(t, onlyInternal)
		for _, name := range []string{"internal", "internalURL"} {
			t.Setenv("OS_INTERFACE", name)
			assert.NoError(t, connect(t), name)
		}
		t.Setenv("OS_INTERFACE", "admin")
		_ = refused(t, "no admin endpoint")
	})
	t.Run("OS_CACERT", func(t *testing.T) {
		f := newFront(t)
		f.StartTLS()
		t.Setenv("OS_AUTH_URL", f.URL+"/identity/v3")
		t.Setenv("OS_CACERT", writeCertificate(t, f))
		require.NoError(t, connect(t))
		t.Setenv("OS_CACERT", os.DevNull)
		_ = refused(t, "holds no PEM certificate")
		unsetenv(t, "OS_CACERT")
		_ = refused(t, "set OS_CACERT")
	})
	t.Run("OS_CLOUD", func(t *testing.T) {
		f, dir := newFront(t), t.TempDir()
		f.intercept = func(w http.ResponseWriter, r *http.Request) bool { return onlyInternal(f, w, r) }
		f.StartTLS()
		unsetenv(t, "OS_AUTH_URL", "OS_USERNAME")
		t.Setenv("XDG_CONFIG_HOME", dir)
		t.Setenv("OS_CLOUD", "sky")
		testkit.WriteFile(t, dir+"/openstack/secure.yaml", "clouds: {}")
		testkit.WriteFile(t, dir+"/openstack/clouds.yaml", fmt.Sprintf(`clouds:
  bare: {region_name: north}
  sky:
    auth: {auth_url: %q, username: vera, user_domain_name: people, project_name: survey, project_domain_name: projects}
    region_name: north
    interface: internal
    cacert: %q`, f.URL+"/identity", writeCertificate(t, f)))
		require.NoError(t, connect(t), "with OS_PASSWORD")
		assert.Contains(t, f.seenLogins()[0], `"domain":{"name":"people"},"name":"vera"`)
		assert.Contains(t, f.seenLogins()[0], `"project":{"name":"survey","domain":{"name":"projects"}}`)

		t.Setenv("OS_PASSWORD", "another-cloud's")
		testkit.WriteFile(t, dir+"/openstack/secure.yaml", "clouds: {sky: {auth: {password: "+password+"}}}")
		require.NoError(t, connect(t), "with secure.yaml")

		t.Setenv("OS_REGION_NAME", "south")
		_ = refused(t, `region "south"`)
		t.Setenv("OS_CLOUD", "bare")
		_ = refused(t, "no auth")
		t.Setenv("OS_CLOUD", "absent")
		_ = refused(t, `"absent" not found`)
	})
	t.Run("OS_AUTH_URL comes before OS_CLOUD", func(t *testing.T) {
		t.Setenv("OS_CLIENT_CONFIG_FILE", os.DevNull)
		t.Setenv("OS_CLOUD", "absent")
		assert.NoError(t, connect(t))
	})
	t.Run("a token without a login", func(t *testing.T) {
		client := testkit.SwiftClient(t)
		require.NoError(t, client.Authenticate(t.Context()))
		unsetenv(t, "OS_AUTH_URL")
		t.Setenv("OS_STORAGE_URL", client.StorageUrl)
		t.Setenv("OS_AUTH_TOKEN", client.AuthToken)
		require.NoError(t, connect(t))
		t.Setenv("OS_AUTH_TOKEN", "AUTH_tk-expired")
		assert.ErrorIs(t, refused(t, "OS_AUTH_TOKEN"), fs.ErrPermission)
	})

	t.Run("a token may expire before any upload", func(t *testing.T) {
		var puts atomic.Int32
		f := startFront(t, func(f *front, _ http.ResponseWriter, r *http.Request) bool {
			if r.Method == http.MethodPut && puts.Add(1)%2 == 1 {
				f.revoke()
			}
			return false
		})
		store := swift.New(partSize)
		roundTrip(t, store, root+"/expiry/whole", partSize)
		roundTrip(t, store, root+"/expiry/segmented", 3*partSize)
		assert.Len(t, f.seenLogins(), 1+int(puts.Load())/2)
	})
	t.Run("a server that refuses every token ends an upload", func(t *testing.T) {
		startFront(t, func(f *front, _ http.ResponseWriter, r *http.Request) bool {
			if r.Method == http.MethodPut {
				f.revoke()
			}
			return false
		})
		err := storage.WriteFile(t.Context(), swift.New(partSize), root+"/never", []byte("x"), storage.CreateOptions{})
		assert.ErrorIs(t, err, fs.ErrPermission)
	})
	t.Run("concurrent requests share each login", func(t *testing.T) {
		f := startFront(t, func(f *front, _ http.ResponseWriter, r *http.Request) bool {
			return f.accepts(r.Header.Get("X-Auth-Token")) // an empty 200, so that many rounds are quick
		})
		const stores, rounds = 100, 3
		for range stores {
			store := swift.New(partSize)
			for range rounds {
				f.revoke()
				var writes errgroup.Group
				for range 16 {
					writes.Go(func() error {
						return storage.WriteFile(t.Context(), store, root+"/busy", nil, storage.CreateOptions{})
					})
				}
				require.NoError(t, writes.Wait())
			}
		}
		assert.Len(t, f.seenLogins(), stores*rounds)
	})
}

func writeCertificate(t *testing.T, f *front) string {
	return testkit.WriteFile(t, t.TempDir()+"/ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: f.Certificate().Raw}))
}
