package web_test

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/storage/web"
	"skyshard/internal/testkit"
)

const roomy = 64 << 20

func noise(size int) []byte {
	content, random := make([]byte, size), testkit.Random(size)
	for i := range content {
		content[i] = byte(random.Uint32())
	}
	return content
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// manner is a way of serving a file.
type manner func(w http.ResponseWriter, r *http.Request, content []byte, version string)

func withRanges(w http.ResponseWriter, r *http.Request, content []byte, version string) {
	w.Header().Set("ETag", `"`+version+`"`)
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}

func whole(w http.ResponseWriter, r *http.Request, content []byte, headers ...string) {
	w.Header().Set("Content-Type", "text/plain")
	for i := 0; i < len(headers); i += 2 {
		w.Header().Set(headers[i], headers[i+1])
	}
	if w.(http.Flusher).Flush(); r.Method != http.MethodHead {
		_, _ = w.Write(content)
	}
}

var manners = map[string]manner{
	"ranges": withRanges,
	"no ranges": func(w http.ResponseWriter, r *http.Request, content []byte, version string) {
		whole(w, r, content, "Content-Length", fmt.Sprint(len(content)), "ETag", version)
	},
	"ranges offered but ignored": func(w http.ResponseWriter, r *http.Request, content []byte, version string) {
		whole(w, r, content, "Content-Length", fmt.Sprint(len(content)), "ETag", version, "Accept-Ranges", "bytes")
	},
	"no version": func(w http.ResponseWriter, r *http.Request, content []byte, _ string) {
		whole(w, r, content, "Content-Length", fmt.Sprint(len(content)))
	},
	"no length": func(w http.ResponseWriter, r *http.Request, content []byte, _ string) { whole(w, r, content) },
	"a length of 0 for HEAD": func(w http.ResponseWriter, r *http.Request, content []byte, _ string) {
		if r.Method == http.MethodHead {
			w.Header().Set("Content-Length", "0")
		}
		whole(w, r, content)
	},
	"no HEAD": func(w http.ResponseWriter, r *http.Request, content []byte, version string) {
		if r.Method == http.MethodHead {
			w.WriteHeader(http.StatusForbidden)
		} else {
			withRanges(w, r, content, version)
		}
	},
}

// cutShort drops the connection after some bytes of content.
type cutShort struct {
	http.ResponseWriter
	left int
}

func (c *cutShort) Flush() { c.ResponseWriter.(http.Flusher).Flush() }

func (c *cutShort) Write(content []byte) (int, error) {
	n, err := c.ResponseWriter.Write(content[:min(len(content), c.left)])
	if c.left -= n; n < len(content) && err == nil {
		c.Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func download(t *testing.T, store *web.Store, file storage.Info) ([]byte, error) {
	var got bytes.Buffer
	err := store.Download(t.Context(), file, 0, file.Size, &got)
	return got.Bytes(), err
}

func TestAnyServerGivesTheSameBytes(t *testing.T) {
	for name, send := range manners {
		for _, size := range []int{0, 10, 65536, 700_001} {
			for _, room := range []int{128 << 10, roomy} {
				t.Run(fmt.Sprint(name, " ", size, " ", room), func(t *testing.T) {
					content, store, random := noise(size), web.Impatient(room), testkit.Random(1)
					location := serve(t, func(w http.ResponseWriter, r *http.Request) { send(w, r, content, "1") }) + "/a.bin"
					info, err := store.Stat(t.Context(), location)
					require.NoError(t, err)
					require.EqualValues(t, size, info.Size)
					file, err := store.Open(t.Context(), location)
					require.NoError(t, err)
					for range 20 {
						at, part := random.IntN(size+1), make([]byte, 1+random.IntN(200_000))
						n, err := file.ReadAt(part, int64(at))
						require.True(t, bytes.Equal(content[at:min(size, at+len(part))], part[:n]))
						require.Equal(t, map[bool]error{true: io.EOF}[n < len(part)], err)
					}
					got, err := download(t, store, info)
					require.NoError(t, err)
					require.True(t, bytes.Equal(content, got))
				})
			}
		}
	}
}

func TestADroppedTransferResumes(t *testing.T) {
	content := noise(1 << 20)
	for _, name := range []string{"ranges", "no ranges", "no version"} {
		var drops atomic.Int64
		var asked []string
		store := web.Impatient(roomy)
		location := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodGet && r.Header.Get("Range") != "bytes=0-0" && drops.Add(1) <= 6 {
				asked, w = append(asked, r.Header.Get("Range")), &cutShort{w, 40_000 * int(drops.Load())}
			}
			manners[name](w, r, content, "1")
		}) + "/a.bin"
		info, err := store.Stat(t.Context(), location)
		require.NoError(t, err)
		got, err := download(t, store, info)
		require.NoError(t, err, name)
		assert.True(t, bytes.Equal(content, got), name)
		if name == "ranges" {
			assert.Equal(t, []string{"", "bytes=40000-1048575", "bytes=120000-1048575"}, asked[:3])
		}
	}
}

func TestAWrongAnswerIsAnError(t *testing.T) {
	content := noise(300_000)
	other := append([]byte{^content[0]}, content[1:]...)
	page := []byte("<!DOCTYPE html><title>Down for maintenance</title>")
	for name, send := range manners {
		for what, answer := range map[string]func(w http.ResponseWriter, r *http.Request, count int64){
			"always short": func(w http.ResponseWriter, r *http.Request, _ int64) { send(&cutShort{w, 0}, r, content, "1") },
			"shrunk":       func(w http.ResponseWriter, r *http.Request, _ int64) { send(w, r, content[:1000], "1") },
			"grown": func(w http.ResponseWriter, r *http.Request, _ int64) {
				send(w, r, append(content[:len(content):len(content)], 1), "1")
			},
			"a page": func(w http.ResponseWriter, r *http.Request, _ int64) { whole(w, r, page, "Content-Type", "text/html") },
			"a page, once": func(w http.ResponseWriter, r *http.Request, count int64) {
				whole(w, r, map[bool][]byte{true: page, false: content}[count == 1])
			},
			"changed between two parts": func(w http.ResponseWriter, r *http.Request, count int64) {
				if count == 1 {
					send(&cutShort{w, 5000}, r, content, "1")
				} else {
					send(w, r, other, "2")
				}
			},
			"gone": func(w http.ResponseWriter, r *http.Request, _ int64) { http.NotFound(w, r) },
		} {
			t.Run(name+", "+what, func(t *testing.T) {
				var isListed atomic.Bool
				var count atomic.Int64
				location := serve(t, func(w http.ResponseWriter, r *http.Request) {
					if isListed.Load() {
						answer(w, r, count.Add(1))
					} else {
						send(w, r, content, "1")
					}
				}) + "/a.bin"
				info, err := web.Impatient(roomy).Stat(t.Context(), location)
				require.NoError(t, err)
				isListed.Store(true)
				_, err = download(t, web.Impatient(roomy), info)
				require.ErrorContains(t, err, location)
				assert.NotErrorIs(t, err, io.EOF)
				assert.NotErrorIs(t, err, io.ErrUnexpectedEOF)
			})
		}
	}
}

func TestWhatIsNotAFileIsRefused(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/unmarked.csv":
			connection, _, _ := w.(http.Hijacker).Hijack()
			_, _ = io.WriteString(connection, "HTTP/1.0 200 OK\r\nContent-Type: text/csv\r\n\r\nra,dec\n1,2\n")
			_ = connection.Close()
		case "/mislabelled.csv":
			whole(w, r, []byte("ra,dec\n1,2\n"), "Content-Type", "text/html")
		case "/private.csv":
			w.WriteHeader(http.StatusUnauthorized)
		case "/loop.csv":
			http.Redirect(w, r, "/loop.csv", http.StatusFound)
		case "/local.csv":
			http.Redirect(w, r, "file:///stars.csv", http.StatusFound)
		case "/top/", "/top/b/":
			whole(w, r, []byte(`<a href="a.csv">a</a> <a href="b/">b</a>`), "Content-Type", "text/html")
		case "/crashed.csv":
			whole(w, r, nil, "Content-Type", "text/html", "Content-Length", "0")
		case "/paged/":
			whole(w, r, []byte(`<a href="a.csv">a</a> <a href="?page=2">more</a>`), "Content-Type", "text/html")
		case "/numbered/":
			whole(w, r, []byte(`<a href="get.csv?id=1">a</a> <a href="get.csv?id=2">b</a>`), "Content-Type", "text/html")
		case "/up/":
			http.Redirect(w, r, "/", http.StatusFound)
		default:
			whole(w, r, []byte("<html><body>Please log in</body></html>"), "Content-Type", "text/html")
		}
	})
	for path, message := range map[string]string{
		"/unmarked.csv": "a short body would go unnoticed", "/private.csv": "401 Unauthorized", "/loop.csv": "redirects more than", "/local.csv": "a redirect is refused",
		"/login.csv": "a web page in its place", "/login": "links to no file below it", "/top": "links to no file below it", "/top/*.csv": "in its directory's listing",
		"/up": "which is above it", "/crashed.csv": "a web page in its place", "/paged": "several pages", "/numbered": "differ only in their queries",
	} {
		_, err := storage.Expand(t.Context(), web.Impatient(roomy), []string{url + path})
		assert.ErrorContains(t, err, message, path)
		assert.NotEqual(t, fault.Transient, fault.KindOf(err), path)
	}
	content, err := storage.ReadFile(t.Context(), web.Impatient(roomy), url+"/mislabelled.csv")
	require.NoError(t, err)
	assert.Equal(t, "ra,dec\n1,2\n", string(content))
	assert.ErrorIs(t, storage.WriteFile(t.Context(), router.New(), url+"/new.csv", nil, storage.CreateOptions{}), fs.ErrPermission)
}

