package swift

import (
	"testing"

	api "github.com/ncw/swift/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestChooseAuthVersion(t *testing.T) {
	for _, test := range []struct {
		url, added  string
		given, want int
	}{
		{url: "https://srv1.test:5000", added: "/v3", want: 3},
		{url: "https://a.test/identity", added: "/v3", given: 3, want: 3},
		{url: "https://a.test/srv1/identity-v3", want: 3},
		{url: "https://a.test/v2.0/", want: 2},
		{url: "https://a.test/auth/v1.0", want: 1},
		{url: "https://a.test/auth/1.0", want: 1},
		{url: "https://a.test/login", given: 1, want: 1},
	} {
		c := &api.Connection{AuthUrl: test.url, AuthVersion: test.given}
		require.NoError(t, chooseAuthVersion(c))
		assert.Equal(t, test.want, c.AuthVersion, test.url)
		assert.Equal(t, test.url+test.added, c.AuthUrl)
	}
	assert.ErrorContains(t, chooseAuthVersion(&api.Connection{AuthUrl: "keystone:5000"}), "is not a URL")
}
