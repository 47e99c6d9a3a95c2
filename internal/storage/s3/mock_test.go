package s3_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/storage"
	"skyshard/internal/testkit"
)

const (
	partSize = 5 << 20
	rows     = "ra,dec\n1,2\n"
)

// serve puts front before a gofakes3 with the buckets stars and cells, each of
// which holds rows in in/a.csv.
func serve(t *testing.T, front func(w http.ResponseWriter, r *http.Request, next http.Handler)) {
	backend := s3mem.New()
	for _, bucket := range []string{"stars", "cells"} {
		require.NoError(t, backend.CreateBucket(bucket))
		_, err := backend.PutObject(bucket, "in/a.csv", map[string]string{}, strings.NewReader(rows), int64(len(rows)), nil)
		require.NoError(t, err)
	}
	next := gofakes3.New(backend).Server()
	testkit.ServeS3(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { front(w, r, next) }))
}

func refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
}

func isSigned(r *http.Request) bool { return r.Header.Get("Authorization") != "" }

func dropCredentials(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
}

func put(t *testing.T, store storage.Store, location, content string) error {
	return storage.WriteFile(t.Context(), store, location, []byte(content), storage.CreateOptions{})
}

// assertReads finds the one file that a pattern names, as a run does, and reads rows from it.
func assertReads(t *testing.T, store storage.Store, pattern string) {
	t.Helper()
	inputs, err := storage.Expand(t.Context(), store, []string{pattern})
	require.NoError(t, err)
	require.Len(t, inputs.Files, 1)
	content, err := storage.ReadFile(t.Context(), store, inputs.Files[0].Location)
	require.NoError(t, err)
	assert.Equal(t, rows, string(content))
}