func TestASilentServerIsAskedAgain(t *testing.T) {
	var requests atomic.Int64
	location := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch requests.Add(1) {
		case 3:
			whole(w, r, []byte("abc"), "Content-Length", "6", "ETag", "1")
			w.(http.Flusher).Flush()
			fallthrough
		case 1:
			<-r.Context().Done()
		default:
			withRanges(w, r, []byte("abcdef"), "1")
		}
	}) + "/a.bin"
	content, err := storage.ReadFile(t.Context(), web.Impatient(roomy), location)
	require.NoError(t, err)
	assert.Equal(t, "abcdef", string(content))
}

func TestAHostGetsFewRequestsAndItsPauses(t *testing.T) {
	var mu sync.Mutex
	var active, most, early int
	var closedUntil time.Time
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		active++
		if most = max(most, active); closedUntil.IsZero() {
			closedUntil = time.Now().Add(time.Second)
		}
		isClosed := time.Now().Before(closedUntil)
		if isClosed {
			early++
		}
		mu.Unlock()
		time.Sleep(5 * time.Millisecond)
		mu.Lock()
		active--
		mu.Unlock()
		switch {
		case r.URL.Path == "/tomorrow.bin":
			w.Header().Set("Retry-After", time.Now().Add(24*time.Hour).UTC().Format(http.TimeFormat))
			w.WriteHeader(http.StatusServiceUnavailable)
		case isClosed:
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		default:
			withRanges(w, r, []byte("abc"), "1")
		}
	})
	store := web.Impatient(roomy)
	var readers sync.WaitGroup
	for i := range 40 {
		readers.Go(func() {
			_, err := storage.ReadFile(t.Context(), store, fmt.Sprintf("%s/%d.bin", url, i))
			assert.NoError(t, err)
		})
	}
	readers.Wait()
	assert.LessOrEqual(t, most, 4)
	assert.LessOrEqual(t, early, 4, "only those that were under way")
	_, err := store.Stat(t.Context(), url+"/tomorrow.bin")
	assert.ErrorContains(t, err, "left alone for 24h")
}

