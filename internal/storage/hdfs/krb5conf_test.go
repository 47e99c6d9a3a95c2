package hdfs

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/storage"
	"skyshard/internal/testkit"
)

// redHatConfig writes a krb5.conf with the settings that RHEL 9 ships, and
// returns it with the directory that it includes.
func redHatConfig(t *testing.T) (path, included string) {
	dir := t.TempDir()
	included = filepath.Join(dir, "krb5.conf.d")
	testkit.WriteFile(t, included+"/crypto-policies", "[libdefaults]\n"+
		"permitted_enctypes = aes256-cts-hmac-sha384-192 aes128-cts-hmac-sha256-128 aes256-cts-hmac-sha1-96 aes128-cts-hmac-sha1-96\n")
	testkit.WriteFile(t, included+"/kcm_default_ccache", "[libdefaults]\n    default_ccache_name = KCM:\n")
	return testkit.WriteFile(t, dir+"/krb5.conf", "includedir "+included+`/

[logging]
    default = FILE:/var/log/krb5libs.log

[libdefaults]
    dns_lookup_realm = false
    ticket_lifetime = 24h
    renew_lifetime = 7d
    forwardable = true
    rdns = false
    pkinit_anchors = FILE:/etc/pki/tls/certs/ca-bundle.crt
    spake_preauth_groups = edwards25519
    dns_canonicalize_hostname = fallback
    qualify_shortname = ""
#    default_realm = EXAMPLE.COM
    default_ccache_name = KEYRING:persistent:%{uid}

[realms]
# EXAMPLE.COM = {
#     kdc = kerberos.example.com
# }

[domain_realm]
# .example.com = EXAMPLE.COM
`), included
}

func TestLoginWithRedHatConfig(t *testing.T) {
	testkit.Need(t, "krb5kdc")
	cluster, ctx, store := testkit.StartHDFS(t, "--kerberos", "--datanodes", "1"), t.Context(), new(Store)
	path, included := redHatConfig(t)
	require.NoError(t, os.Symlink(filepath.Join(cluster.Dir, "krb5.conf"), included+"/site.conf"))
	t.Setenv("KRB5_CONFIG", path)
	t.Setenv("KRB5_CLIENT_KTNAME", filepath.Join(cluster.Dir, "astronomer.keytab"))

	require.NoError(t, storage.WriteFile(ctx, store, cluster.URL+"/file", []byte("stars"), storage.CreateOptions{}))
	content, err := storage.ReadFile(ctx, store, cluster.URL+"/file")
	require.NoError(t, err)
	assert.Equal(t, "stars", string(content))
}

func TestKerberosConfigIsMergedAsByMIT(t *testing.T) {
	path, included := redHatConfig(t)
	other := testkit.WriteFile(t, t.TempDir()+"/other", "[realms]\nSKY.TEST =\n{\nkdc = b.test:750\n}*\n")
	testkit.WriteFile(t, included+"/a.conf", `[libdefaults] # a comment
		default_realm = "SKY.TEST"
		SKY.TEST = {
			clockskew = 1
		}
include `+other+`
		ticket_lifetime = 10h
		forwardable = off
		preferred_preauth_types = 18, 17
		default_tkt_enctypes = aes256-cts, aes128-cts
	[domain_realm]
		.sky.test = SKY.TEST
	[realms]
		SKY.TEST = {
			auth_to_local_names = {
				kdc = nobody
			}
			kdc = a.test ; a comment
		}
	[plugins]
		not understood`)
	testkit.WriteFile(t, included+"/b", "[libdefaults]\ndefault_realm = LATE.TEST\n[domain_realm]\n.sky.test = LATE.TEST\n")
	for _, skipped := range []string{".hidden.conf", "0.conf.rpmsave", "0~"} {
		testkit.WriteFile(t, included+"/"+skipped, "[libdefaults]\ndefault_realm = SKIPPED.TEST\n")
	}
	require.NoError(t, os.Symlink("absent", included+"/dangling"))
	last := testkit.WriteFile(t, t.TempDir()+"/last", "includedir "+included+"-absent\n[libdefaults]\nudp_preference_limit = 1\n")

	conf, err := loadKerberosConfig(path + "-absent:" + path + ":" + last)
	require.NoError(t, err)
	defaults := conf.LibDefaults
	assert.Equal(t, "SKY.TEST", defaults.DefaultRealm)
	assert.Equal(t, 10*time.Hour, defaults.TicketLifetime)
	assert.Equal(t, 7*24*time.Hour, defaults.RenewLifetime)
	assert.Equal(t, 5*time.Minute, defaults.Clockskew)
	assert.False(t, defaults.Forwardable)
	assert.True(t, defaults.DNSLookupKDC)
	assert.Equal(t, []int{18, 17}, defaults.PreferredPreauthTypes)
	assert.Equal(t, []int32{18, 17}, defaults.DefaultTktEnctypeIDs)
	assert.Equal(t, 1, defaults.UDPPreferenceLimit)
	assert.Equal(t, "SKY.TEST", conf.ResolveRealm("namenode.sky.test"))
	require.Len(t, conf.Realms, 1)
	assert.Equal(t, []string{"b.test:750", "a.test:88"}, conf.Realms[0].KDC)
}

func TestBadKerberosConfig(t *testing.T) {
	path := filepath.Join(t.TempDir(), "krb5.conf")
	_, err := loadKerberosConfig(path)
	require.ErrorIs(t, err, fs.ErrNotExist)
	for content, want := range map[string]string{
		"includedir " + filepath.Dir(path):   path + " includes itself",
		"[realms]\n}\n":                      "line 2 of " + path,
		"[libdefaults]\nforwardable = maybe": "forwardable = maybe",
	} {
		_, err := loadKerberosConfig(testkit.WriteFile(t, path, content))
		assert.ErrorContains(t, err, want)
	}
}
