package storage_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/s3"
	"skyshard/internal/storage/swift"
	"skyshard/internal/testkit"
)

// droppingServer serves one object to S3 and Swift clients alike, and cuts every body short.
type droppingServer struct {
	mu            sync.Mutex
	content, etag string
	// bodyLimit is how many bytes a body gets. If it is negative, not even the headers are sent.
	bodyLimit int
	// replacement, if any, becomes the content at the first drop.
	replacement string
	starts      []int
}

func (s *droppingServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.etag != "" {
		w.Header().Set("ETag", s.etag)
	}
	if r.Method == http.MethodGet {
		var start int
		_, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-", &start)
		s.starts = append(s.starts, start)
		if s.bodyLimit < 0 {
			panic(http.ErrAbortHandler)
		}
		w = &cutWriter{ResponseWriter: w, left: s.bodyLimit, dropping: s.replace}
	}
	http.ServeContent(w, r, "", time.Unix(1e9, 0), strings.NewReader(s.content))
}

func (s *droppingServer) replace() {
	if s.replacement != "" {
		s.content, s.etag = s.replacement, `"new"`
	}
}

type cutWriter struct {
	http.ResponseWriter
	left     int
	dropping func()
}

func (w *cutWriter) Write(content []byte) (int, error) {
	if len(content) <= w.left {
		w.left -= len(content)
		return w.ResponseWriter.Write(content)
	}
	_, _ = w.ResponseWriter.Write(content[:w.left])
	w.ResponseWriter.(http.Flusher).Flush()
	w.dropping()
	panic(http.ErrAbortHandler)
}

func TestDroppedReads(t *testing.T) {
	var rows []byte
	for i := range 2000 {
		rows = fmt.Appendf(rows, "%04d\n", i)
	}
	content := string(rows)
	for scheme, newStore := range map[string]func(int) storage.Store{"s3": s3.New, "swift": swift.New} {
		open := func(t *testing.T, server *droppingServer) storage.File {
			testkit.ServeS3(t, server)
			useForSwift(t, os.Getenv("AWS_ENDPOINT_URL"))
			t.Setenv("AWS_MAX_ATTEMPTS", "1")
			file, err := newStore(partSize).Open(t.Context(), scheme+"://stars/file")
			require.NoError(t, err)
			t.Cleanup(func() { _ = file.Close() })
			return file
		}
		t.Run(scheme+" resumes a lone read where it stopped", func(t *testing.T) {
			server, into := &droppingServer{content: content, etag: `"old"`, bodyLimit: 1000}, make([]byte, 4500)
			n, err := open(t, server).ReadAt(into, 7)
			require.NoError(t, err)
			assert.Equal(t, content[7:4507], string(into[:n]))
			server.mu.Lock()
			defer server.mu.Unlock()
			assert.Equal(t, []int{7, 1007, 2007, 3007, 4007}, server.starts)
		})
		t.Run(scheme+" resumes reads that share a stream", func(t *testing.T) {
			file := open(t, &droppingServer{content: content, etag: `"old"`, bodyLimit: 1000})
			read, err := io.ReadAll(io.NewSectionReader(file, 0, file.Size()))
			require.NoError(t, err)
			assert.Equal(t, content, string(read))
		})
		for name, replacement := range map[string]string{"as long": strings.Repeat("x", len(content)), "shorter": "x"} {
			t.Run(scheme+" refuses a new version that is "+name, func(t *testing.T) {
				file, into := open(t, &droppingServer{content: content, etag: `"old"`, bodyLimit: 1000, replacement: replacement}), make([]byte, 1500)
				_, err := file.ReadAt(into, 0)
				require.ErrorIs(t, err, storage.ErrRewritten)
				_, err = file.ReadAt(into[1000:], 1000)
				require.ErrorIs(t, err, storage.ErrRewritten, "nor does the next read get it")
				assert.False(t, bytes.Contains(into, []byte("x")))
			})
		}
		for name, server := range map[string]*droppingServer{
			"no version": {content: content, bodyLimit: 1000},
			"no bytes":   {content: content, etag: `"old"`},
			"no headers": {content: content, etag: `"old"`, bodyLimit: -1},
		} {
			t.Run(scheme+" gives up on a store that sends "+name, func(t *testing.T) {
				_, err := open(t, server).ReadAt(make([]byte, 1500), 0)
				require.Error(t, err)
				assert.NotErrorIs(t, err, io.EOF)
				assert.Equal(t, fault.Transient, fault.KindOf(err))
			})
		}
	}
}

// useForSwift points the environment at a server, in place of any Swift of the user's.
func useForSwift(t *testing.T, url string) {
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "OS_") || strings.HasPrefix(name, "ST_") || strings.HasPrefix(name, "GOSWIFT_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("OS_STORAGE_URL", url)
	t.Setenv("OS_AUTH_TOKEN", "loopback-only-token")
}

// As on HDFS, where the open file's blocks fix its version.
func TestAStreamThatIsNoObjectResumes(t *testing.T) {
	const content = "0123456789"
	file := &storage.StreamFile{Length: int64(len(content)), OpenRange: func(start, end int64) (io.ReadCloser, error) {
		some := strings.NewReader(content[start:min(start+3, end)])
		return io.NopCloser(io.MultiReader(some, iotest.ErrReader(syscall.ECONNRESET))), nil
	}}
	into := make([]byte, len(content))
	_, err := file.ReadAt(into, 0)
	require.NoError(t, err)
	assert.Equal(t, content, string(into))
}