func TestTheProxyVariablesAreUsed(t *testing.T) {
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) { withRanges(w, r, []byte(r.RequestURI), "1") })
	for _, variable := range []string{"HTTP_PROXY", "http_proxy", "ALL_PROXY"} {
		for _, other := range []string{"HTTP_PROXY", "http_proxy", "ALL_PROXY", "all_proxy", "NO_PROXY", "no_proxy"} {
			t.Setenv(other, map[bool]string{true: proxy}[other == variable])
		}
		content, err := storage.ReadFile(t.Context(), web.New(), "http://archive.invalid/a b+c.csv?part=1")
		require.NoError(t, err)
		assert.Equal(t, "http://archive.invalid/a%20b%2Bc.csv?part=1", string(content))
	}
}

func TestAllowCoversEveryRedirect(t *testing.T) {
	var reached atomic.Int64
	elsewhere := serve(t, func(w http.ResponseWriter, r *http.Request) {
		reached.Add(1)
		withRanges(w, r, []byte("abc"), "1")
	})
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if target := r.URL.Query().Get("to"); target != "" {
			w.Header().Set("Location", target)
			w.WriteHeader(http.StatusFound)
			return
		}
		if !strings.HasPrefix(r.RequestURI, "/open/") || strings.Contains(r.URL.Path, "..") {
			reached.Add(1)
		}
		withRanges(w, r, []byte("abc"), "1")
	})
	read := func(store storage.Store, target string) error {
		location, err := storage.Canonical(url + "/open/a.csv?to=" + strings.NewReplacer("%", "%25", "?", "%3F", "=", "%3D").Replace(target))
		require.NoError(t, err)
		_, err = storage.ReadFile(t.Context(), store, location)
		return err
	}
	guarded := router.New().Only([]string{url + "/open"})
	require.NoError(t, read(guarded, "/open/b.csv?Signature=private"))
	for _, target := range []string{
		elsewhere + "/open/b.csv?Signature=private", "/open/c.csv?to=/closed/b.csv", "/opened/b.csv", "../closed/b.csv", "%2e%2e/closed/b.csv", "x%2F..%2F..%2Fclosed/b.csv",
	} {
		err := read(guarded, target)
		require.ErrorContains(t, err, "redirect", target)
		assert.NotEqual(t, fault.Transient, fault.KindOf(err))
		assert.NotContains(t, err.(*fs.PathError).Err.Error(), "private") //nolint:errorlint // the path has the query that the test sent
	}
	assert.Zero(t, reached.Load())
	assert.NoError(t, read(router.New().Only([]string{url + "/open", elsewhere + "/"}), elsewhere+"/b.csv"))
	assert.NoError(t, read(router.New().OnlyFrom([]string{url + "/open"}), elsewhere+"/b.csv"))
}

