package s3_test

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/s3"
)

const shortTimeout = 300 * time.Millisecond

// stall sends nothing more until the client gives up.
func stall(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // only then does the server notice a closed connection
	<-r.Context().Done()
}

func stallInBody(w http.ResponseWriter, r *http.Request, start string) {
	w.Header().Set("Content-Length", "1000")
	_, _ = io.WriteString(w, start)
	w.(http.Flusher).Flush()
	stall(w, r)
}

func TestASilentServerIsATransientError(t *testing.T) {
	for name, test := range map[string]struct {
		front func(w http.ResponseWriter, r *http.Request)
		call  func(t *testing.T, store storage.Store) error
	}{
		"no headers": {stall, func(t *testing.T, store storage.Store) error {
			_, err := store.Stat(t.Context(), "s3://stars/in/a.csv")
			return err
		}},
		"half a listing": {
			func(w http.ResponseWriter, r *http.Request) { stallInBody(w, r, "<ListBucketResult>") },
			func(t *testing.T, store storage.Store) error {
				_, err := store.List(t.Context(), "s3://stars/in")
				return err
			},
		},
		"no answer to an upload": {stall, func(t *testing.T, store storage.Store) error { return put(t, store, "s3://stars/new", rows) }},
	} {
		t.Run(name, func(t *testing.T) {
			serve(t, func(w http.ResponseWriter, r *http.Request, _ http.Handler) { test.front(w, r) })
			t.Setenv("AWS_MAX_ATTEMPTS", "1")
			err := test.call(t, s3.NewWithIdleTimeout(partSize, shortTimeout))
			require.ErrorContains(t, err, "the server was silent for 300ms")
			assert.Equal(t, fault.Transient, fault.KindOf(err))
		})
	}
}

func TestAnUploadThatIsNotTakenIsSentAgain(t *testing.T) {
	var stalled atomic.Bool
	serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if stalled.Swap(true) {
			next.ServeHTTP(w, r)
		} else {
			<-t.Context().Done()
		}
	})
	// More than the sockets' buffers hold.
	content := strings.Repeat("x", 16<<20)
	require.NoError(t, put(t, s3.NewWithIdleTimeout(storage.DefaultPartSize, 2*time.Second), "s3://stars/new", content))
	read, err := storage.ReadFile(t.Context(), s3.New(partSize), "s3://stars/new")
	require.NoError(t, err)
	assert.True(t, content == string(read))
}

func TestAReadThatStallsIsResumed(t *testing.T) {
	serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.HasPrefix(r.Header.Get("Range"), "bytes=0-") {
			stallInBody(w, r, rows[:4])
		} else {
			next.ServeHTTP(w, r)
		}
	})
	assertReads(t, s3.NewWithIdleTimeout(partSize, shortTimeout), "s3://stars/in")
}

func TestAReaderMayPauseForLongerThanTheTimeout(t *testing.T) {
	var resumed atomic.Bool
	const size = 1 << 20
	serve(t, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if span := r.Header.Get("Range"); span != "" && span != "bytes=0-0" && !strings.HasPrefix(span, "bytes=1-") {
			resumed.Store(true)
		}
		next.ServeHTTP(w, r)
	})
	require.NoError(t, put(t, s3.New(partSize), "s3://stars/new", strings.Repeat("x", size)))
	file, err := s3.NewWithIdleTimeout(partSize, time.Second).Open(t.Context(), "s3://stars/new")
	require.NoError(t, err)
	defer file.Close()
	for offset := range int64(2) { // the second read opens a stream to the end
		_, err := file.ReadAt(make([]byte, 1), offset)
		require.NoError(t, err)
	}
	time.Sleep(1500 * time.Millisecond)
	_, err = file.ReadAt(make([]byte, size-2), 2)
	require.NoError(t, err)
	assert.False(t, resumed.Load())
}
