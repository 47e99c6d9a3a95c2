package main

import (
	"crypto/md5"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/testkit"
)

func TestFromAChecksumListOnTheWebToALookup(t *testing.T) {
	t.Parallel()
	u, archive, stars := newUser(t), t.TempDir(), testkit.ReadFile(t, example())
	testkit.WriteFile(t, archive+"/stars.csv", stars)
	testkit.WriteFile(t, archive+"/_MD5SUM.txt", fmt.Sprintf("%x  stars.csv\n", md5.Sum([]byte(stars))))
	testkit.WriteFile(t, archive+"/wrong.md5", fmt.Sprintf("%x  stars.csv\n", md5.Sum(nil)))
	server := httptest.NewServer(http.FileServer(http.Dir(archive)))
	defer server.Close()

	summary := u.succeeds(words("run --out out --index id --max-rows 900 --margin 1deg --margin-files --from-list", server.URL+"/_MD5SUM.txt")...)
	assert.Regexp(t, `(?s)RA \S+ to \S+ \(through 0, 3\d\d\.\d+ degrees wide\).*Rows per cell file.*Rows per margin file`, summary)
	lines := strings.SplitAfter(stars, "\n")
	id, _, _ := strings.Cut(lines[7], ",")
	p := u.start("lookup", "out", id, "none", id).exits(0)
	assert.Equal(t, lines[0]+lines[7], p.stdout.String())
	assert.Contains(t, p.stderr.String(), "no row has the id none")
	assert.Equal(t, 1, strings.Count(u.succeeds("lookup", "out", id, "--files"), "\n"))
	assert.Equal(t, u.succeeds(words("cone out --at 80.9,-69.755 --radius 1deg")...), u.succeeds(words("cone out --at 5:23:36,-69:45:18 --radius 1deg")...))

	testkit.WriteFile(t, u.path("lists/urls"), server.URL+"/stars.csv\n")
	assert.Contains(t, u.succeeds(words("match out --right-from-list lists/urls --radius 1mas --out matched")...), "5,000 of the left rows")
	assert.Contains(t, u.fails(1, "lookup", "matched", "1"), "has no index")
	assert.Contains(t, u.fails(1, "count", "--from-list", server.URL+"/wrong.md5"), "its MD5 checksum is")
	assert.Contains(t, u.fails(2, words("match out out --from-list lists/urls --radius 1mas --out m")...), "takes the place of LEFT")
	assert.Contains(t, u.fails(2, "run", example(), "--out", server.URL+"/out"), "can only be read")
}

func TestHelpAndAdviceUseTheNameThatWasTyped(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	worker, err := workerBinary()
	require.NoError(t, err)
	require.NoError(t, os.Symlink(self(t), u.path("skyshard")))
	require.NoError(t, os.Symlink(worker, u.path("skyshard-worker")))
	for _, command := range append(rootCommand().Commands(), rootCommand()) {
		help := u.spawn("./skyshard", "help", strings.TrimPrefix(command.Name(), "starter")).exits(0).stdout.String()
		assert.Contains(t, help, "  skyshard ")
		assert.NotContains(t, help, "starter ")
	}
	testkit.WriteFile(t, u.path("bad.csv"), "ra,dec\n1,2\n3,x\n")
	assert.Contains(t, u.spawn("./skyshard", words("run bad.csv --max-rejects 0 --out out")...).exits(1).stderr.String(), ": skyshard rerun ")
	assert.Contains(t, u.spawn("./skyshard", "count", "out").exits(1).stderr.String(), "finish it with: skyshard rerun ")
	assert.Contains(t, u.spawn("./skyshard-worker").exits(2).stderr.String(), "see skyshard-worker --help")
	assert.NotContains(t, u.spawn("./skyshard-worker", "--help").exits(0).stdout.String(), "  worker ")
}

func TestHTTPSNeedsATrustedCertificateAndStaysSecure(t *testing.T) {
	t.Parallel()
	u, files := newUser(t), http.FileServer(http.Dir(testkit.Root("examples")))
	plain := httptest.NewServer(files)
	defer plain.Close()
	routes := http.NewServeMux()
	routes.Handle("/", files)
	routes.Handle("/moved.csv", http.RedirectHandler(plain.URL+"/stars.csv", http.StatusFound))
	secure := httptest.NewUnstartedServer(routes)
	secure.Config.ErrorLog = log.New(io.Discard, "", 0) // it complains of the client that does not trust it
	secure.StartTLS()
	defer secure.Close()

	assert.Contains(t, u.fails(1, "count", secure.URL+"/stars.csv"), "certificate")
	if runtime.GOOS != "linux" {
		t.Skip("Go reads SSL_CERT_FILE only on Linux; macOS uses its keychain")
	}
	u.env = []string{"SSL_CERT_FILE=" + testkit.WriteFile(t, u.path("ca.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}))}
	assert.EqualValues(t, 5000, u.json("count", secure.URL+"/stars.csv")["rows"])
	assert.Contains(t, u.fails(1, "count", secure.URL+"/moved.csv"), "is not secure")
}