func TestAListingLeadsOnlyDown(t *testing.T) {
	var url string
	url = serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/pub/dr1/" {
			withRanges(w, r, []byte("abc"), "1")
			return
		}
		var page string
		for _, link := range []string{
			"a.csv", "./a.csv#top", "/pub/dr1/b.csv", url + "/pub/dr1/c.csv", "deep/d.csv", "e&amp;f.csv?download=1", "a.csv?view=1",
			"https" + url[4:] + "/pub/dr1/g.csv",
			"../up.csv", "/pub/dr10/x.csv", "/", "..", ".", "?C=N;O=D", "%2e%2e/up.csv", "..%2Fup.csv", "//other.invalid/pub/dr1/x.csv",
			"file:///pub/dr1/x.csv", "mailto:help@archive.invalid", "about.html", "index.html",
		} {
			page += `<A class=x HREF="` + link + `">a name that is cut sh..&gt;</A>`
		}
		whole(w, r, []byte(page+`<!-- <a href="old.csv"> -->`), "Content-Type", "text/html")
	})
	entries, err := web.New().List(t.Context(), url+"/pub/dr1")
	require.NoError(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, strings.TrimPrefix(entry.Location, url+"/pub/dr1/"))
	}
	assert.Equal(t, []string{"a.csv", "b.csv", "c.csv", "deep/d.csv", "e&f.csv?download=1", "g.csv"}, names)
}

func TestURLsHaveOneSpelling(t *testing.T) {
	for typed, want := range map[string]string{
		"HTTPS://Archive.invalid:443/a/../b//c/":     "https://archive.invalid/b/c",
		"http://archive.invalid":                     "http://archive.invalid/",
		"http://archive.invalid/dr1/index.html#top":  "http://archive.invalid/dr1",
		"http://archive.invalid/Norder%3D1/a%20b%3F": "http://archive.invalid/Norder=1/a b%3F",
		"http://archive.invalid/100%/a%2Fb%2541":     "http://archive.invalid/100%25/a%2Fb%2541",
		"http://[::1]:80/N=?/part-??.csv":            "http://[::1]/N=?/part-??.csv",
		"http://archive.invalid/tap?QUERY=a/b%20c d": "http://archive.invalid/tap?QUERY=a%2Fb%20c%20d",
	} {
		for _, given := range []string{typed, want} {
			location, err := storage.Canonical(given)
			require.NoError(t, err)
			assert.Equal(t, want, location)
		}
	}
	for _, typed := range []string{"http://me:hunter2@archive.invalid/a", "https://archive.invalid/a?x=1&X-Amz-Signature=hunter2", "http://archive.invalid/a?token=hunter2", "http:///a"} {
		_, err := storage.Canonical(typed)
		require.Equal(t, fault.Usage, fault.KindOf(err), typed)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestOneRunIsNotGivenWhatAnotherFound(t *testing.T) {
	for name, send := range manners {
		var content atomic.Value
		store := web.Impatient(roomy)
		location := serve(t, func(w http.ResponseWriter, r *http.Request) {
			send(w, r, []byte(content.Load().(string)), content.Load().(string))
		}) + "/a.csv"
		for _, version := range []string{"old", "new", "longer"} {
			content.Store(version)
			got, err := storage.ReadFile(storage.InScope(t.Context(), "the run for "+version), store, location)
			require.NoError(t, err)
			assert.Equal(t, version, string(got), name)
		}
	}
}
