package s3_test

import (
	"bytes"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/storage"
	"skyshard/internal/storage/s3"
	"skyshard/internal/testkit"
)

// checksumRules holds a multipart upload to Amazon's rules: parts have a
// checksum just if the upload declared one, and its completion repeats them all.
type checksumRules struct {
	mu        sync.Mutex
	declared  string
	checksums []string
}

func (c *checksumRules) front(w http.ResponseWriter, r *http.Request, next http.Handler) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch query := r.URL.Query(); {
	case query.Has("uploads"):
		c.declared = r.Header.Get("X-Amz-Checksum-Algorithm")
	case query.Has("partNumber"):
		checksum := r.Header.Get("X-Amz-Checksum-Crc32")
		if (checksum != "") != (c.declared == "CRC32") {
			refuse(w, http.StatusBadRequest, "InvalidRequest")
			return
		}
		if checksum != "" {
			c.checksums = append(c.checksums, checksum)
			w.Header().Set("X-Amz-Checksum-Crc32", checksum)
		}
	case query.Has("uploadId") && r.Method == http.MethodPost:
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		for _, checksum := range c.checksums {
			if !bytes.Contains(body, []byte("<ChecksumCRC32>"+checksum+"<")) {
				refuse(w, http.StatusBadRequest, "InvalidRequest")
				return
			}
		}
	}
	next.ServeHTTP(w, r)
}

func TestPartsHaveChecksumsJustIfTheUploadDeclaresThem(t *testing.T) {
	// The first is the default for a compatible store, and the second for Amazon's.
	for setting, checksums := range map[string]int{"": 0, "when_supported": 2} {
		t.Run(setting, func(t *testing.T) {
			rules := new(checksumRules)
			serve(t, rules.front)
			t.Setenv("AWS_REQUEST_CHECKSUM_CALCULATION", setting)
			store, content := s3.New(partSize), strings.Repeat("x", partSize+1)
			require.NoError(t, put(t, store, "s3://stars/large", content))
			read, err := storage.ReadFile(t.Context(), store, "s3://stars/large")
			require.NoError(t, err)
			assert.True(t, content == string(read))
			assert.Len(t, rules.checksums, checksums)
		})
	}
}

// Over TLS the SDK sends a checksum after the body, which is then a stream of chunks.
func TestUploadsWithTrailingChecksums(t *testing.T) {
	root := testkit.StartS3(t)
	plain, err := url.Parse(os.Getenv("AWS_ENDPOINT_URL"))
	require.NoError(t, err)
	server := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(plain))
	defer server.Close()
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	t.Setenv("AWS_CA_BUNDLE", testkit.WriteFile(t, filepath.Join(t.TempDir(), "ca.pem"), string(authority)))
	t.Setenv("AWS_ENDPOINT_URL", server.URL)
	t.Setenv("AWS_REQUEST_CHECKSUM_CALCULATION", "when_supported")
	store := s3.New(partSize)
	for _, content := range []string{"", rows, strings.Repeat("x", partSize+1)} {
		require.NoError(t, put(t, store, root+"/file", content))
		read, err := storage.ReadFile(t.Context(), store, root+"/file")
		require.NoError(t, err)
		assert.True(t, content == string(read))
	}
}
